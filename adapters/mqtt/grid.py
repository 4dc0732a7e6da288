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
from dispatcher.state.records import GridRecord

MAX_BYTES = 8 * 1024 * 1024  # far more than the prices need, so that too many of them do not cost the limit


def decode_grid(message: Message, context: Context, known: GridRecord) -> Iterator[Output]:
    """Events with the fields that can be read, and a refusal of the others."""
    fields, bad, reason = read_partly(GridState, payloads.parse(message.payload, MAX_BYTES), context)
    if bad:
        yield Refusal(reason)
    time, limit_kw, prices = fields["time"], fields["limit_kw"], in_time_order(fields["prices"] or ()) or None
    if not bad and limit_kw is None and fields["prices"] is None:
        yield Refusal("it has neither limit_kw nor prices")
    if time is not None:
        if limit_kw is not None or prices:
            yield GridReported(time=time, limit_kw=limit_kw, prices=prices)
        return
    # The time of the last report stands in, since ours could outrank the sender's next reports. A retained
    # message may be of any age, so it outranks none.
    last = GridRecord() if message.retain else known
    if limit_kw is not None:
        yield GridReported(time=last.limit_time or 0.0, limit_kw=limit_kw)
    if prices:
        yield GridReported(time=last.prices_time or 0.0, prices=prices)
