"""A layout as another tool's file gives it, with that file's own ids, in metres and radians."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from pydantic import BaseModel, ConfigDict
from pydantic.alias_generators import to_camel

from adapters.schema.validation import list_first_few, quote
from solver.model.site import Junction, Lane


class SourceEntry(BaseModel):
    """A part of another tool's file. Its keys are in camel case, and unknown ones are skipped."""

    model_config = ConfigDict(frozen=True, defer_build=True, alias_generator=to_camel)


@dataclass(frozen=True, slots=True)
class SourceStation:
    """A station of LIF, or a location of openTCS."""

    id: str
    nodes: tuple[str, ...]  # from which vehicles serve it
    name: str = ""  # a second name, for people
    type: str = ""
    actions: tuple[str, ...] = ()  # what a vehicle can do there


@dataclass(slots=True)
class ImportNotes:
    """What an import did not take over as it stood."""

    left_out: dict[str, list[str]] = field(default_factory=dict)  # names, by what they are
    assumed: list[str] = field(default_factory=list)

    def leave_out(self, what: str, names: Iterable[str]) -> None:
        for name in names:
            self.left_out.setdefault(what, []).append(name)

    def left_out_lines(self) -> list[str]:
        return [f"{what}: {list_names(names)}" for what, names in self.left_out.items()]


@dataclass(slots=True)
class SourceLayout:
    """What a reader found. Each lane joins two of the `nodes`."""

    nodes: list[Junction]
    lanes: list[Lane]
    stations: list[SourceStation]
    notes: ImportNotes
    vehicles: tuple[str, ...] = ()
    speed_mps: float | None = None
    turning_diameter_m: float | None = None  # of the circle that the largest vehicle sweeps on the spot


def list_names(names: Iterable[str]) -> str:
    """Lists the first few of a file's names, each once. They are quoted, since they may hold anything."""
    return list_first_few([quote(name) for name in dict.fromkeys(names)])


def within_half_turn(radians: float) -> float:
    """The same angle in the range from -π to π, which VDA 5050 asks for."""
    # A π that was rounded up should not come out as -π.
    if math.pi < abs(radians) < math.pi + 0.01:
        return math.copysign(math.pi, radians)
    return math.remainder(radians, math.tau)
