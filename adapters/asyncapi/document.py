"""Builds the AsyncAPI document from the payload models."""

import inspect
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from adapters.mqtt.schemas import INCOMING, OUTGOING, TO_ITSELF
from adapters.settings.daemon import BrokerSettings

Json = dict[str, Any]

TAKES_A_LIST = "tasks"
RETAINED = ("status", "queues/{id}/forecast")
INTRODUCTION = (
    "The native topics, as the dispatcher sees them. Unknown fields are ignored, and any message may come "
    "twice, late or out of order. The schemas give the plain spelling of each value; the dispatcher also "
    "reads others, such as numbers in quotes. docs/protocol.md has the rules that a schema cannot state."
)


class _Schemas(GenerateJsonSchema):
    """Generates JSON Schema without field titles, and with the standard keywords for bounds."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False  # it would only repeat the field's name

    def generate_inner(self, schema: Any) -> Json:
        """Gives bounds their JSON Schema names.

        Pydantic emits a bound that follows a validator under its own name, which other tools ignore.
        """
        keywords = self.ValidationsMapping.numeric
        return {keywords.get(key, key): value for key, value in super().generate_inner(schema).items()}


def document() -> Json:
    """Builds the AsyncAPI 3.0 document of the native topics, with the default prefix."""
    settings, topics = BrokerSettings(), INCOMING | OUTGOING | TO_ITSELF
    _, schemas = models_json_schema(
        [(model, "validation") for model in topics.values()],
        ref_template="#/components/schemas/{model}",
        schema_generator=_Schemas,
    )
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "agv-dispatch", "version": "1", "description": INTRODUCTION},
        "defaultContentType": "application/json",
        "servers": {"default": {"host": settings.broker.removeprefix("mqtt://"), "protocol": "mqtt"}},
        "channels": {_name(topic): _channel(settings.prefix, topic, topics[topic]) for topic in topics},
        "operations": {_name(topic): _operation(topic) for topic in topics},
        "components": {"schemas": schemas["$defs"]},
    }


def _name(topic: str) -> str:
    """The key of a topic's channel and operation."""
    return topic.replace("/{id}", "").replace("/", "_")


def _channel(prefix: str, topic: str, model: type[BaseModel]) -> Json:
    payload: Json = {"$ref": f"#/components/schemas/{model.__name__}"}
    if topic == TAKES_A_LIST:
        payload = {"oneOf": [payload, {"type": "array", "items": payload}]}
    channel: Json = {
        "address": f"{prefix}/{topic}",
        "description": inspect.getdoc(model),
        "messages": {model.__name__: {"payload": payload}},
    }
    if "{id}" in topic:
        channel["parameters"] = {"id": {"description": f"Which of the {topic.partition('/')[0]}"}}
    return channel


def _operation(topic: str) -> Json:
    return {
        "action": "receive" if topic in INCOMING else "send",
        "channel": {"$ref": f"#/channels/{_name(topic)}"},
        "bindings": {"mqtt": {"qos": 1, "retain": topic in RETAINED, "bindingVersion": "0.2.0"}},
    }
