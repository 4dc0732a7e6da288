"""Turns pydantic's errors into messages that name the field and the cause."""

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

MAX_FAULTS_SHOWN = 5
MAX_VALUE_SHOWN = 60

_SECRET_KEY = re.compile("password|token|secret", re.IGNORECASE)
_CAUSES = {
    "model_type": "should be a table of keys and values",
    "dict_type": "should be a table of keys and values",
    "tuple_type": "should be a list",
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "int_from_float": "should be a whole number",
    "bool_parsing": "should be true or false",
    "bool_type": "should be true or false",
}


def quote(value: object) -> str:
    """Quotes a user's value for a message: shortened, and with no character that a TTY would act on."""
    text = repr(value)
    return text if len(text) <= MAX_VALUE_SHOWN else text[:MAX_VALUE_SHOWN] + "..."


def list_first_few(ids: Sequence[str]) -> str:
    """Lists the first few ids, and says how many more there are."""
    more = f" and {len(ids) - MAX_FAULTS_SHOWN} more" if len(ids) > MAX_FAULTS_SHOWN else ""
    return ", ".join(ids[:MAX_FAULTS_SHOWN]) + more


def closest_match(word: str, choices: Collection[str]) -> str | None:
    """The choice that a misspelt word most likely means, if any is close."""
    folded = {choice.casefold(): choice for choice in choices}
    word = word[:MAX_VALUE_SHOWN].casefold().strip()
    close = difflib.get_close_matches(word, folded, n=1)
    close = close or [choice for choice in folded if choice.startswith(word + "_")]
    return folded[close[0]] if close else None


def check_keys(given: Mapping[str, object], known: Collection[str]) -> None:
    """Raises ValueError for an unknown key, and suggests the one that was probably meant."""
    for key in given:
        if key not in known:
            meant = closest_match(key, known)
            hint = f"did you mean {meant!r}?" if meant else f"the keys are {', '.join(known)}"
            raise ValueError(f"unknown key {quote(key)}; {hint}")


@cache
def keys_of(model: type[BaseModel]) -> tuple[str, ...]:
    """A model's keys as a file spells them."""
    return tuple(field.alias or name for name, field in model.model_fields.items())


class Section(BaseModel):
    """A table in a user's file. A key that it does not know is a mistake."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            check_keys(given, keys_of(cls))
        return given


def describe(error: ValidationError, within: str = "") -> str:
    """Describes the first few faults on one line. `within` is the path of what was validated."""
    faults = error.errors(include_url=False)
    # A list whose only entries were refused is also reported as too short, which misleads.
    faults = [fault for fault in faults if fault["type"] != "too_short"] or faults
    parts = [
        ": ".join(filter(None, (_path(fault, within), cause_of(fault))))
        for fault in faults[:MAX_FAULTS_SHOWN]
    ]
    if len(faults) > MAX_FAULTS_SHOWN:
        parts.append(f"and {len(faults) - MAX_FAULTS_SHOWN} more")
    return "; ".join(parts)


def cause_of(fault: ErrorDetails) -> str:
    """Says in plain words why a value was refused."""
    if fault["type"] == "missing":
        return "is missing"
    if fault["type"] == "value_error":
        return fault["msg"].removeprefix("Value error, ")
    cause = _CAUSES.get(fault["type"]) or fault["msg"].removeprefix("Input ")
    return f"{cause}, not {quote(fault['input'])}" if _may_echo(fault) else cause


def _may_echo(fault: ErrorDetails) -> bool:
    """Whether a message may quote the refused value: not if it may be a secret, or is a table or a list."""
    value = fault["input"]
    secret = _SECRET_KEY.search(str(fault["loc"])) or (isinstance(value, str) and "://" in value)
    return not secret and not isinstance(value, dict | list)


def _path(fault: ErrorDetails, within: str) -> str:
    """The path of the refused field, such as `terminal.locations[2].x`."""
    steps = (
        f".{step}" if isinstance(step, str) and step.isidentifier() else f"[{quote(step)}]"
        for step in fault["loc"]
        if step != "[key]"  # pydantic's mark for a fault in the key itself
    )
    return (within + "".join(steps)).removeprefix(".")
