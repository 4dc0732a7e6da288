"""What a vehicle does without work."""

from tests.dispatcher.harness import START, Harness, task


def test_a_vehicle_without_work_leaves_the_station_for_the_coming_work():
    harness = Harness()
    harness.report("V", location="SW1")
    harness.offer(task(origin="QC2", earliest=START + 5000))
    assert [(command.type, command.location) for command in harness.tick()] == [("park", "B2")]


def test_a_vehicle_with_no_task_leaves_the_crane_after_a_while():
    harness = Harness(clear_after_s=120)
    harness.report("V", location="QC2")
    assert harness.wait(110) == []
    park = harness.wait(20)[0]
    assert (park.type, park.location) == ("park", "B2")
    harness.answer(park, "failed")
    assert harness.wait(600) == [] and harness.alerts() == {("vehicle_stalled", "V")}
