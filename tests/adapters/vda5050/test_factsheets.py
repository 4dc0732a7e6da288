"""A vehicle is sent only what it supports."""

import pytest

from dispatcher.state.events import Override
from tests.adapters.vda5050.factsheets import ACTIONS, factsheet, without
from tests.adapters.vda5050.harness import RING, Vda5050Harness, route
from tests.dispatcher.harness import site, task

ONCE = [("pick", "QC1"), ("drop", "B2")]


def sent_types(harness):
    nodes = [node for order in harness.orders() for node in order["nodes"]]
    holders = nodes + [payload for _, payload in harness.sent]
    return {action["actionType"] for holder in holders for action in holder.get("actions", ())}


@pytest.mark.parametrize(("sheet", "heard", "requests"), [({}, True, 0), (None, True, 1), (None, False, 3)])
def test_a_missing_factsheet_is_requested(sheet, heard, requests):
    harness = Vda5050Harness()
    harness.loses = lambda topic, _: topic == "instantActions" and not heard
    harness.add(factsheet=sheet)
    harness.offer(task())
    harness.pass_time(100)
    assert (len(harness.instants("factsheetRequest")), harness.record().status) == (requests, "done")


def test_the_first_order_waits_a_moment_for_the_factsheet():
    harness = Vda5050Harness(site("hybrid"))
    vehicle = harness.add(percent=20)
    harness.tick(0.2)
    assert harness.core.state.vehicles["AGV1"].live_command.command.type == "swap"
    harness.publish_factsheet(vehicle, factsheet(actions=without("swapBattery")))
    harness.run_until(lambda: vehicle.charging)
    assert "swapBattery" not in sent_types(harness)


@pytest.mark.parametrize("told_by", ["factsheet", "rejection"])
def test_a_vehicle_that_cannot_swap_is_charged(harness, told_by):
    harness = Vda5050Harness(site("hybrid"), harness.version)
    sheet = factsheet(harness.version, without("swapBattery")) if told_by == "factsheet" else None
    vehicle = harness.add(percent=20, factsheet=sheet)
    vehicle.unknown = {"swapBattery"}
    harness.run_until(lambda: vehicle.charging, seconds=15)
    assert harness.core.state.vehicles["AGV1"].unsupported == ("swap",)
    assert len(vehicle.rejected) == (sheet is None)


@pytest.mark.parametrize("actions", [without("pick"), {**ACTIONS, "pick": ["EDGE"]}])
def test_a_vehicle_that_cannot_pick_gets_no_task(harness, actions):
    harness.add(factsheet=factsheet(harness.version, actions))
    other = harness.add("AGV2", at=(300, 30))
    harness.offer(task())
    harness.reach("done")
    assert (harness.status(), harness.errors()) == ("fault", ("its factsheet lists no pick on a node",))
    assert (other.performed, len(harness.first_orders())) == (ONCE, 1)


@pytest.mark.parametrize(("kind", "action"), [("swap", "swapBattery"), ("charge", "startCharging")])
def test_recharging_that_is_only_instant_is_sent_on_arrival(harness, kind, action):
    harness = Vda5050Harness(site(kind), harness.version)
    sheet = factsheet(harness.version, {**ACTIONS, action: ["INSTANT"]})
    vehicle = harness.add(at=(300, 0), percent=20, factsheet=sheet)
    harness.run_until(lambda: vehicle.performed)
    harness.pass_time(3)
    vehicle.percent = 100
    harness.pass_time(3)
    assert vehicle.performed == [(action, route(harness.orders()[0])[-1])]
    assert (len(harness.instants(action)), vehicle.charging, harness.refusals()) == (1, False, [])


@pytest.mark.parametrize("listed", [True, False])
def test_optional_fields_are_sent_only_if_they_are_listed(harness, listed):
    harness = Vda5050Harness(RING, harness.version)
    speed = "maximumSpeed" if harness.version == "3.0.0" else "maxSpeed"
    optional = [f"order.edges.{speed}", "order.nodes.nodePosition.allowedDeviationXY"] if listed else []
    harness.add(factsheet=factsheet(harness.version, optional=optional))
    harness.offer(task())
    harness.reach("done")
    assert [word in str(harness.orders()) for word in (speed, "allowedDeviation")] == [listed, listed]


def test_an_action_has_the_parameters_and_the_blocking_type_that_are_listed():
    harness, sheet = Vda5050Harness(), factsheet()
    listed = {"actionParameters": [{"key": "loadId"}, {"key": "lhd"}], "blockingTypes": ["NONE", "SOFT"]}
    sheet["protocolFeatures"]["agvActions"][0] |= listed
    harness.add(factsheet=sheet)
    harness.offer(task())
    harness.reach("done")
    (pick,) = harness.orders()[-1]["nodes"][1]["actions"]
    assert (pick["actionParameters"], pick["blockingType"]) == ([{"key": "loadId", "value": "T1"}], "SOFT")


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("arrays", [{"order.nodes": 4}, {"order.edges": 3}, {"state.nodeStates": 5}], ids=str)
def test_a_long_route_is_sent_in_parts(arrays, restarts):
    harness, sheet = Vda5050Harness(RING), factsheet(arrays=arrays)
    vehicle = harness.add(at=(10, 0), factsheet=sheet)
    harness.offer(task(destination="B1"))
    visited = []
    while harness.record().status != "done" and len(visited) < 30:
        harness.pass_time()
        visited.append(vehicle.last_node[0])
        assert len(vehicle.nodes) <= 5
        if restarts:
            harness.restart()
            harness.publish_factsheet(vehicle, sheet)
            harness.hear(vehicle)
    assert max(len(order["nodes"]) for order in harness.orders()) == (
        5 if "state.nodeStates" in arrays else 4
    )
    passed = [node for node, after in zip(visited, [*visited[1:], None], strict=True) if node != after]
    assert passed[-9:] == ["J", "QC2", "B2", "B1", "QC1", "J", "QC2", "B2", "B1"]
    assert (vehicle.performed, vehicle.rejected) == ([("pick", "QC1"), ("drop", "B1")], [])


@pytest.mark.parametrize(
    ("limits", "cause"), [({"arrays": {"order.nodes": 2}}, "too few nodes"), ({"id_length": 8}, "is longer")]
)
def test_a_limit_that_cannot_be_met_is_named(limits, cause):
    harness = Vda5050Harness()
    harness.add(factsheet=factsheet(**limits))
    harness.offer(task())
    harness.run_until(harness.refusals)
    assert cause in harness.refusals()[0]
    assert not harness.orders()


def test_ids_are_shortened_and_orders_are_spaced(harness):
    vehicle = harness.add(factsheet=factsheet(harness.version, id_length=24, interval=3))
    harness.offer(task())
    harness.pass_time(3, moving=False)
    assert vehicle.update == 0
    harness.pass_time(2, moving=False)
    assert vehicle.update == 1
    harness.handle(Override(action="release", task_id="T1"))
    assert [len(action["actionId"]) for action in harness.instants("cancelOrder")] == [24]


def test_a_bad_field_does_not_discard_a_factsheet():
    harness = Vda5050Harness()
    harness.add(factsheet=factsheet(actions=without("swapBattery"), arrays={"order.nodes": "many"}))
    assert "order.nodes" in harness.refusals()[0]
    assert harness.core.state.vehicles["AGV1"].unsupported == ("swap",)
