"""Converts payloads from bytes to JSON values and models, within limits of size and depth, and back."""

import json
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import from_json, to_json

from adapters.schema.errors import InputError
from adapters.schema.fields import Context
from adapters.schema.validation import describe
from dispatcher.service.ports import Message

M = TypeVar("M", bound=BaseModel)

MAX_BYTES = 256 * 1024
MAX_NESTING = 200  # the parser's own limit


def parse(payload: bytes, limit: int = MAX_BYTES) -> object:
    """Parses a JSON payload. Raises InputError if it is empty, too large, too deep or malformed."""
    if len(payload) > limit:
        raise InputError(f"the payload has {len(payload)} bytes, and the limit is {limit}")
    if not payload:
        raise InputError("the payload is empty")
    try:
        return from_json(payload.decode(_encoding(payload)))
    except UnicodeError:
        raise InputError("the payload is not UTF-8") from None
    except ValueError as error:
        if "recursion limit" in str(error):
            raise InputError(f"the payload is nested more than {MAX_NESTING} deep") from None
        raise InputError(f"the payload is not JSON: {error}") from None


def _encoding(payload: bytes) -> str:
    # Nearly every payload starts so, and the full detection is a notable part of decoding a state.
    return "utf-8" if payload[:2] == b'{"' else json.detect_encoding(payload)


def validate(model: type[M], value: object, context: Context | None = None) -> M:
    """Validates a JSON object against a model. Raises InputError with the field and the cause."""
    if not isinstance(value, dict):
        raise InputError("should be a JSON object")
    try:
        return model.model_validate(value, context=context)
    except ValidationError as error:
        raise InputError(describe(error)) from None


def read(model: type[M], message: Message, context: Context | None = None) -> M:
    """Parses a message's payload, and validates it against a model."""
    return validate(model, parse(message.payload), context)


def write(topic: str, value: object, *, retain: bool = False) -> Message:
    """Builds a message whose payload is a value or a model as JSON."""
    return Message(topic, to_json(value, by_alias=True), retain=retain)
