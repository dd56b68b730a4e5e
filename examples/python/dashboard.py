"""Print every current score, and then each new one: its key, a tab and its JSON."""

import json
import sys
import uuid

from cloudevents.core.bindings.kafka import KafkaMessage, from_kafka_event
from confluent_kafka import Consumer

from settings import BROKERS, topic


def main() -> None:
    # The topic is compacted, so reading it from the start gives the whole picture.
    consumer = Consumer(
        {
            "bootstrap.servers": BROKERS,
            "group.id": f"dashboard-{uuid.uuid4()}",
            "auto.offset.reset": "earliest",
            "enable.auto.commit": False,
        }
    )
    # Give target-score-updated as the argument for targets and roll-ups.
    consumer.subscribe([topic(sys.argv[1] if sys.argv[1:] else "score-updated")])
    revisions: dict[str, int] = {}
    while True:
        record = consumer.poll(1)
        if record is None:
            continue
        if record.error():
            print(record.error(), file=sys.stderr)
            continue
        key, value = (record.key() or b"").decode(), record.value()
        if value is None:  # the score was deleted
            revisions.pop(key, None)
            continue
        pairs = dict(record.headers() or []).items()
        headers = {name: text for name, text in pairs if isinstance(text, bytes)}
        event = from_kafka_event(KafkaMessage(headers, key, value))
        score = event.get_data()
        # An event may come twice or late: only a higher revision is news.
        if isinstance(score, dict) and score["revision"] > revisions.get(key, 0):
            revisions[key] = score["revision"]
            print(event.get_subject(), json.dumps(score), sep="\t", flush=True)


if __name__ == "__main__":
    main()
