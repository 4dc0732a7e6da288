"""Cranes and lanes go out of service."""

from dataclasses import replace

from dispatcher.state.events import LaneReported, LocationReported
from solver import Terminal
from solver.model.site import Lane
from tests.dispatcher.harness import LOCATIONS, START, Harness, site


def test_work_at_a_crane_that_is_out_of_service_is_recalled_and_waits(harness):
    command = harness.dispatched()
    harness.handle(LocationReported(location="QC1", time=START, in_service=False))
    harness.answer(command, "cancelled")
    assert harness.wait(20) == []
    assert harness.core.why_waiting("T1") == "QC1 is out of service"
    harness.handle(LocationReported(location="QC1", time=START + 20, in_service=True))
    harness.handle(LocationReported(location="QC1", time=START, in_service=False))
    assert [command.type for command in harness.tick()] == ["dispatch"]


def test_a_closed_lane_changes_who_is_nearest():
    ring = ["QC1", "QC2", "SW1", "B2", "B1"]
    lanes = [Lane(a, b) for a, b in zip(ring, [*ring[1:], ring[0]], strict=True)]
    lanes += [Lane(lane.destination, lane.origin) for lane in lanes]
    harness = Harness(replace(site(), terminal=Terminal(LOCATIONS, lanes=tuple(lanes))))
    harness.report("beside", location="B1")
    harness.report("further", location="QC2")
    harness.handle(LaneReported(origin="B1", destination="QC1", time=START, open=False))
    harness.handle(LaneReported(origin="B1", destination="SW1", time=START, open=False))
    assert harness.dispatched().vehicle == "further"
    assert harness.refusals() == ["the terminal has no lane from B1 to SW1"]
