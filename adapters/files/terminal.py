"""The `terminal` section: locations, and the distances or lanes between them."""

from dataclasses import asdict, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.files.documents import Document
from adapters.schema.fields import NUMERIC, Amount, AnyCase, Count, Identifier, Number, Positive, stated
from adapters.schema.validation import Section
from solver.model.roads import drivable_lanes, means_no_way
from solver.model.site import Junction, Lane, Location, LocationKind, Terminal
from solver.model.validation import check_roads

MAX_LOCATIONS = 10_000  # distances are a dense matrix
MAX_POSITIONS = 100_000

# It has no upper limit, since a huge one means "no way". A matrix has millions of cells, so this is checked
# without a call into Python.
Metres = Annotated[float, Field(ge=0)]
Positions = Annotated[Count, Field(le=MAX_POSITIONS)]

_KIND_THAT_HAS = {"bays": "swap", "batteries": "swap", "recharge_s": "swap", "chargers": "yard"}


class LocationSection(Section):
    """An entry of `terminal.locations`."""

    id: Identifier
    kind: Annotated[LocationKind, AnyCase]
    x: Number
    y: Number
    bays: Positions | None = None
    batteries: Positions | None = None
    recharge_s: Amount = 0.0
    chargers: Positions | None = None
    cycle_s: Positive | None = None

    @model_validator(mode="after")
    def _check_equipment(self) -> Self:
        for key, kind in _KIND_THAT_HAS.items():
            if getattr(self, key) and self.kind != kind:
                raise ValueError(f"{key} is for a location of kind {kind!r}, not {self.kind!r}")
        if self.cycle_s and self.kind == "swap":
            raise ValueError("cycle_s is for a location of kind 'quay' or 'yard', not 'swap'")
        return self


class JunctionSection(Section):
    """An entry of `terminal.junctions`."""

    id: Identifier
    x: Number
    y: Number


class LaneSection(Section):
    """An entry of `terminal.lanes`."""

    origin: Identifier = Field(alias="from")
    destination: Identifier = Field(alias="to")
    length_m: Annotated[Metres, NUMERIC] | None = None
    speed_limit_mps: Positive | None = None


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
        check_roads(self.to_terminal())
        return self

    def to_terminal(self) -> Terminal:
        return Terminal(
            tuple(Location(**dict(place)) for place in self.locations),
            self.distance_m,
            tuple(Junction(**dict(junction)) for junction in self.junctions),
            None if self.lanes is None else tuple(Lane(**dict(lane)) for lane in self.lanes),
        )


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
    locations = [asdict(place) | {"recharge_s": place.recharge_s or None} for place in terminal.locations]
    lanes = [
        {"from": a.origin, "to": a.destination, "length_m": a.length_m, "speed_limit_mps": a.speed_limit_mps}
        for a in terminal.lanes or ()
    ]
    return stated(
        {
            "locations": list(map(stated, locations)),
            "distance_m": terminal.distance_m,
            "junctions": [asdict(junction) for junction in terminal.junctions] or None,
            "lanes": None if terminal.lanes is None else list(map(stated, lanes)),
        }
    )
