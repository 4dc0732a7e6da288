"""What each command becomes."""

from dataclasses import replace
from math import inf

import pytest
from pydantic import ValidationError

from adapters.settings.vda5050 import Vda5050Settings
from dispatcher.state.events import LaneReported
from tests.adapters.vda5050.harness import RING, Vda5050Harness, route
from tests.dispatcher.harness import START, site, task


def parameters(order):
    actions = [action for node in order["nodes"] for action in node["actions"]]
    return [{each["key"]: each["value"] for each in action["actionParameters"]} for action in actions]


def close(harness, origin, destination):
    harness.handle(LaneReported(origin=origin, destination=destination, time=harness.now, open=False))


def test_a_dispatch_is_one_order_with_a_pick_and_a_drop(harness):
    vehicle = harness.add()
    harness.offer(task())
    harness.reach("done")
    first, order = harness.orders()
    assert route(first) == ["B1", "QC1", "(QC1:pick)", "(B2:drop)"]
    assert route(order) == ["QC1", "QC1:pick", "B2:drop"]
    assert {node["nodePosition"]["mapId"] for node in order["nodes"]} == {"berth"}
    assert (order["version"], order["manufacturer"], order["serialNumber"]) == (
        harness.version,
        "acme",
        "AGV1",
    )
    assert parameters(order) == [
        {"stationType": "floor", "stationName": name, "loadType": "container", "loadId": "T1"}
        for name in ("QC1", "B2")
    ]
    assert vehicle.performed == [("pick", "QC1"), ("drop", "B2")]
    assert harness.history() == ["accepted", "assigned", "loaded", "done"]
    assert harness.core.state.vehicles["AGV1"].location == "B2"


@pytest.mark.parametrize(("at", "approach"), [((0, 30), ["B1", "QC1"]), ((0, 0), ["QC1"])])
def test_the_pick_is_not_released_before_earliest(harness, at, approach):
    vehicle = harness.add(at=at)
    harness.offer(task(earliest=START + 9))
    harness.run_until(lambda: len(harness.orders()) == 2)
    first, update = harness.orders()
    assert route(first) == [*approach, "(QC1:pick)", "(B2:drop)"]
    assert route(update) == ["QC1", "QC1:pick", "B2:drop"]
    assert update["nodes"][0] == first["nodes"][len(approach) - 1]
    assert (update["orderId"], update["orderUpdateId"]) == (first["orderId"], 1)
    assert update["timestamp"] == "1970-01-01T00:16:49.000Z"
    harness.reach("done")
    assert not vehicle.rejected


@pytest.mark.parametrize(
    "fields", [{"latest": -inf}, {"latest": START + 60}, {"latest": inf, "queue": "Q", "seq": 1}], ids=str
)
def test_a_task_without_earliest_is_released_by_distance_alone(harness, fields):
    harness.add()
    harness.offer(replace(task(), earliest=-inf, **fields))
    harness.pass_time(2, moving=False)
    assert route(harness.orders()[-1]) == ["QC1", "QC1:pick", "B2:drop"]
    harness.reach("done")


def test_the_pick_is_released_to_a_vehicle_that_is_still_on_its_way(harness):
    vehicle = harness.add(at=(40, 0))
    harness.offer(task(earliest=START + 5))
    harness.pass_time(7, moving=False)
    assert vehicle.update == 1
    harness.reach("done")
    assert not vehicle.rejected


def test_a_task_may_end_where_it_begins(harness):
    harness.add(at=(0, 0))
    harness.offer(task(destination="QC1"))
    harness.reach("done")
    assert route(harness.orders()[-1]) == ["QC1", "QC1:pick", "QC1:drop"]


def test_an_order_begins_where_the_vehicle_stands(harness):
    harness.add(at=(12.5, 28))
    harness.offer(task())
    harness.reach("done")
    first = harness.orders()[0]["nodes"][0]
    assert (first["nodeId"], first["nodePosition"]["x"], first["nodePosition"]["y"]) == (
        "AGV1-1.start",
        12.5,
        28,
    )


def test_orders_follow_the_lanes_and_their_speed_limits(harness):
    harness = Vda5050Harness(RING, harness.version)
    harness.add()
    harness.offer(task())
    harness.reach("done")
    _, order = harness.orders()
    key = "maximumSpeed" if harness.version == "3.0.0" else "maxSpeed"
    assert route(order) == ["QC1", "QC1:pick", "J", "QC2", "B2:drop"]
    assert [edge.get(key) for edge in order["edges"]] == [None, 2.0, None, None]
    assert [edge["sequenceId"] for edge in order["edges"]] == [3, 5, 7, 9]
    assert all(("startNodeId" in edge) == (harness.version != "3.0.0") for edge in order["edges"])


def test_a_vehicle_between_nodes_does_not_turn_round_on_a_one_way_lane():
    harness = Vda5050Harness(RING)
    harness.add(at=(10, 0))
    harness.offer(task())
    harness.reach("loaded")
    assert route(harness.orders()[0])[:6] == ["AGV1-1.start", "J", "QC2", "B2", "B1", "QC1"]


def test_on_a_two_way_lane_it_takes_the_shorter_way():
    harness = Vda5050Harness(RING)
    harness.add(at=(500, 30))
    harness.offer(task(origin="B2", destination="B1"))
    harness.reach("done")
    assert route(harness.orders()[0]) == ["AGV1-1.start", "B2", "(B2:pick)", "(B1:drop)"]


def test_a_lane_that_closes_before_the_release_is_avoided():
    harness = Vda5050Harness(RING)
    harness.add()
    harness.offer(task(earliest=START + 9))
    harness.run_until(harness.orders)
    close(harness, "J", "QC2")
    harness.reach("done")
    assert route(harness.orders()[-1]) == ["QC1", "QC1:pick", "J", "B2:drop"]


def test_with_no_way_left_the_task_is_given_back():
    harness = Vda5050Harness(RING)
    vehicle = harness.add()
    harness.offer(task(earliest=START + 9))
    harness.run_until(harness.orders)
    close(harness, "QC1", "J")
    harness.run_until(lambda: not vehicle.busy)
    assert harness.record().status == "accepted"
    assert not vehicle.performed


def test_a_vehicle_with_no_way_off_its_lane_fails_the_command_and_says_why():
    harness = Vda5050Harness(RING)
    harness.add(at=(280, 30))
    close(harness, "B1", "QC1")
    harness.offer(task(origin="B2"))
    harness.run_until(harness.refusals)
    assert harness.refusals() == ["vehicle AGV1: order AGV1-1: no open lanes lead from where it stands to B2"]
    assert harness.history() == ["accepted", "assigned", "accepted"]
    assert not harness.orders()


def test_a_vehicle_without_coordinates_is_sent_node_names_alone():
    harness = Vda5050Harness(RING)
    vehicle = harness.add()
    vehicle.extra, vehicle.last_node = {"agvPosition": None}, ("B2", 0)
    harness.hear(vehicle)
    harness.offer(task())
    harness.reach("done")
    assert route(harness.orders()[0])[:3] == ["B2", "B1", "QC1"]
    assert not any("nodePosition" in node for node in harness.orders()[0]["nodes"])


def test_a_charge_lasts_until_its_level_and_is_then_stopped(harness):
    harness = Vda5050Harness(site("hybrid"), harness.version)
    vehicle = harness.add(percent=60)
    harness.pass_time(10)
    assert route(harness.orders()[0]) == ["B1:startCharging"]
    assert vehicle.charging
    assert harness.core.state.vehicles["AGV1"].latest_command.progress == "accepted"
    vehicle.percent = 100
    harness.pass_time()
    assert not vehicle.charging
    assert harness.core.state.vehicles["AGV1"].latest_command.progress == "done"


def test_a_charge_that_is_cut_short_is_ordered_again():
    harness = Vda5050Harness(site("charge"))
    vehicle = harness.add(percent=20)
    harness.run_until(lambda: vehicle.charging)
    vehicle.charging = False
    harness.hear(vehicle)
    harness.run_until(lambda: vehicle.charging)
    assert [kind for kind, _ in vehicle.performed] == ["startCharging"] * 2


def test_a_low_vehicle_swaps_and_then_parks_near_the_work(harness):
    vehicle = harness.add(at=(300, 30), percent=30)
    harness.offer(task(earliest=START + 5000))
    harness.pass_time(15)
    assert [route(order) for order in harness.orders()] == [["B2", "SW1:swapBattery"], ["SW1", "B1"]]
    record = harness.core.state.vehicles["AGV1"]
    assert (record.soc, record.location, record.latest_command.progress) == (1.0, "B1", "done")
    assert vehicle.performed == [("swapBattery", "SW1")]


def test_a_swap_that_fails_is_tried_again():
    harness = Vda5050Harness()
    vehicle = harness.add(at=(300, 30), percent=30)
    vehicle.failing = {"swapBattery"}
    harness.run_until(lambda: any(each["actionStatus"] == "FAILED" for each in vehicle.actions.values()))
    vehicle.failing = set()
    harness.run_until(lambda: vehicle.percent == 100, seconds=150)


def test_actions_and_their_parameters_are_configurable():
    settings = {
        "pick": {"loadType": "EPAL", "stationName": "", "duration": "{duration_s}", "kg": "{weight_kg}"},
        "swap_action": "changePack",
        "swap": {"bay": "{location}", "doors": [1, 2], "for": "{task}"},
    }
    harness = Vda5050Harness(settings=settings)
    harness.add(at=(300, 30), percent=30)
    harness.offer(task("{location}"))
    harness.reach("done", "{location}")
    swap, dispatch = harness.orders()[0], harness.orders()[-1]
    assert route(swap)[-1] == "SW1:changePack"
    assert parameters(swap) == [{"bay": "SW1", "doors": [1, 2]}]
    expected = {
        "stationType": "floor",
        "loadType": "EPAL",
        "loadId": "{location}",
        "duration": 30,
        "kg": 20_000,
    }
    assert parameters(dispatch)[0] == expected


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"pick": {"loadId": "{tsak}"}}, "none of the placeholders"),
        ({"drop": {"height": None}}, "cannot be null"),
        ({"interface": "uagv/#"}, "cannot hold '/'"),
        ({"alow": ["AGV1"]}, "did you mean 'allow'"),
    ],
)
def test_mistakes_in_the_settings_are_named(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        Vda5050Settings.model_validate(settings)
