"""The property groups that the stack gives the application."""

import json
from dataclasses import dataclass
from pathlib import Path

SERVICE_PROPERTIES = Path("/etc/flink/application_properties.json")


@dataclass(frozen=True)
class Settings:
    client: dict[str, str]
    """Kafka client properties, passed on as they are."""
    source_topic: str
    group_id: str
    sink_topic: str
    rejected_topic: str


def read_settings(path: Path) -> Settings:
    groups: dict[str, dict[str, str]] = {
        group["PropertyGroupId"]: group["PropertyMap"] for group in json.loads(path.read_bytes())
    }

    def required(group: str, key: str) -> str:
        if not (value := groups.get(group, {}).get(key)):
            raise SystemExit(f"Set {key} in the property group {group}")
        return value

    required("kafka", "bootstrap.servers")
    return Settings(
        client=groups["kafka"],
        source_topic=required("source", "topic"),
        group_id=required("source", "group.id"),
        sink_topic=required("sink", "topic"),
        rejected_topic=required("sink", "rejected.topic"),
    )
