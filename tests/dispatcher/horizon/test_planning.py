"""When a plan recalls a vehicle."""

from tests.dispatcher.harness import START, Harness, task


def recalls_for(price):
    harness = Harness()
    harness.report("V", location="B1")
    harness.dispatched(task(latest=START + 2000))
    harness.offer(task("urgent", "B1", "QC1", delay_per_s=price))
    return [command.type for command in harness.tick()]


def test_a_dispatched_vehicle_is_recalled_only_for_a_clear_gain():
    assert recalls_for(price=5.0) == ["cancel"]
    assert recalls_for(price=0.1) == []
