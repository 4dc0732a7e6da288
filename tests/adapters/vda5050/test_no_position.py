"""A vehicle that reports no position can begin an order only on the node that it last passed."""

import pytest

from dispatcher.state.events import TaskCancelled
from tests.adapters.vda5050.harness import RING, Vda5050Harness
from tests.adapters.vda5050.vehicle import DrivingVehicle
from tests.dispatcher.harness import task

POINTS = {place.id: (place.x, place.y) for place in (*RING.terminal.locations, *RING.terminal.junctions)}


class GuidedVehicle(DrivingVehicle):
    """Knows the nodes by name, and rejects an order that does not begin where it stands."""

    def __init__(self, *args, **fields):
        super().__init__(*args, **fields, at=POINTS["B2"])
        self.last_node, self.extra = ("B2", 0), {"agvPosition": None, "mobileRobotPosition": None}

    def receive(self, topic, message):
        for node in message.get("nodes", ()):
            node["nodePosition"] = dict(zip("xy", POINTS[node["nodeId"]], strict=True))
        super().receive(topic, message)


def sent_off(version="2.1.0"):
    harness = Vda5050Harness(RING, version)
    vehicle = harness.add(kind=GuidedVehicle)
    harness.offer(task())
    harness.pass_time(10)
    return harness, vehicle


def test_a_recalled_vehicle_drives_to_the_end_of_its_base_and_works_on():
    harness, vehicle = sent_off()
    harness.handle(TaskCancelled("T1"))
    harness.reach("cancelled", seconds=130)
    assert (vehicle.at, vehicle.performed) == (POINTS["QC1"], [])
    harness.offer(task("T2", earliest=harness.now))
    harness.reach("loaded", "T2")
    assert not vehicle.rejected


def test_a_command_waits_without_blame_for_the_order_before_it_to_reach_a_node():
    harness = Vda5050Harness(RING)
    vehicle = harness.add(kind=GuidedVehicle)
    nodes = [
        {"nodeId": name, "sequenceId": 2 * i, "released": True, "actions": []}
        for i, name in enumerate(("B2", "B1", "QC1"))
    ]
    vehicle.receive("order", {"orderId": "AGV1-0", "orderUpdateId": 0, "nodes": nodes})
    harness.hear(vehicle)
    harness.offer(task())
    harness.reach("loaded", seconds=130)
    assert (harness.history(), vehicle.rejected) == (["accepted", "assigned", "loaded"], [])


def test_the_wait_for_a_node_has_a_limit():
    harness, _ = sent_off()
    harness.handle(TaskCancelled("T1"))
    harness.pass_time(400, moving=False)
    assert len(harness.instants("cancelOrder")) == 1


@pytest.mark.parametrize(("version", "restart"), [("2.1.0", False), ("3.0.0", True)])
def test_a_released_pick_is_cancelled_at_once_and_the_stranded_vehicle_is_at_fault(version, restart):
    harness, vehicle = sent_off(version)
    harness.run_until(lambda: vehicle.update, seconds=130)
    harness.pass_time(2)
    harness.handle(TaskCancelled("T1"))
    harness.reach("cancelled", seconds=3)
    if restart:
        harness.restart()
    harness.offer(task("T2", earliest=harness.now))
    harness.pass_time(60)
    assert (harness.status(), len(vehicle.rejected), harness.record("T2").failures) == ("fault", 1, 0)
    assert any("must be put on a node" in line for line in harness.errors())

    vehicle.at, vehicle.last_node = POINTS["QC1"], ("QC1", 0)
    harness.reach("loaded", "T2")
