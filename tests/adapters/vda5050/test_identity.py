"""Which vehicle has which id, and vehicles that are retired."""

from dataclasses import replace

import pytest

from adapters.schema.errors import InputError
from dispatcher.state.events import Override
from tests.adapters.vda5050.harness import Vda5050Harness
from tests.adapters.vda5050.vehicle import Vehicle
from tests.dispatcher.harness import task


def places(harness):
    return {name: record.location for name, record in harness.core.state.vehicles.items()}


def test_two_makers_share_a_serial_number_whoever_speaks_first_after_a_restart(harness):
    harness.connection(Vehicle(maker="other", version=harness.version), "ONLINE")
    first, second = harness.add(), harness.add(maker="other", at=(300, 30))
    harness.restart()
    harness.hear(second)
    harness.hear(first)
    assert places(harness) == {"AGV1": "B1", "other.AGV1": "B2"}
    harness.offer(task("T1"), task("T2", origin="QC2", destination="B1"))
    harness.run_until(lambda: not harness.core.open_tasks)
    assert (first.performed[0], second.performed[0]) == (("pick", "QC1"), ("pick", "QC2"))
    harness.connection(second, "OFFLINE")
    assert (harness.status("AGV1"), harness.status("other.AGV1")) == ("ready", "offline")


def test_a_vehicle_in_a_store_without_manufacturers_keeps_its_id():
    harness = Vda5050Harness()
    vehicle = harness.add()
    harness.stored.apply(replace(harness.stored.vehicles["AGV1"], manufacturer=None))
    harness.restart()
    harness.hear(vehicle)
    harness.add(maker="other", at=(300, 30))
    assert places(harness) == {"AGV1": "B1", "other.AGV1": "B2"}


def test_a_vehicle_changes_its_version_only_after_going_offline():
    harness = Vda5050Harness()
    old = harness.add()
    with pytest.raises(InputError, match="already has this serial number"):
        harness.add(version="3.0.0")
    harness.connection(old, "OFFLINE")
    harness.add(version="3.0.0", at=(300, 30))
    assert (places(harness), harness.status()) == ({"AGV1": "B2"}, "ready")


@pytest.mark.parametrize("restart", [False, True])
def test_a_retired_vehicle_is_stopped_keeps_its_id_and_can_be_restored(restart):
    harness = Vda5050Harness()
    vehicle = harness.add(at=(100, 0))
    harness.offer(task())
    harness.pass_time(2, moving=False)
    harness.handle(Override(action="retire", vehicle="AGV1"))
    harness.deliver()
    if restart:
        harness.restart()
    harness.connection(vehicle, "CONNECTION_BROKEN")
    harness.add(maker="other", at=(300, 30))
    harness.reach("done")
    assert (list(places(harness)), vehicle.busy, vehicle.performed) == (["other.AGV1"], False, [])
    harness.handle(Override(action="restore", vehicle="AGV1"))
    harness.hear(vehicle)
    harness.offer(task("T2"))
    harness.handle(Override(action="pin", task_id="T2", vehicle="AGV1"))
    harness.reach("done", "T2")
    assert len(vehicle.performed) == 2
