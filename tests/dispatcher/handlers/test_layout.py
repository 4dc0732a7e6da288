"""The layout changes between two runs, while work is under way."""

import pytest

from tests.dispatcher.harness import LOCATIONS, Harness, site, task


def without(name):
    return site(locations=tuple(place for place in LOCATIONS if place.id != name))


@pytest.mark.parametrize("gone", ["QC1", "B2"])
@pytest.mark.parametrize("progress", ["accepted", "loaded"])
def test_a_load_that_is_delivered_although_its_location_is_gone_is_done(harness, gone, progress):
    command = harness.dispatched(status=progress)
    harness.restart(without(gone))
    harness.answer(command, "loaded", location=None)
    harness.report("far", location="B1")
    harness.wait(60)
    assert (harness.record().status, harness.record().vehicle) == ("held", "near")
    harness.answer(command, "done", location="B1")
    assert harness.record().status == "done"
    harness.wait(5)
    assert harness.dispatched(task("T2", "B1", "QC2", earliest=harness.now))


def test_a_vehicle_keeps_its_task_when_only_the_place_that_it_left_is_gone():
    harness = Harness()
    harness.report("V", location="QC2")
    command = harness.dispatched()
    harness.restart(without("QC2"))
    harness.report("V", location=None)
    harness.wait(20)
    harness.answer(command, "done", location="B2")
    assert harness.history() == ["accepted", "assigned", "done"] and not harness.commands("cancel")


def test_a_vehicle_is_recalled_from_a_station_that_is_gone():
    harness = Harness(site("hybrid"))
    harness.report("V", soc=0.2)
    [swap] = harness.tick()
    harness.restart(site("hybrid", LOCATIONS[:-1]))
    assert [command.cancels for command in harness.commands("cancel")] == [swap.id]
    harness.answer(swap, "cancelled")
    assert [command.type for command in harness.tick()] == ["charge"]
