"""Decodes the reports on the grid connection."""

from collections.abc import Iterator

from adapters.mqtt import payloads
from adapters.mqtt.partial import read_partly
from adapters.mqtt.schemas import GridState
from adapters.schema.fields import Context
from adapters.schema.prices import in_time_order
from dispatcher.service.ports import Message, Output
from dispatcher.state.effects import Refusal
from dispatcher.state.events import GridReported

MAX_BYTES = 8 * 1024 * 1024  # far more than the prices need, so that too many of them do not cost the limit


def decode_grid(message: Message, context: Context, now: float) -> Iterator[Output]:
    """An event with the fields that can be read, and a refusal of the others."""
    fields, bad, reason = read_partly(GridState, payloads.parse(message.payload, MAX_BYTES), context)
    if bad:
        yield Refusal(reason)
    time, limit_kw, prices = fields["time"], fields["limit_kw"], in_time_order(fields["prices"] or ())
    if limit_kw is not None or prices:
        yield GridReported(time=now if time is None else time, limit_kw=limit_kw, prices=prices or None)
