"""Sends a scan and a change through each Schema Registry serializer, in each framing.

Usage: send.py REGISTRY_URL USER:PASSWORD
"""

import itertools
import json
import os
import sys
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from confluent_kafka import Producer
from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    header_schema_id_serializer,
    prefix_schema_id_serializer,
)
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf.wrappers_pb2 import StringValue

VIOLATIONS, CHANGES = "violation-detected", "change-request-updated"
FRAMINGS = {
    "prefix": prefix_schema_id_serializer,
    "header": header_schema_id_serializer,
}

registry = SchemaRegistryClient(
    {"url": sys.argv[1], "basic.auth.user.info": sys.argv[2]}
)
producer = Producer({"bootstrap.servers": os.environ["SCORESTREAM_BROKERS"]})


def record(name: str, **fields: object) -> str:
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return json.dumps(
        {"type": "record", "name": name, "namespace": "acme", "fields": listed}
    )


def avro_schemas() -> dict[str, Schema]:
    violation = record(
        "Violation",
        scan_id="string",
        violation_id="long",
        severity={"type": "enum", "name": "Severity", "symbols": ["CRITICAL", "HIGH"]},
        total_rows_scanned=["null", "int"],
        time={"type": "long", "logicalType": "timestamp-micros"},
        evidence=["null", "bytes"],
    )
    fields = record(
        "Fields",
        day={"type": "int", "logicalType": "date"},
        cost={"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2},
        start={"type": "long", "logicalType": "timestamp-millis"},
        tags={"type": "array", "items": "string"},
    )
    registry.register_schema("fields", Schema(fields, "AVRO"))
    change = record("Change", change_id="string", fields="Fields")
    return {
        VIOLATIONS: Schema(violation, "AVRO"),
        CHANGES: Schema(change, "AVRO", [SchemaReference("acme.Fields", "fields", 1)]),
    }


def events(key: str) -> list[tuple[str, dict[str, Any]]]:
    def violation(number: int, severity: str, micros: int) -> dict[str, Any]:
        return {
            "scan_id": key,
            "violation_id": 2**53 + number,
            "severity": severity,
            "total_rows_scanned": 100 if number else None,
            "time": datetime(2026, 3, 2, 9, 0, 0, micros, UTC),
        }

    fields = {
        "day": date(2026, 3, 2),
        "cost": Decimal("-1234.50"),
        "start": datetime(2026, 3, 7, 22, 30, tzinfo=UTC),
        "tags": ["größe", '"'],
    }
    # The last detection is a microsecond older than the one that it must not overrule.
    return [
        (VIOLATIONS, violation(0, "CRITICAL", 1) | {"evidence": b"\xff"}),
        (VIOLATIONS, violation(1, "HIGH", 2)),
        (VIOLATIONS, violation(1, "CRITICAL", 1)),
        (CHANGES, {"change_id": key, "fields": fields}),
    ]


def as_json(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return float(value) if isinstance(value, Decimal) else str(value)


def send(
    kind: str,
    key: str,
    serializer: Callable[[Any, SerializationContext], bytes | None],
    data: object,
    attributes: dict[str, str],
) -> None:
    topic = f"{os.environ['SCORESTREAM_NAMESPACE']}.{kind}"
    headers: list[tuple[str, str | bytes | None]] = list(attributes.items())
    value = serializer(data, SerializationContext(topic, MessageField.VALUE, headers))
    producer.produce(topic, value, key, headers=headers)


def settings(framing: str) -> dict[str, object]:
    return {
        "schema.id.serializer": FRAMINGS[framing],
        "subject.name.strategy.type": "RECORD",
        # The test's registry tells a schema's GUID only to one who looks it up.
        "auto.register.schemas": framing == "prefix",
    }


def main() -> None:
    avro = avro_schemas()
    for form, framing, mode in itertools.product(
        ["avro", "json"], FRAMINGS, ["plain", "binary"]
    ):
        key = f"{form}-{framing}-{mode}"
        conf = settings(framing)
        for kind, data in events(key):
            attributes = {}
            if mode == "binary":
                attributes = {
                    "ce_specversion": "1.0",
                    "ce_id": key,
                    "ce_source": "/detector",
                    "ce_type": kind,
                    "ce_time": data.get("time", datetime.now(UTC)).isoformat(),
                    "content-type": f"application/{form}",
                }
            if form == "avro":
                in_avro = AvroSerializer(registry, avro[kind], conf=conf)
                send(kind, key, in_avro, data, attributes)
            else:
                schema = json.dumps({"title": kind, "type": "object"})
                in_json = JSONSerializer(schema, registry, conf=conf)
                plain = json.loads(json.dumps(data, default=as_json))
                send(kind, key, in_json, plain, attributes)
    for framing in FRAMINGS:
        in_protobuf = ProtobufSerializer(StringValue, registry, settings(framing))
        send(VIOLATIONS, framing, in_protobuf, StringValue(value="s1"), {})
    if producer.flush(30):
        sys.exit("not all records were delivered")


if __name__ == "__main__":
    main()
