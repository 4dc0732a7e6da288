"""The `terminal` section: locations, and the distances or lanes between them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.files.documents import Document
from adapters.schema.fields import NUMERIC, Amount, AnyCase, Count, Identifier, Number, Positive, stated
from adapters.schema.validation import Section
from solver.model.roads import drivable_lanes, means_no_way
from solver.model.site import Junction, Lane, Location, LocationKind, OrientationType, Terminal
from solver.model.validation import check_roads

MAX_LOCATIONS = 10_000  # large_terminals.py limits those in use
MAX_POSITIONS = 100_000
DRAWN_APART_M = 30.0

# It has no upper limit, since a huge one means "no way". A matrix has millions of cells, so this is checked
# without a call into Python.
Metres = Annotated[float, Field(ge=0)]
Positions = Annotated[Count, Field(le=MAX_POSITIONS)]
Radians = Annotated[Number, Field(ge=-2 * math.pi, le=2 * math.pi)]
# It goes into payloads alone, so it may hold what an id in a topic may not.
LayoutId = Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]

_ROWS = ("quay", "yard", "swap", "charger")
_KINDS_THAT_HAVE: dict[str, tuple[LocationKind, ...]] = {
    **dict.fromkeys(("bays", "batteries", "recharge_s"), ("swap",)),
    "chargers": ("yard", "charger"),
    "charge_kw": ("yard", "charger", "swap"),
    "cycle_s": ("quay", "yard"),
}


class LocationSection(Section):
    """An entry of `terminal.locations`."""

    id: Identifier
    kind: Annotated[LocationKind, AnyCase]
    x: Number | None = None
    y: Number | None = None
    bays: Positions | None = None
    batteries: Positions | None = None
    recharge_s: Amount = 0.0
    chargers: Positions | None = None
    cycle_s: Positive | None = None
    positions: Annotated[Positions, Field(ge=1)] = 1
    node_id: LayoutId | None = None
    theta_rad: Radians | None = None
    charge_kw: Positive | None = None

    @model_validator(mode="after")
    def _check_equipment(self) -> Self:
        for key, kinds in _KINDS_THAT_HAVE.items():
            if getattr(self, key) and self.kind not in kinds:
                allowed = " or ".join(map(repr, kinds))
                raise ValueError(f"{key} is for a location of kind {allowed}, not {self.kind!r}")
        return self


class JunctionSection(Section):
    """An entry of `terminal.junctions`."""

    id: Identifier
    x: Number
    y: Number
    node_id: LayoutId | None = None
    theta_rad: Radians | None = None


class LaneSection(Section):
    """An entry of `terminal.lanes`."""

    origin: Identifier = Field(alias="from")
    destination: Identifier = Field(alias="to")
    length_m: Annotated[Metres, NUMERIC] | None = None
    speed_limit_mps: Positive | None = None
    edge_id: LayoutId | None = None
    orientation_rad: Radians | None = None
    orientation_type: Annotated[OrientationType, AnyCase] = "tangential"


class TerminalSection(Section):
    """The `terminal` section."""

    locations: list[LocationSection] = Field(min_length=1, max_length=MAX_LOCATIONS)
    distance_m: tuple[tuple[Metres | None, ...], ...] | None = None
    junctions: list[JunctionSection] = Field(default_factory=list)
    lanes: list[LaneSection] | None = None

    @model_validator(mode="after")
    def _check_roads(self) -> Self:
        if self.lanes is not None and self.distance_m is not None:
            raise ValueError("give either lanes or distance_m, not both")
        for number, place in enumerate(self.locations if self.distance_m is None else ()):
            if None in (place.x, place.y):
                raise ValueError(
                    f"locations[{number}].{'x' if place.x is None else 'y'}: is missing; "
                    "only a terminal with distance_m needs no coordinates"
                )
        check_roads(self.to_terminal())
        return self

    @property
    def has_coordinates(self) -> bool:
        return all(None not in (place.x, place.y) for place in self.locations)

    def to_terminal(self) -> Terminal:
        return Terminal(
            tuple(_placed(self.locations)),
            self.distance_m,
            tuple(Junction(**dict(junction)) for junction in self.junctions),
            None if self.lanes is None else tuple(Lane(**dict(lane)) for lane in self.lanes),
        )


def _placed(locations: Sequence[LocationSection]) -> Iterator[Location]:
    """Those without coordinates go in a row for each kind, so that they can be drawn."""
    counts: Counter[LocationKind] = Counter()
    for place in locations:
        counts[place.kind] += 1
        in_row = {"x": DRAWN_APART_M * counts[place.kind], "y": DRAWN_APART_M * _ROWS.index(place.kind)}
        yield Location(**dict(place) | (in_row if None in (place.x, place.y) else {}))


def without_placeholders(terminal: Terminal) -> tuple[Terminal, int]:
    """Replaces the lengths that stand for "no way" by None or by no lane, and counts them.

    The simulator, the console and VDA 5050 orders then need not know of such lengths.
    """
    if terminal.lanes is not None:
        lanes = drivable_lanes(terminal.lanes)
        return replace(terminal, lanes=lanes), len(terminal.lanes) - len(lanes)
    rows, count = list(terminal.distance_m or ()), 0
    for number, row in enumerate(rows):
        no_way = means_no_way(np.array(row, dtype=np.float64))
        if no_way.any():
            rows[number] = tuple(None if shut else metres for metres, shut in zip(row, no_way, strict=True))
            count += int(no_way.sum())
    return replace(terminal, distance_m=tuple(rows)) if count else terminal, count


def terminal_to_json(terminal: Terminal) -> Document:
    return stated(
        {
            "locations": list(map(_without_defaults, terminal.locations)),
            "distance_m": terminal.distance_m,
            "junctions": list(map(_without_defaults, terminal.junctions)) or None,
            "lanes": None if terminal.lanes is None else list(map(_without_defaults, terminal.lanes)),
        }
    )


def _without_defaults(entry: Location | Junction | Lane) -> Document:
    keys = {"origin": "from", "destination": "to"}
    return {
        keys.get(field.name, field.name): value
        for field in fields(entry)
        if (value := getattr(entry, field.name)) != field.default
    }
