"""Reads a message field by field, so that a bad one does not discard the others."""

from functools import cache
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError, create_model

from adapters.schema.errors import InputError
from adapters.schema.fields import Context
from adapters.schema.validation import describe


class PartialReading(NamedTuple):
    """What could be read of a message."""

    fields: dict[str, Any]  # all of the model's, with None for one that is left out or bad
    bad: frozenset[str] = frozenset()  # the keys that are bad, or required and left out
    reason: str = ""  # names each of those, with its cause


def read_partly(model: type[BaseModel], value: object, context: Context | None = None) -> PartialReading:
    """Validates a JSON object against a model that checks each field by itself.

    Raises InputError if it is no object.
    """
    if not isinstance(value, dict):
        raise InputError("should be a JSON object")
    try:
        return PartialReading(vars(model.model_validate(value, context=context)))
    except ValidationError as error:
        bad = frozenset(str(fault["loc"][0]) for fault in error.errors())
        rest = {key: given for key, given in value.items() if key not in bad}
        fields = vars(_all_optional(model).model_validate(rest, context=context))
        return PartialReading(fields, bad, describe(error))


@cache
def _all_optional(model: type[BaseModel]) -> type[BaseModel]:
    fields: dict[str, Any] = {
        name: Annotated[field.rebuild_annotation(), Field(None, alias=field.alias)]
        for name, field in model.model_fields.items()
    }
    return create_model(f"Partial{model.__name__}", **fields)
