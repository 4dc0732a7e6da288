from math import inf

import pytest

from adapters.files.queue_figures import moves_per_hour, queue_figures
from solver.model.plan import Plan, Stop, Visit
from tests.support.builders import problem, task


def figures(*, latest=inf, **times):
    """Those of a load that takes 30 s to pick up at a block and 20 s to drop at its crane."""
    load = task("T1", "B1", "QC1", -inf, latest=latest, queue="Q", seq=1)
    end = times["at_crane"] + 20
    visit = Visit(stop=Stop("task", "T1"), end=end, soc_on_arrival=1, soc_after=1, **times)
    unserved = task("T2", queue="other", seq=1)
    return queue_figures(Plan(visits={"V": (visit,)}, cost=None), problem(tasks=[load, unserved]))


@pytest.mark.parametrize(
    ("delay_s", "split"), [(300, (50, 70, 180)), (150, (0, 50, 100)), (40, (0, 0, 40)), (0, (0, 0, 0))]
)
def test_a_crane_s_waiting_is_split_by_where_the_vehicle_was(delay_s, split):
    [queue] = figures(leave=50, arrive=130, start=170, at_crane=300, delay_s=delay_s).values()
    assert queue.wait_s == dict(zip(("no_vehicle", "block", "driving"), split, strict=True))
    assert (queue.finish, moves_per_hour(queue)) == (320, pytest.approx(3600 / (20 + delay_s)))


def test_the_delay_of_a_task_with_a_window_ends_at_its_pick_up():
    queue = figures(latest=40, leave=50, arrive=130, start=170, at_crane=300, delay_s=130)["Q"]
    assert queue.wait_s == {"no_vehicle": 10, "block": 40, "driving": 80}
