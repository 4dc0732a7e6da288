import random

import numpy as np
import pytest

from solver.routing import make_way
from solver.routing.end_costs import blocking_costs
from solver.routing.guarantee import coverage
from solver.routing.network import LaneNetwork
from solver.routing.open_lanes import open_lanes
from solver.routing.reservation_table import ReservationTable, VehicleWay
from tests.support.lane_sites import corridor, lane_site
from tests.support.random_lanes import random_nodes, random_site


def ends_after_making_way(network, nodes, target, fixed=()):
    """Fits the moves into a table, which refuses any that breaks a rule."""
    lanes = open_lanes(network, frozenset())
    placement = make_way.Placement(lanes, np.array(nodes), set(fixed), blocking_costs(network))
    if (moves := placement.make_way(0, target, last_resort=True)) is None:
        return None
    table = ReservationTable(lanes, [VehicleWay([node], [], [], 0.0, False) for node in nodes], 0.0, 1.0)
    assert all(table.send(vehicle, node, from_end=True) for vehicle, node in moves)
    return table.ends().tolist()


@pytest.mark.parametrize("last_resort_alone", [False, True])
def test_on_a_covered_layout_any_vehicle_gets_anywhere_from_any_placement(monkeypatch, last_resort_alone):
    if last_resort_alone:
        usual = make_way.Placement._preparations
        monkeypatch.setattr(make_way.Placement, "_preparations", lambda *given: list(usual(*given))[-1:])
    for seed in range(40):
        network, rng = LaneNetwork(random_site(seed)), random.Random(seed)
        nodes = random_nodes(rng, network, coverage(network).most_vehicles)
        target = rng.choice([node for node in range(len(network.locations)) if node != nodes[0]])
        assert ends_after_making_way(network, nodes, target)[0] == target, seed


def test_a_vehicle_backs_out_of_a_dead_end_to_let_the_others_out():
    network = LaneNetwork(corridor())
    nodes = [network.index[name] for name in ("C1", "C2", "Q1")]
    first, *others = (network.names[node] for node in ends_after_making_way(network, nodes, nodes[2]))
    assert first == "Q1" and all(name.startswith("B") for name in others)


def test_on_a_ring_the_vehicles_ahead_are_pushed_round():
    points = {"B1": (0, 0), "A": (30, 0), "C": (60, 0), "D": (60, 30), "Q1": (30, 30), "E": (0, 30)}
    network = LaneNetwork(lane_site(points, "B1>A>C>D>Q1>E>B1"))
    nodes = [network.index[name] for name in ("B1", "A", "C", "D", "Q1")]
    ends = ends_after_making_way(network, nodes, nodes[4])
    assert [network.names[node] for node in ends] == ["Q1", "E", "B1", "A", "C"]


def test_a_fixed_vehicle_is_never_moved():
    network = LaneNetwork(corridor())
    nodes = [network.index[name] for name in ("B1", "C2")]
    assert ends_after_making_way(network, nodes, network.index["Q1"], fixed=[1]) is None
