"""Orders speak of nodes and edges as the layout does, with or without traffic control."""

import math
from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from adapters.cli.daemon import _vehicle_protocol
from adapters.files.config import parse_config
from adapters.schema.errors import InputError
from adapters.settings.daemon import DaemonSettings
from solver import Traffic
from tests.adapters.vda5050.factsheets import factsheet
from tests.adapters.vda5050.harness import NAMED, Vda5050Harness
from tests.adapters.vda5050.vehicle import VERSIONS
from tests.dispatcher.harness import task

TRAFFIC = pytest.mark.parametrize("enabled", [False, True])


def carried(version="2.1.0", *, enabled=False, **fields):
    harness = Vda5050Harness(replace(NAMED, traffic=Traffic(enabled=enabled)), version)
    vehicle = harness.add(**fields)
    harness.offer(task())
    harness.reach("done")
    return harness, vehicle


def edges(harness):
    return {edge["edgeId"]: edge for order in harness.orders() for edge in order["edges"]}


@TRAFFIC
@pytest.mark.parametrize("version", VERSIONS)
def test_orders_have_the_layouts_ids_and_states_are_read_through_them(version, enabled):
    harness, vehicle = carried(version, enabled=enabled)
    assert vehicle.performed == [("pick", "B2"), ("drop", "n/4")] and not vehicle.rejected
    assert harness.core.state.vehicles["AGV1"].location == "B2"
    assert edges(harness).keys() == {"e1", "B2-B2", "e2", "n/5-QC2", "QC2-n/4"}
    if not vehicle.v3:
        assert (edges(harness)["e2"]["startNodeId"], edges(harness)["e2"]["endNodeId"]) == ("B2", "n/5")


@TRAFFIC
def test_every_node_but_the_first_of_an_order_has_its_heading(enabled):
    harness, _ = carried(enabled=enabled)
    nodes = [node for order in harness.orders() for node in order["nodes"]]
    headings = {(node["nodeId"], node["nodePosition"].get("theta")) for node in nodes}
    assert headings == {("n/3", None), ("B2", -math.pi / 2), ("n/5", 0.0), ("QC2", None), ("n/4", None)}


@pytest.mark.parametrize(
    ("version", "optional", "written"),
    [
        ("2.1.0", None, {"orientation": 1.0, "orientationType": "GLOBAL"}),
        ("3.0.0", None, {"orientation": 1.0, "orientationType": "GLOBAL"}),
        ("2.0.0", None, {"orientation": 1.0 + math.pi / 2}),
        ("2.1.0", ["order.edges.orientation"], {"orientation": 1.0 + math.pi / 2}),
        ("2.1.0", [], {}),
    ],
)
def test_a_global_orientation_is_made_tangential_for_a_vehicle_that_knows_no_other(
    version, optional, written
):
    harness, _ = carried(version, factsheet=factsheet(version, optional=optional))
    assert {key: value for key, value in edges(harness)["e1"].items() if "orientation" in key} == written
    assert edges(harness)["e2"].get("orientation") == (math.pi if written else None)
    assert ("theta" in harness.orders()[0]["nodes"][1]["nodePosition"]) == (optional is None)


def test_a_vehicle_with_no_position_is_placed_by_the_layouts_id_alone():
    harness = Vda5050Harness(NAMED)
    vehicle = harness.add()
    vehicle.extra, vehicle.last_node = {"agvPosition": None}, ("B2", 0)
    harness.hear(vehicle)
    assert harness.core.state.vehicles["AGV1"].location == "QC1"
    vehicle.last_node = "B1", 0
    harness.hear(vehicle)
    assert harness.status() == "fault"


def start(tmp_path, *, enabled=False, **junction):
    terminal = {
        "locations": [
            {"id": "QC1", "kind": "quay", "x": 0, "y": 0},
            {"id": "B1", "kind": "yard", "x": 9, "y": 0},
        ],
        "junctions": [{"id": "J", "x": 5, "y": 5, **junction}],
        "lanes": [{"from": a, "to": b} for a, b in (("QC1", "J"), ("J", "B1"), ("B1", "QC1"))],
    }
    document = {"terminal": terminal, "energy": {"mode": "charge"}, "traffic": {"enabled": enabled}}
    with capture_logs() as logs:
        _vehicle_protocol(parse_config(document, tmp_path / "t.json"), DaemonSettings(vehicles="vda5050"))
    return [(entry["log_level"], entry["event"]) for entry in logs]


def test_the_daemon_warns_if_traffic_control_is_off(tmp_path):
    assert start(tmp_path) == [("warning", "traffic_control_off")]
    assert start(tmp_path, enabled=True) == []


def test_two_places_with_one_node_id_stop_the_start(tmp_path):
    with pytest.raises(InputError, match="B1 and J both have the node_id 'B1'"):
        start(tmp_path, node_id="B1")
