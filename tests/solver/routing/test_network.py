import pytest

from solver import InvalidProblem, Location, Site, Terminal, Traffic
from solver.model.validation import check_site
from solver.routing.guarantee import coverage
from solver.routing.network import LaneNetwork
from tests.support.lane_sites import corridor, lane_site, two_roads


def exclusions(site):
    network = LaneNetwork(site)
    names = network.names + [f"{network.names[a]}>{network.names[b]}" for a, b in network.ends]
    return {
        frozenset((names[one], names[other]))
        for one, others in enumerate(network.excluded)
        for other in others
    }


def pairs(text):
    return {frozenset(pair.split("|")) for pair in text.split()}


def test_lanes_that_cross_exclude_each_other_and_lanes_that_meet_do_not():
    points = {"B1": (0, 0), "B2": (10, 10), "C": (0, 10), "D": (10, 0)}
    assert exclusions(lane_site(points, "B1>B2>C>D")) == pairs("B1>B2|C>D")


def test_the_two_directions_of_a_road_exclude_each_other():
    assert exclusions(lane_site({"B1": (0, 0), "B2": (10, 0)}, "B1-B2")) == pairs("B1>B2|B2>B1")


@pytest.mark.parametrize(("clearance_m", "expected"), [(3, ""), (3.1, "B1>B2|C>D B1>B2|C B1>B2|D")])
def test_only_what_is_closer_than_the_clearance_is_excluded(clearance_m, expected):
    points = {"B1": (0, 0), "B2": (100, 0), "C": (80, 3), "D": (90, 3)}
    assert exclusions(lane_site(points, "B1>B2 C>D", clearance_m=clearance_m)) == pairs(expected)


def test_a_lane_over_a_node_excludes_it_but_a_block_drawn_on_its_junction_does_not():
    points = {"A": (0, 0), "M": (5, 0), "J": (10, 0), "B1": (10, 0)}
    assert exclusions(lane_site(points, "A>J>B1")) - pairs("A|M") == pairs("A>J|M")


def test_the_guarantee_counts_sidings_whole_and_keeps_a_position_free_on_a_through_lane():
    assert coverage(LaneNetwork(corridor())).most_vehicles == 3
    assert coverage(LaneNetwork(corridor(B1=4))).most_vehicles == 6
    assert coverage(LaneNetwork(two_roads(B1=3, B2=3, Q1=3))).most_vehicles == 6


def test_the_guarantee_names_what_it_does_not_cover():
    points = {"B1": (0, 0), "B2": (30, 0), "B3": (60, 0), "J": (15, 2)}
    found = coverage(LaneNetwork(lane_site(points, "B1-B2 B2>B3", clearance_m=4)))
    assert (found.cut_off, found.crowded) == (("B3", "J"), ("B1", "J"))


def test_traffic_control_needs_lanes():
    with pytest.raises(InvalidProblem, match=r"traffic\.enabled: traffic control needs terminal\.lanes"):
        check_site(Site(Terminal((Location("B1", "yard", 0, 0),)), traffic=Traffic(enabled=True)))


def test_two_vehicles_are_kept_from_both_ends_of_an_aisle_in_which_they_could_not_pass():
    points = {"B1": (0, 0), "E1": (30, 1), "E2": (60, 1), "W1": (45, -1), "W2": (75, -1), "B2": (105, 0)}
    points |= {"B3": (-30, 0), "B4": (135, 0)}
    found = exclusions(lane_site(points, "B1>E1>E2>B2>W2>W1>B1 B3-B1 B2-B4", clearance_m=3))
    assert pairs("E1|W1 E1|W2 E2|W2") <= found


def test_a_siding_that_blocks_its_own_way_out_has_room_for_one():
    points = {"B1": (0, 0), "J": (30, 0), "B2": (15, 2), "B3": (-30, 0), "B4": (-60, 0)}
    roads = "B1>B2>J>B1 B1-B3-B4"
    assert [
        LaneNetwork(lane_site(points, roads, {"B2": 3}, clearance_m=metres)).room[1] for metres in (0, 3)
    ] == [3, 1]
