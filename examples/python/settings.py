"""Where the service is, from the variables that the service itself reads."""

import os

BROKERS = os.environ.get("SCORESTREAM_BROKERS", "127.0.0.1:9092")


def topic(name: str) -> str:
    namespace = os.environ.get("SCORESTREAM_NAMESPACE")
    return f"{namespace}.{name}" if namespace else name
