"""The vessel call that the demo plays, the rule that it is set beside, and the words about both."""

from adapters.files.instances import Scenario
from adapters.simulator.call_generator import CYCLE_S, generate_call
from adapters.simulator.generator import ShiftSpec
from adapters.simulator.policies import ZONE_SETTINGS, ZONES
from adapters.simulator.scoring.score import Score
from adapters.simulator.world.conditions import ShiftConditions, check_range

CONDITIONS = ShiftConditions(noise=0.15)
RULE = ZONES
RULE_TITLE = "zone control"
MAX_HOURS = 600  # the generator's limit on a crane's moves, at a crane's cycle

_INTRODUCTION = """\
Call:    {moves:,} moves at {cranes} cranes, which set the pace. {vehicles} vehicles share a grid of lanes
         under traffic control. They have the realistic profile, and {noise:.0%} travel noise.
Rule:    Zone control, as is usual in terminals: fixed paths, with the next nodes locked. A free
         vehicle goes to a near crane that has few vehicles. The best of {settings} settings counts."""
_CONCLUSION = """\
In this simulated call a crane made {ours:.1f} moves an hour, against {rule:.1f} under the rule.
The ceiling, for cranes that never wait, is {ceiling:.1f}."""


def demo_call(hours: float) -> Scenario:
    """A call that takes so many hours if no crane waits.

    Its size, its fleet and its seed are the defaults of `generate --grid --moves`, so that it is not a call
    picked for its result.
    """
    check_range("hours", hours, 0.01, MAX_HOURS)
    moves = max(1, round(3600 * hours / CYCLE_S["quay"]))
    return generate_call(ShiftSpec(grid=True, mode="swap"), moves)


def introduction(call: Scenario) -> str:
    problem = call.problem
    return _INTRODUCTION.format(
        moves=len(problem.tasks),
        cranes=len({task.queue for task in problem.tasks}),
        vehicles=len(problem.vehicles),
        noise=CONDITIONS.noise,
        settings=len(ZONE_SETTINGS),
    )


def conclusion(ours: Score, rule: Score) -> str:
    return _CONCLUSION.format(
        ours=ours.crane_moves_per_hour, rule=rule.crane_moves_per_hour, ceiling=ours.ceiling
    )
