"""Tells an operator when the site's limit is exceeded, or keeps vehicles from charging."""

from collections.abc import Iterable, Iterator

from dispatcher.execution import power_limit
from dispatcher.horizon import power_draw
from dispatcher.horizon.power_draw import Draw
from dispatcher.state.calibration import excess_power_factor
from dispatcher.state.context import DispatchContext
from solver.model import power

MOST_NAMED = 5


def findings(context: DispatchContext) -> Iterator[tuple[str, str]]:
    """Subjects and reasons. The subject is empty for the site as a whole."""
    if (limit_kw := power_draw.limit_kw(context)) is None:
        return
    draws = power_limit.draws_that_go_on(context)
    if (kw := sum(draw.kw for draw in draws)) > limit_kw + power.TOLERANCE_KW:
        excess = f"{kw:g} kW may be drawn under a limit of {limit_kw:g} kW"
        yield "", f"{excess}, and the dispatcher cannot stop it: {_named(draws)}"
    elif barred := power.why_nothing_charges(context.conditions.rated):
        yield "", barred
    yield from _held_by_lost_vehicles(context, draws, limit_kw - kw)
    for name, place in context.state.locations.items():
        if (factor := excess_power_factor(place.power)) > 1 and name in context.physics.index:
            yield (
                name,
                f"the chargers at {name} seem to give {factor:.0%} of their charge_kw, and count for that",
            )


def _held_by_lost_vehicles(
    context: DispatchContext, draws: Iterable[Draw], spare_kw: float
) -> Iterator[tuple[str, str]]:
    for place, kw, vehicle in draws:
        if vehicle and vehicle.status != "ready" and spare_kw < kw:
            yield (
                vehicle.id,
                (
                    f"{vehicle.id} is not ready and may still charge at {place}, which takes up {kw:g} kW; "
                    "retire it once you know that it draws nothing"
                ),
            )


def _named(draws: Iterable[Draw]) -> str:
    names = list(
        dict.fromkeys(f"{d.vehicle.id if d.vehicle else 'spare batteries'} at {d.place}" for d in draws)
    )
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more
