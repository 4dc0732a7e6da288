from tests.dispatcher.harness import START, task
from tests.dispatcher.strict_terminal import StrictTerminal


def test_a_far_task_is_not_overtaken_for_ever_under_overload():
    """The short tasks alone keep the vehicle busy for an hour."""
    terminal = StrictTerminal(starts=("QC1",))
    ways = [("QC1", "B1"), ("B1", "QC1")]
    terminal.offer(*(task(f"T{n}", *ways[n % 2], earliest=START + 60 * n) for n in range(60)))
    assert terminal.deliver(task("far", "SW1", "QC2"), within_s=1500)
