"""Builds the console's views of the layout, of the queues at its stations, and of what is closed."""

from collections.abc import Mapping
from dataclasses import asdict

from adapters.console.views import View
from dispatcher.core import Dispatcher
from solver.model.roads import drivable_lanes
from solver.model.site import Site


def layout_view(site: Site) -> View:
    terminal = site.terminal
    lanes = drivable_lanes(terminal.lanes or ()) if site.traffic.enabled else terminal.lanes or ()
    return {
        "locations": [asdict(place) for place in terminal.locations],
        "junctions": [asdict(junction) for junction in terminal.junctions],
        "lanes": [(lane.origin, lane.destination) for lane in lanes],
        "mode": site.energy.mode,
        "types": list(site.fleet.types),
        "traffic": site.traffic.enabled,
    }


def station_views(core: Dispatcher, vehicles: list[View]) -> list[View]:
    """A view of each swap station, with the vehicles sent to it in order of arrival."""
    queues = _queues(vehicles, "swap")
    return [
        {
            "id": place.id,
            "bays": place.bays,
            "batteries": _charged_spares(core, place.id, place.batteries),
            "queue": queues.get(place.id, []),
        }
        for place in core.site.terminal.locations
        if place.kind == "swap"
    ]


def charger_views(core: Dispatcher, vehicles: list[View], charger_kw: Mapping[str, float]) -> list[View]:
    """The same for each charging station."""
    queues = _queues(vehicles, "charge")
    return [
        {
            "id": place.id,
            "chargers": place.chargers,
            "charge_kw": charger_kw.get(place.id),
            "queue": queues.get(place.id, []),
        }
        for place in core.site.terminal.locations
        if place.kind == "charger"
    ]


def _queues(vehicles: list[View], activity: str) -> dict[str, list[str]]:
    sent = [vehicle for vehicle in vehicles if vehicle["activity"] == activity]
    queues: dict[str, list[str]] = {}
    for vehicle in sorted(sent, key=lambda vehicle: (vehicle["job"]["arrival"] or 0.0, vehicle["id"])):
        queues.setdefault(vehicle["job"]["target"], []).append(vehicle["id"])
    return queues


def _charged_spares(core: Dispatcher, station: str, configured: int | None) -> int | None:
    """The number of charged batteries at a station, or the configured stock if it has reported none."""
    record = core.state.locations.get(station)
    if record is None or record.batteries_ready_at is None:
        return configured
    return sum(time <= core.state.now for time in record.batteries_ready_at)


def closures(core: Dispatcher) -> View:
    """The locations and the lanes that are out of service."""
    state = core.state
    charging_stations = {place.id for place in core.site.terminal.locations if place.kind == "charger"}
    return {
        "locations": [
            each.id
            for each in state.locations.values()
            if not each.in_service or each.bays == 0 or (each.chargers == 0 and each.id in charging_stations)
        ],
        "lanes": [(lane.origin, lane.destination) for lane in state.terminal.lanes if not lane.open],
    }
