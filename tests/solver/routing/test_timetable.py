import itertools
import math
import random

import pytest

from solver.routing.network import LaneNetwork
from solver.routing.open_lanes import open_lanes
from solver.routing.timetable import Timetable, VehicleWay
from tests.support.lane_sites import corridor, two_roads
from tests.support.random_lanes import random_nodes, random_site


def timetable_of(network, nodes, closed=()):
    ways = [VehicleWay([node], [], [], 0.0, False) for node in nodes]
    return Timetable(open_lanes(network, network.lanes_named(closed)), ways, 0.0, 1.0)


def names(network, timetable, vehicle):
    return " ".join(network.names[node] for node in timetable.planned()[vehicle][0])


def intervals(network, starts, timetable):
    """Each use of a resource, worked out from the departures alone."""
    for vehicle, (start, (nodes, departures, _, _)) in enumerate(
        zip(starts, timetable.planned(), strict=True)
    ):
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
    timetable, found = timetable_of(network, starts), 0
    for _ in range(60):
        found += timetable.send(
            rng.randrange(len(starts)), rng.randrange(len(network.names)), from_end=rng.random() < 0.7
        )
        if rng.random() < 0.3:
            timetable.retime()
    uses = list(intervals(network, starts, timetable))
    assert found > 0
    for vehicle, resource, start, _ in uses:
        present = [(v, r) for v, r, since, until in uses if v != vehicle and since <= start < until - 1e-9]
        assert not any(other in network.excluded[resource] for _, other in present)
        if resource < len(network.room):
            assert sum(other == resource for _, other in present) < network.room[resource]


def test_a_vehicle_follows_another_rather_than_take_a_long_detour_and_goes_round_one_that_stands():
    network = LaneNetwork(two_roads(Q1=2))
    b1, b2, q1, u2 = (network.index[name] for name in ("B1", "B2", "Q1", "U2"))
    timetable = timetable_of(network, [b1, b2])
    assert timetable.send(0, q1, from_end=False) and timetable.send(1, q1, from_end=False)
    assert names(network, timetable, 0) == names(network, timetable, 1) == "S U1 U2 E Q1"
    timetable.retime()
    assert [way[2][0] for way in timetable.planned()] == [-1, 0]
    assert timetable.planned()[1][1][0] == pytest.approx(20)  # when the first has reached the node after S

    timetable = timetable_of(network, [b1, u2])
    assert timetable.send(0, q1, from_end=False)
    assert names(network, timetable, 0) == "S L1 L2 E Q1"


def test_a_vehicle_enters_a_two_way_road_only_when_the_oncoming_one_has_left_it():
    network = LaneNetwork(corridor())
    b1, b2, q1 = (network.index[name] for name in ("B1", "B2", "Q1"))
    timetable = timetable_of(network, [q1, b1])
    assert not timetable.send(1, q1, from_end=False)
    assert timetable.send(0, b2, from_end=False) and timetable.send(1, q1, from_end=False)
    (*_, left_at), (_, departures, _, _) = timetable.planned()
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
    timetable = Timetable(open_lanes(network, network.lanes_named(closed)), ways, 0.0, 1.0)
    assert timetable.interrupted == {0, 1}
    assert [names(network, timetable, vehicle) for vehicle in range(3)] == ["", "", "R2"]
