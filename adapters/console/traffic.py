"""Builds the console's views of traffic control: the vehicles' ways, their waits, and the time lost."""

import heapq
from operator import itemgetter

from adapters.console.views import View
from dispatcher.core import Dispatcher
from dispatcher.state.calibration import congestion_factor
from dispatcher.state.records import VehicleRecord
from dispatcher.state.ways import PlannedWay

LOSSES_SHOWN = 100  # nodes; more would only cover the map


def planned_way(core: Dispatcher, vehicle: VehicleRecord) -> PlannedWay:
    return core.state.traffic.ways.get(vehicle.id, PlannedWay())


def is_immobile(core: Dispatcher, vehicle: VehicleRecord) -> bool:
    """Leaves out a vehicle that only stands because an operator has taken it out of service."""
    is_set_aside = vehicle.withdrawn and vehicle.live_command is None
    return planned_way(core, vehicle).goal.purpose == "immobile" and not is_set_aside


def way_view(core: Dispatcher, vehicle: VehicleRecord) -> View:
    """The fields that traffic control adds to a vehicle's view."""
    if vehicle.way is None:
        return {}
    # Views are built in slices, between which the vehicle may have been retired.
    held_up = core.why_held_up(vehicle.id) if vehicle.id in core.state.vehicles else None
    return {
        "way": vehicle.way.nodes,
        "immobile": is_immobile(core, vehicle),
        "held_up": held_up,
        "blocked_by": planned_way(core, vehicle).blocked_by if held_up else None,
    }


def whole_way(core: Dispatcher, vehicle: VehicleRecord) -> tuple[str, ...]:
    """The released nodes, and then the planned ones."""
    return vehicle.way.nodes + planned_way(core, vehicle).nodes if vehicle.way else ()


def traffic_view(core: Dispatcher, lost_s: float) -> View:
    traffic = core.state.traffic
    worst = heapq.nlargest(LOSSES_SHOWN, traffic.lost_s.items(), key=itemgetter(1))
    return {
        "blocked": traffic.blocked,
        "congestion": round(congestion_factor(traffic.congestion), 2),
        "lost_s": lost_s,
        "losses": [(node, round(seconds)) for node, seconds in worst if seconds >= 1],
    }
