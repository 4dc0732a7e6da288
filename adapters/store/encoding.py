"""The stored form of the core's dataclasses: compressed lines of JSON, derived from their fields.

Encoding holds the interpreter's lock, so it goes line by line and the event loop can get in between.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Annotated, TypeVar

from pydantic import ConfigDict, Field, TypeAdapter

from dispatcher.service.journal import JournalEntry, Outcome, Setup, Snapshot
from dispatcher.service.ports import StoreError
from dispatcher.state.core_state import State
from dispatcher.state.effects import TaskStatus
from dispatcher.state.records import Change

T = TypeVar("T")

RECORDS_PER_LINE = 100

# Fields whose name in the store differs from their name in the code. It applies to every stored class.
STORED_NAMES = {
    "failures_in_a_row": "stalls",
    "latest_command": "order",
    "manual_recharge": "errand",
    "outbox": "unsent",
    "settings": "policy",
    "suspended_until": "stalled_until",
}

_CONFIG = ConfigDict(
    ser_json_inf_nan="constants",
    alias_generator=lambda name: STORED_NAMES.get(name, name),
    serialize_by_alias=True,
)
_setups = TypeAdapter(list[Setup], config=_CONFIG)
_states = TypeAdapter(tuple[State, dict[str, TaskStatus]], config=_CONFIG)
_outcomes = TypeAdapter(list[Outcome], config=_CONFIG)
_entries = TypeAdapter(list[JournalEntry], config=_CONFIG)
_changes: TypeAdapter[list[Change]] = TypeAdapter(
    list[Annotated[Change, Field(discriminator="kind")]], config=_CONFIG
)


def dump_snapshot(snapshot: Snapshot) -> Iterator[bytes]:
    """Yields the stored form in parts, each of which is quickly made."""
    state = snapshot.state
    head = (
        _setups.dump_json([snapshot.setup]),
        _states.dump_json((replace(state, tasks={}, vehicles={}), snapshot.outbox)),
    )
    records: list[Change] = [*state.tasks.values(), *state.vehicles.values()]
    return _packed(chain(head, _lines(_changes.dump_json, records)))


def load_snapshot(data: bytes, between_lines: Callable[[], None], setup: Setup | None = None) -> Snapshot:
    """Given a `setup`, the stored one is not read: this release may no longer accept it."""
    with _reading():
        stored_setup, head, *lines = _unpack(data)
        state, outbox = _states.validate_json(head)
        for line in lines:
            between_lines()
            for record in _changes.validate_json(line):
                state.apply(record)
        return Snapshot(setup or _setups.validate_json(stored_setup)[0], state, outbox)


def dump_outcome(outcome: Outcome) -> bytes:
    head = _outcomes.dump_json([replace(outcome, changes=[])])
    return _pack(chain([head], _lines(_changes.dump_json, outcome.changes)))


def load_outcome(data: bytes) -> Outcome:
    with _reading():
        head, *lines = _unpack(data)
        [outcome] = _outcomes.validate_json(head)
        return replace(outcome, changes=[each for line in lines for each in _changes.validate_json(line)])


def dump_entries(entries: list[JournalEntry]) -> bytes:
    return _pack(_lines(_entries.dump_json, entries))


def load_entries(data: bytes) -> list[JournalEntry]:
    with _reading():
        return [entry for line in _unpack(data) for entry in _entries.validate_json(line)]


def _lines(dump: Callable[[list[T]], bytes], values: list[T]) -> Iterator[bytes]:
    return (dump(values[at : at + RECORDS_PER_LINE]) for at in range(0, len(values), RECORDS_PER_LINE))


def _packed(lines: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(level=1)
    for line in lines:
        yield packer.compress(line + b"\n")
    yield packer.flush()


def _pack(lines: Iterable[bytes]) -> bytes:
    return zlib.compress(b"".join(line + b"\n" for line in lines), level=1)


def _unpack(data: bytes) -> list[bytes]:
    return zlib.decompress(data).splitlines()


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (ValueError, zlib.error) as error:
        raise StoreError(f"the stored state is damaged: {str(error)[:300]}") from None
