import json
import math
from pathlib import Path

import pytest

from adapters.files.config import read_config
from adapters.files.layout_import.roles import guess_role
from adapters.files.layout_import.source import SourceStation
from solver.model.site import Junction, Lane, Location


def node(name, x, y, types=("agv",), **properties):
    listed = [{"vehicleTypeId": each, **properties} for each in types]
    return {"nodeId": name, "nodePosition": {"x": x, "y": y}, "vehicleTypeNodeProperties": listed}


def edge(name, start, end, types=("agv",), **properties):
    listed = [{"vehicleTypeId": each, **properties} for each in types]
    return {"edgeId": name, "startNodeId": start, "endNodeId": end, "vehicleTypeEdgeProperties": listed}


def station(name, *nodes):
    return {"stationId": name, "interactionNodeIds": nodes}


@pytest.fixture
def lif():
    both = ("truck", "agv")
    quay = {
        "layoutId": "quay",
        "nodes": [
            node("a", 0, 0, both, theta=1.5),
            node("b", 30, 0, both),
            node("c", 30, 20, actions=[{"actionType": "startCharging"}]),
        ],
        "edges": [
            edge("ab", "a", "b", both, maxSpeed=2, vehicleOrientation=3.1416),
            edge("bc", "b", "c", maxSpeed=1, vehicleOrientation=1, orientationType="GLOBAL"),
            edge("ca", "c", "a", maxSpeed=2.5, trajectory={"controlPoints": [{}, {}, {}]}),
        ],
        "stations": [station("Crane 1", "a")],
    }
    shed = {"layoutId": "shed", "nodes": [node("s", 60, 0)], "edges": [edge("sb", "s", "b")]}
    return {"layouts": [shed, quay]}


@pytest.fixture
def imported(cli, save):
    """Imports a document, and returns the site and what was printed."""

    def run(content, *flags):
        Path("terminal.toml").unlink(missing_ok=True)
        outcome = cli("import", save(content, "site.lif"), *flags)
        assert (outcome.code, outcome.err) == (0, "")
        return read_config(Path("terminal.toml")).site, outcome.out

    return run


def test_the_largest_layout_is_read_for_the_type_with_most_edges(imported, lif):
    site, said = imported(lif)
    assert site.terminal.locations == (
        Location("Crane 1", "quay", 0, 0, node_id="a", theta_rad=1.5),
        Location("c", "yard", 30, 20, chargers=1),
    )
    assert site.terminal.junctions == (Junction("b", 30, 0),)
    assert site.terminal.lanes == (
        Lane("Crane 1", "b", None, 2, "ab", math.pi),
        Lane("b", "c", None, 1, "bc", 1, "global"),
        Lane("c", "Crane 1", None, 2.5, "ca"),
    )
    assert (site.fleet.speed_empty_mps, site.traffic.enabled, site.traffic.clearance_m) == (2.5, True, 2)
    for line in ("--layout): 'shed'", "--vehicle-type): 'truck'", "straight lines: 'ca'", "'startCharging'"):
        assert f"{line}\n" in said


def test_the_user_chooses_layouts_and_a_vehicle_type(imported, lif):
    site, said = imported(lif, "--vehicle-type", "truck")
    assert [lane.edge_id for lane in site.terminal.lanes] == ["ab"]
    assert "nodes of other vehicle types: 'c'\n" in said
    site, _ = imported(lif, "--layout", "shed", "--layout", "quay")
    assert [lane.edge_id for lane in site.terminal.lanes] == ["sb", "ab", "bc", "ca"]


def test_numbers_may_be_strings_and_the_file_may_be_utf_16(imported, lif):
    quoted = json.loads(json.dumps(lif), parse_int=str, parse_float=str)
    assert imported(json.dumps(quoted).encode("utf-16")) == imported(lif)


def test_angles_beyond_a_full_turn_mean_degrees(imported, lif):
    lif["layouts"][1]["nodes"][0] = node("a", 0, 0, theta=270)
    site, said = imported(lif)
    assert site.terminal.locations[0].theta_rad == pytest.approx(-math.pi / 2)
    assert "Angles are in degrees" in said


def test_of_several_edges_between_two_nodes_the_quickest_is_kept(imported, lif):
    lif["layouts"][1]["edges"] += [
        edge("quick", "b", "c", maxSpeed=2),
        edge("loop", "b", "b"),
        edge("shut", "b", "a", loadRestriction={"loaded": False, "unloaded": False}),
    ]
    site, said = imported(lif)
    assert [lane.edge_id for lane in site.terminal.lanes] == ["ab", "quick", "ca"]
    for line in ("same two nodes: 'bc'", "to itself: 'loop'", "loaded nor empty: 'shut'"):
        assert f"{line}\n" in said


def test_each_station_gets_one_node_of_its_own(imported, lif):
    lif["layouts"][1]["stations"] += [station("wide", "a", "b"), station("twin", "a"), station("far", "s")]
    site, said = imported(lif)
    assert {place.id: place.node_id for place in site.terminal.locations} == {
        "Crane 1": "a",
        "c": None,
        "wide": "b",
    }
    for line in ("of the stations: 'wide'", "node of another: 'twin'", "no node in the layout: 'far'"):
        assert f"{line}\n" in said


def test_without_stations_two_nodes_stand_in(imported):
    nodes = [node("m", 5, 0, ()), node("r", 9, 0, ()), node("l", 0, 0, ())]
    edges = [edge(a + b, a, b, ()) for a, b in ("lm", "mr", "rl")]
    site, _ = imported({"layouts": [{"layoutId": 1, "nodes": nodes, "edges": edges}]})
    assert [(place.id, place.kind) for place in site.terminal.locations] == [("l", "quay"), ("r", "yard")]


def test_any_id_survives_as_the_node_id(imported):
    names = ["a/1", "a+1", "a_1", "a#1", 'x"\n[fleet]\\ $mode {lanes}\x7f🚢', " ", "S"]
    nodes = [node(name, 10 * n, 0) for n, name in enumerate(names)]
    edges = [edge(f"{name}>", name, names[n - 1]) for n, name in enumerate(names)]
    layout = {"layoutId": "L", "nodes": nodes, "edges": edges, "stations": [station("S", "a/1")]}
    terminal = imported({"layouts": [layout]})[0].terminal
    places = [*terminal.locations, *terminal.junctions]
    assert [place.node_id or place.id for place in places] == names
    assert [place.id for place in places[:4]] == ["S", "a_1_2", "a_1", "a_1_3"]
    assert [lane.edge_id for lane in terminal.lanes] == [f"{name}>" for name in names]


@pytest.mark.parametrize(
    ("old", "new", "flags", "message"),
    [
        ('"x": 60', '"x": "6,0"', [], "layouts[0].nodes[0].nodePosition.x: should be a number, not '6,0'"),
        ('"x": 60', '"x": NaN', [], "layouts[0].nodes[0].nodePosition.x: should be a finite number"),
        ('"startNodeId": "s"', '"startNodeId": "t"', [], "layouts[0].edges[0].startNodeId: unknown node 't'"),
        ('"shed"', '"quay"', [], "2 layouts have the id 'quay'"),
        ('"layouts"', '"origins"', [], "origins: this is LIF 2"),
        ('"layouts"', '"terminal"', [], "layouts: is missing"),
        ("", "", ["--layout", "roof"], "--layout: there is no 'roof'; the choices are 'shed', 'quay'"),
        ("", "", ["--vehicle-type", "x"], "--vehicle-type: there is no 'x'; the choices are 'truck', 'agv'"),
        ("", "", ["--layout", "shed"], "left out: edges to other layouts: 'sb'"),
    ],
)
def test_a_wrong_file_is_refused_with_the_field_and_the_cause(cli, save, lif, old, new, flags, message):
    outcome = cli("import", save(json.dumps(lif).replace(old, new)), *flags)
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("STS04", "cranes"),
        ("quayCrane_2", "cranes"),
        ("Yard crane 2", "blocks"),
        ("Discharge lane", "blocks"),
        ("Posts", "blocks"),
        ("N_CHARGER", "chargers"),
        ("BatterySwap1", "swap-stations"),
    ],
)
def test_a_role_is_guessed_from_whole_words(name, role):
    assert guess_role(SourceStation(name, ()), ruled_out=()) == role
