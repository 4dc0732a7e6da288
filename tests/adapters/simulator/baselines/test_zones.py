"""The zone controller, and the rules that play a scenario with traffic control as ghosts."""

from dataclasses import replace

import pytest

from adapters.files.instances import Scenario, read_scenario
from adapters.schema.errors import InputError
from adapters.simulator import results
from adapters.simulator.baselines.call_rules import Weighted
from adapters.simulator.comparison import Variant
from adapters.simulator.policies import baseline_for, simulate
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.calls import CALLS
from solver import Traffic, Vehicle
from tests.adapters.simulator.harness import paced
from tests.support.builders import problem
from tests.support.lane_sites import corridor

RULE = Weighted(3, 1.6, 100)


@pytest.fixture(scope="module")
def call():
    """The first moves of a call on a grid of lanes."""
    whole = read_scenario(CALLS / "lanes-28.json")
    tasks = tuple(task for task in whole.problem.tasks if task.seq <= 6)
    return replace(whole, problem=replace(whole.problem, tasks=tasks))


def without_traffic(call):
    return replace(call, problem=replace(call.problem, site=replace(call.problem.site, traffic=Traffic())))


def test_zone_control_is_sound_and_slower_than_ghosts(call):
    conditions = ShiftConditions(noise=0.15)
    zones, ghosts = (simulate(call, policy, conditions, rule=RULE) for policy in ("zones", "weighted"))
    assert (zones.problems(), zones.done, zones.traffic) == ([], 48, "controlled")
    assert zones.traffic_wait_s > 0 and zones.crane_moves_per_hour < ghosts.crane_moves_per_hour
    assert ghosts == replace(
        simulate(without_traffic(call), "weighted", conditions, rule=RULE), traffic="ghosts"
    )

    assert results.figures(zones)["Conflicts"] == "0" and "ghosts" in results.figures(ghosts)["Traffic"]
    runs = {Variant("zones", "swap", 28): [zones], Variant("weighted", "swap", 28): [ghosts]}
    columns = {c.header: list(c.cells) for c in results.comparison_table(runs, baseline_for(call)).columns}
    assert (columns["Policy"], columns["Conflicts"]) == (["zones", "weighted (ghosts)"], ["0.0", ""])


def test_zone_control_outlasts_breakdowns_cancellations_and_closed_lanes(call):
    rough = ShiftConditions(1, 0.15, breakdowns=0.1, cancellations=0.1, late=0.1, jitter_s=60, outages=20)
    score = simulate(call, "zones", rough, rule=RULE)
    assert (score.problems(), score.done + score.cancelled, score.breakdowns > 0) == ([], 48, True)


def test_vehicles_take_turns_in_a_dead_end():
    """The crane has room for two, so only the banker's algorithm keeps them from meeting in the corridor."""
    ends = [("Q1", "B1"), ("B2", "Q1"), ("B3", "Q1"), ("Q1", "B2"), ("Q1", "B3"), ("B1", "Q1")]
    tasks = [paced(f"T{seq}", *each, seq=seq) for seq, each in enumerate(ends)]
    vehicles = [Vehicle(f"AGV{n}", f"B{n}", 1.0) for n in (1, 2, 3)]
    given = problem(vehicles, tasks, corridor(Q1=2, B1=2, B2=2, B3=2))
    score = simulate(
        Scenario("test", given, {t.id: 0.0 for t in tasks}), "zones", ShiftConditions(), rule=RULE
    )
    assert (score.problems(), score.done) == ([], 6)


def test_zone_control_needs_traffic_control(call):
    with pytest.raises(InputError, match=r"zones needs `traffic\.enabled`; use one of alns, gangs"):
        simulate(without_traffic(call), "zones", ShiftConditions())
