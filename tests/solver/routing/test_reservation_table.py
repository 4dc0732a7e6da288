import itertools
import math
import random

import pytest

from solver.routing.network import LaneNetwork
from solver.routing.open_lanes import open_lanes
from solver.routing.reservation_table import ReservationTable, VehicleWay
from tests.support.lane_sites import corridor, two_roads
from tests.support.random_lanes import random_nodes, random_site


def table_of(network, nodes, closed=()):
    ways = [VehicleWay([node], [], [], 0.0, False) for node in nodes]
    return ReservationTable(open_lanes(network, network.lanes_named(closed)), ways, 0.0, 1.0)


def names(network, table, vehicle):
    return " ".join(network.names[node] for node in table.planned()[vehicle][0])


def intervals(network, starts, table):
    """Each use of a resource, worked out from the departures alone."""
    for vehicle, (start, (nodes, departures, _, _)) in enumerate(zip(starts, table.planned(), strict=True)):
        node, since, arrived = start, -math.inf, 0.0
        for following, departure in zip(nodes, departures, strict=True):
            assert departure >= arrived - 1e-9
            lane = network.lane[node, following]
            arrived = departure + network.seconds[0, lane]
            yield vehicle, node, since, arrived
            yield vehicle, network.resource_of(lane), departure, arrived
            node, since = following, departure
        yield vehicle, node, since, math.inf


@pytest.mark.parametrize("clearance_m", [0, 13])
@pytest.mark.parametrize("seed", range(12))
def test_no_two_reservations_conflict_whatever_is_planned_or_replanned(seed, clearance_m):
    network, rng = LaneNetwork(random_site(seed, clearance_m)), random.Random(seed)
    starts = random_nodes(rng, network, 5)
    table, found = table_of(network, starts), 0
    for _ in range(60):
        found += table.send(
            rng.randrange(len(starts)), rng.randrange(len(network.names)), from_end=rng.random() < 0.7
        )
        table.reorder(rng.randrange(len(starts)), lambda _: rng.uniform(1, 4))
        if rng.random() < 0.3:
            table.retime()
    uses = list(intervals(network, starts, table))
    assert found > 0
    for vehicle, resource, start, _ in uses:
        present = [(v, r) for v, r, since, until in uses if v != vehicle and since <= start < until - 1e-9]
        assert not any(other in network.excluded[resource] for _, other in present)
        if resource < len(network.room):
            assert sum(other == resource for _, other in present) < network.room[resource]


def test_a_vehicle_follows_another_rather_than_take_a_long_detour_and_goes_round_one_that_stands():
    network = LaneNetwork(two_roads(Q1=2))
    b1, b2, q1, u2 = (network.index[name] for name in ("B1", "B2", "Q1", "U2"))
    table = table_of(network, [b1, b2])
    assert table.send(0, q1, from_end=False) and table.send(1, q1, from_end=False)
    assert names(network, table, 0) == names(network, table, 1) == "S U1 U2 E Q1"
    table.retime()
    assert [way[2][0] for way in table.planned()] == [-1, 0]
    assert table.planned()[1][1][0] == pytest.approx(20)  # when the first has reached the node after S

    table = table_of(network, [b1, u2])
    assert table.send(0, q1, from_end=False)
    assert names(network, table, 0) == "S L1 L2 E Q1"


def test_a_vehicle_enters_a_two_way_road_only_when_the_oncoming_one_has_left_it():
    network = LaneNetwork(corridor())
    b1, b2, q1 = (network.index[name] for name in ("B1", "B2", "Q1"))
    table = table_of(network, [q1, b1])
    assert not table.send(1, q1, from_end=False)
    assert table.send(0, b2, from_end=False) and table.send(1, q1, from_end=False)
    (*_, left_at), (_, departures, _, _) = table.planned()
    assert departures[0] == pytest.approx(left_at)


@pytest.mark.parametrize("cause", ["closed lane", "immobile vehicle"])
def test_a_way_that_cannot_be_driven_is_dropped_with_those_that_counted_on_it(cause):
    network = LaneNetwork(two_roads())

    def way(text, departs_at, start=0.0):
        first, *rest = (network.index[name] for name in text.split())
        return VehicleWay(
            [first], rest, list(itertools.islice(itertools.count(departs_at, 10), len(rest))), start, False
        )

    ways = [way("S U1 U2 E", 0), way("B1 S L1", 10), way("R1 R2", 0)]
    closed = [("U1", "U2")] if cause == "closed lane" else []
    ways += [] if closed else [way("U2", 0, math.inf)]
    table = ReservationTable(open_lanes(network, network.lanes_named(closed)), ways, 0.0, 1.0)
    assert table.interrupted == {0, 1}
    assert [names(network, table, vehicle) for vehicle in range(3)] == ["", "", "R2"]


@pytest.mark.parametrize(("weights", "first"), [((1, 1), 0), ((1, 3), 1)])
def test_the_more_urgent_vehicle_is_let_go_first(weights, first):
    network = LaneNetwork(two_roads(Q1=2))
    table = table_of(network, network.nodes_named(["B1", "B2"]))
    for vehicle in (0, 1):
        table.send(vehicle, network.index["Q1"], from_end=False)
    table.reorder(1, weights.__getitem__)
    assert table.arrival(first) < table.arrival(1 - first)
