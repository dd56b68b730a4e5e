"""Publish JSON Lines, of flat events or whole CloudEvents, from standard input."""

import argparse
import json
import sys
from datetime import UTC, datetime
from typing import Any

from cloudevents.core.bindings.kafka import to_binary_event, to_structured_event
from cloudevents.core.v1.event import CloudEvent
from confluent_kafka import KafkaError, KafkaException, Message, Producer

from settings import BROKERS, topic

MODES = {"binary": to_binary_event, "structured": to_structured_event}


def to_event(line: dict[str, Any]) -> CloudEvent:
    data = line["data"] if "specversion" in line else line
    time = line.pop("time", None)
    keys = (data.get(name) for name in ("target_id", "scan_id", "change_id"))
    attributes = {
        "type": line.pop("type"),
        "source": "/detectors/python",
        "time": datetime.fromisoformat(time) if time else datetime.now(UTC),
        "datacontenttype": "application/json",
        "partitionkey": str(next(key for key in keys if key is not None)),
    }
    return CloudEvent(attributes, data)


def check_delivery(error: KafkaError | None, _: Message) -> None:
    if error:
        raise KafkaException(error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", nargs="?", choices=MODES, default="binary")
    encode = MODES[parser.parse_args().mode]

    # murmur2 sends a key where Java would, so one scan stays on one partition.
    producer = Producer({"bootstrap.servers": BROKERS, "partitioner": "murmur2_random"})
    try:
        for line in filter(bytes.strip, sys.stdin.buffer):
            event = to_event(json.loads(line))
            message = encode(event)
            producer.produce(
                topic(event.get_type()),
                key=message.key,
                value=message.value,
                headers=list(message.headers.items()),
                on_delivery=check_delivery,
            )
            producer.poll(0)
            if len(producer) >= 10_000:  # a full queue would refuse the next one
                producer.flush()
    finally:
        producer.flush()


if __name__ == "__main__":
    main()
