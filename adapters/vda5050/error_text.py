"""Turns a vehicle's errors into text that is safe to log and to show."""

from collections.abc import Iterable, Sequence

from adapters.vda5050.incoming import ActionState, Error
from adapters.vda5050.steps import step_of

MAX_ERRORS = 8
MAX_REFERENCES = 10
MAX_NAME_LENGTH = 50
MAX_DESCRIPTION_LENGTH = 150
MAX_LENGTH = 400
LEVELS = ("FATAL", "CRITICAL", "URGENT")
# Nearly every error has these, so they come last. A `headerId` differs with each repeat, and is left out.
ROUTINE_REFERENCES = ("topic", "orderId", "orderUpdateId")


def describe_error(error: Error) -> str:
    """An error's type, description and references on one line."""
    references = [each for each in error.error_references or () if each.reference_key != "headerId"]
    references.sort(key=lambda each: each.reference_key in ROUTINE_REFERENCES)
    listed = ", ".join(
        f"{_printable(each.reference_key)}={_printable(each.reference_value)}"
        for each in references[:MAX_REFERENCES]
    )
    text = f"'{_printable(error.error_type)}'"
    if error.error_description:
        text += f": '{_printable(error.error_description, MAX_DESCRIPTION_LENGTH)}'"
    return f"{text} ({listed})" if listed else text


def describe_failure(action: ActionState) -> str:
    """Which action has failed, with the vehicle's own words on it."""
    text = f"its {step_of(action.action_id)} action failed"
    return f"{text}: '{_printable(action.result, MAX_DESCRIPTION_LENGTH)}'" if action.result else text


def error_lines(notes: Sequence[str], errors: Iterable[Error]) -> tuple[str, ...]:
    """Our own notes on a vehicle, and then the gravest of its errors that they do not quote."""
    gravest = sorted(errors, key=lambda error: [error.error_level != level for level in LEVELS])
    described = [
        (_printable(error.error_level), describe_error(error)) for error in gravest[: 4 * MAX_ERRORS]
    ]
    lines = [*notes, *(f"{level} {text}" for level, text in described if not any(text in n for n in notes))]
    return tuple(_printable(line, MAX_LENGTH) for line in dict.fromkeys(lines))[:MAX_ERRORS]


def _printable(text: str, limit: int = MAX_NAME_LENGTH) -> str:
    escaped = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[: limit + 1])
    return escaped if len(escaped) <= limit else escaped[: limit - 3] + "..."
