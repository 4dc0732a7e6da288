"""Decodes a message field by field, so that one bad field does not discard the rest."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from adapters.mqtt import payloads
from adapters.schema.errors import InputError
from adapters.schema.validation import describe
from adapters.vda5050 import versions
from adapters.vda5050.incoming import StateMessage

M = TypeVar("M", bound=BaseModel)
Path = tuple[str | int, ...]

MAX_ROUNDS = 8  # leaving out a field can spoil the object around it, and so on outwards
PROGRESS = ("orderId", "nodeStates", "actionStates")
ACTION_DETAILS = ("actionType", *versions.ACTION_RESULT.choices)  # progress can be read without these
EXPECTED = ("version", "headerId", "timestamp", "operatingMode", *PROGRESS)


@dataclass(frozen=True, slots=True, kw_only=True)
class DecodedState:
    """A state as far as it could be read. A bad field has its last good value, or else its default."""

    state: StateMessage
    document: dict[str, Any]  # what `state` was made from
    bad_fields: frozenset[str]  # at the top level
    complaint: str  # names them, with the causes
    has_progress: bool
    has_charge: bool
    has_position: bool


def decode_object(payload: bytes) -> dict[str, Any]:
    """Parses a payload that must be a JSON object. Raises InputError."""
    document = payloads.parse(payload)
    if not isinstance(document, dict):
        raise InputError("should be a JSON object")
    return document


def decode_state(payload: bytes, before: DecodedState | None) -> DecodedState:
    """Decodes a state. Raises InputError only if it is no JSON object, or if its version is unknown."""
    document = decode_object(payload)
    # An earlier `loads` would deny a pick-up made since. Without any, the vehicle just cannot tell.
    earlier = {key: value for key, value in before.document.items() if key != "loads"} if before else {}
    battery = [key for key in earlier if key in versions.BATTERY.choices]
    missing = [key for key in (*EXPECTED, *battery) if key not in document]
    document |= {key: earlier[key] for key in missing if key in earlier}
    state, bad, complaint = validate_leniently(StateMessage, document, earlier)
    bad |= {(key,) for key in missing}

    has_progress = not any(path[0] in PROGRESS and path[-1] not in ACTION_DETAILS for path in bad)
    if not has_progress:  # its parts make sense only together
        document = {key: value for key, value in document.items() if key not in PROGRESS}
        document |= {key: earlier[key] for key in PROGRESS if key in earlier}
        state = StateMessage.model_validate(document)
    return DecodedState(
        state=state,
        document=document,
        bad_fields=frozenset(str(path[0]) for path in bad),
        complaint="; ".join(filter(None, [*(f"{key}: is missing" for key in missing), complaint])),
        has_progress=has_progress,
        has_charge=not any(path[-1] in (*versions.BATTERY.choices, *versions.CHARGE.choices) for path in bad),
        has_position=state.localized
        and not any(path[-1] in (*versions.POSITION.choices, "x", "y") for path in bad),
    )


def validate_leniently(
    model: type[M], document: dict[str, Any], earlier: dict[str, Any]
) -> tuple[M, set[Path], str]:
    """Validates a document, replacing each bad field with that of an `earlier` one, or leaving it out.

    It changes the document. Returns the model, the bad fields and their description. Raises InputError if
    the model cannot do without one of them.
    """
    bad: set[Path] = set()
    complaint = ""
    for _ in range(MAX_ROUNDS):
        try:
            return model.model_validate(document), bad, complaint
        except ValidationError as error:
            complaint, faults = complaint or describe(error), error.errors(include_url=False)
        paths = {
            fault["loc"][:-1]
            if fault["type"] == "missing" and _look_up(earlier, fault["loc"]) is None
            else fault["loc"]
            for fault in faults
        }
        if () in paths:
            break
        for path in sorted(paths, reverse=True):  # from the back, so that the indices stay right
            _replace(document, path, _look_up(earlier, path))
        bad |= paths
    raise InputError(complaint)


def _look_up(document: Any, path: Path) -> object:
    """The value at a path, or None. It enters no list, whose items differ from one message to the next."""
    for key in path:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _replace(document: Any, path: Path, value: object) -> None:
    """Sets the value at a path, or with None removes it."""
    for key in path[:-1]:
        document = document[key]
    if value is None:
        del document[path[-1]]
    else:
        document[path[-1]] = deepcopy(value)
