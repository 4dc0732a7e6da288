"""Does ahead of time all that the first route on a layout would have to wait for."""

from solver.model.site import Site
from solver.routing.end_costs import blocking_costs
from solver.routing.network import network_of
from solver.routing.open_lanes import open_lanes
from solver.routing.reservation_table import ReservationTable, VehicleWay
from solver.routing.waiting_places import waiting_room


def prepare(site: Site) -> None:
    """Analyses the lanes, and compiles the kernels or loads them from the cache."""
    network = network_of(site)
    blocking_costs(network)
    waiting_room(network)
    standing = VehicleWay(released=[0], planned=[], departures=[], start=0.0, is_loaded=False)
    ReservationTable(open_lanes(network, frozenset()), [standing], 0.0, 1.0).send(0, 0, from_end=False)
