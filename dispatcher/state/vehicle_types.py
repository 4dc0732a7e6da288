"""The type that a vehicle is planned with: the configured one, less what the vehicle says it cannot do."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from solver.model.site import Fleet

MOST_DERIVED_TYPES = 32  # each takes a matrix of driving times


@dataclass(frozen=True, slots=True)
class Specification:
    """What a vehicle has said of itself."""

    type: str | None = None
    max_load_kg: float | None = None
    max_speed_mps: float | None = None
    can_swap: bool = True

    @property
    def name(self) -> str | None:
        parts = (
            self.type,
            self.max_load_kg and f"{self.max_load_kg:g} kg",
            self.max_speed_mps and f"{self.max_speed_mps:g} m/s",
            None if self.can_swap else "no swaps",
        )
        return ", ".join(part for part in parts if part) or None

    def applied_to(self, fleet: Fleet) -> Fleet:
        loads_kg = [kg for kg in (fleet.max_load_kg, self.max_load_kg) if kg is not None]
        return replace(
            fleet,
            max_load_kg=min(loads_kg, default=None),
            speed_empty_mps=min(fleet.speed_empty_mps, self.max_speed_mps or math.inf),
            speed_loaded_mps=min(fleet.speed_loaded_mps, self.max_speed_mps or math.inf),
            can_swap=fleet.can_swap and self.can_swap,
            types={},
        )


def with_derived_types(fleet: Fleet, specifications: Iterable[Specification]) -> Fleet:
    """The fleet with a type for each specification, unless that names a type which is not configured."""
    derived = {
        name: each.applied_to(fleet if each.type is None else fleet.types[each.type])
        for each in dict.fromkeys(specifications)
        if (name := each.name) and name not in fleet.types and (each.type is None or each.type in fleet.types)
    }
    kept = dict(list(derived.items())[:MOST_DERIVED_TYPES])
    return replace(fleet, types={**fleet.types, **kept}) if kept else fleet
