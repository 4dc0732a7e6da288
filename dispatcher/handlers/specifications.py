"""A vehicle names its type, or says what it cannot do."""

import math

from dispatcher.horizon import forecast
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.events import VehicleReported
from dispatcher.state.vehicle_types import Specification


def note_specification(context: DispatchContext, report: VehicleReported) -> None:
    """What a report leaves out stays as it was. A site with no types ignores the names of types."""
    vehicle = context.state.vehicles[report.vehicle]
    known = vehicle.specification
    named = known.type if report.type is None else report.type
    specification = Specification(
        (named or None) if context.site.fleet.types else None,
        _limit(report.max_load_kg, known.max_load_kg),
        _limit(report.max_speed_mps, known.max_speed_mps),
        can_swap=vehicle.unsupported != ("swap",) or not _needs_chargers(context),
    )
    if specification == known:
        return
    vehicle = replace(vehicle, specification=specification, type=specification.name)
    context.put(vehicle)
    if forecast.why_type_unknown(context, vehicle):
        context.update_conditions()
    if unknown := forecast.why_type_unknown(context, vehicle):
        context.refuse(f"vehicle {vehicle.id}: type: {unknown}, so it gets no task")
    context.request_replan()


def _limit(reported: float | None, known: float | None) -> float | None:
    return None if reported == math.inf else reported or known


def _needs_chargers(context: DispatchContext) -> bool:
    """Whether a vehicle that cannot swap would get no charge at all, though the site names chargers."""
    places = context.site.terminal.locations
    return context.site.energy.mode == "swap" and any(p.kind == "charger" or p.chargers for p in places)
