"""What a vehicle does without work."""

from tests.dispatcher.harness import START, Harness, task


def test_a_vehicle_without_work_leaves_the_station_for_the_coming_work():
    harness = Harness()
    harness.report("V", location="SW1")
    harness.offer(task(origin="QC2", earliest=START + 5000))
    assert [(command.type, command.location) for command in harness.tick()] == [("park", "B2")]
