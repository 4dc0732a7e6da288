"""The ALNS loop for synchronised routes, with its tables of operators."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from solver.alns.alns import ACCEPTED, IMPROVED, NEW_BEST, SEGMENT, roulette_select, update_weights
from solver.alns.solution.problem_data import EPSILON
from solver.alns.synchronised.arc_estimates import differentiate
from solver.alns.synchronised.destroy import chain_removal, crane_removal, rival_removal, string_removal
from solver.alns.synchronised.evaluation import play
from solver.alns.synchronised.links import undo_changes
from solver.alns.synchronised.local_search import change_recharge, relocate
from solver.alns.synchronised.repair import forced_assignment, noisy_assignment
from solver.alns.synchronised.tables import Workspace
from solver.compiled.jit import by_reference, entry_point, kernel
from solver.compiled.rng import below, uniform
from solver.compiled.switch import switch
from solver.compiled.tables import NONE

REACTION = 0.1


@dataclass(frozen=True)
class ArcOperator:
    """A line of the tables below."""

    name: str  # its key in `Statistics.operator_weights`
    kernel: Callable[[Workspace], None]
    share: float  # how often it is drawn, relative to the others and before the adaptive weights


# Each iteration draws one move, and then one repair for the arcs that the move removed.
ARC_MOVES = (
    ArcOperator("rival_arcs", rival_removal, 2.0),
    ArcOperator("chain_arcs", chain_removal, 1.0),
    ArcOperator("string_arcs", string_removal, 0.5),
    ArcOperator("crane_arcs", crane_removal, 0.5),
    ArcOperator("relocate", relocate, 0.3),
    ArcOperator("recharge", change_recharge, 0.3),
)
ARC_REPAIRS = (
    ArcOperator("noisy_assignment", noisy_assignment, 1.0),
    ArcOperator("forced_assignment", forced_assignment, 1.0),
)

_call_move = switch([operator.kernel for operator in ARC_MOVES])
_call_repair = switch([operator.kernel for operator in ARC_REPAIRS])


@kernel
def _keep(workspace: Workspace, cost: float) -> bool:
    """Makes the routes that were just played the accepted ones. Returns whether they are the best so far."""
    evaluation, current, stats = workspace.evaluation, workspace.current, workspace.stats
    played, unserved = evaluation.timetable, len(evaluation.turns) - evaluation.totals.served
    for handover in range(len(current.handovers)):
        current.handovers[handover], current.played[handover] = (
            played.handovers[handover],
            played.played[handover],
        )
    for node in range(len(current.nodes)):
        current.nodes[node] = played.nodes[node]
    differentiate(workspace, evaluation.totals.played)
    stats.cost, workspace.iteration.unserved = cost, unserved
    if (unserved, cost) >= (stats.best_unserved, stats.best_cost - EPSILON):
        return False
    stats.best_unserved, stats.best_cost = unserved, cost
    for node in range(len(current.nodes)):
        best, timed = workspace.best[node], current.nodes[node]
        best.next, best.station, best.level = evaluation.links[node].next, timed.station, timed.level
    return True


@kernel
def _accept(workspace: Workspace) -> float:
    """Keeps or undoes the changed links by simulated annealing, and returns the move's score.

    Serving more tasks beats any cost.
    """
    evaluation, iteration, before = workspace.evaluation, workspace.iteration, workspace.stats.cost
    limit = before + iteration.threshold
    cost = play(evaluation, math.inf if iteration.unserved else limit)
    unserved = len(evaluation.turns) - evaluation.totals.served
    if cost == math.inf or (unserved, cost) >= (iteration.unserved, limit):
        undo_changes(workspace)
        return 0.0
    if _keep(workspace, cost):
        return NEW_BEST
    return 0.0 if abs(cost - before) <= EPSILON else IMPROVED if cost < before else ACCEPTED


@entry_point
def adopt(workspace: Workspace) -> int:
    """Accepts the routes in the links. If they break a rule, it returns the task at fault, and else NONE."""
    workspace = by_reference(workspace)
    cost = play(workspace.evaluation, math.inf)
    if cost < math.inf:
        _keep(workspace, cost)
    return workspace.evaluation.totals.failed


@entry_point
def improve(workspace: Workspace, iterations: int) -> None:
    """Runs some iterations at the temperature in `workspace.iteration`."""
    workspace = by_reference(workspace)
    iteration, stats, rng = workspace.iteration, workspace.stats, workspace.rng
    for _ in range(iterations):
        stats.iterations += 1
        iteration.seed, iteration.cuts, iteration.changes = below(rng, len(workspace.evaluation.turns)), 0, 0
        iteration.threshold = EPSILON - iteration.temperature * math.log(1.0 - uniform(rng))
        move, repair = roulette_select(workspace.moves, rng), roulette_select(workspace.repairs, rng)
        if workspace.current.nodes[iteration.seed].vehicle == NONE:
            relocate(workspace)
        else:
            _call_move(move, workspace)
        repaired = iteration.cuts > 1
        if repaired:
            _call_repair(repair, workspace)
        score = _accept(workspace) if iteration.changes else 0.0
        workspace.moves[move].score += score
        workspace.moves[move].uses += 1
        workspace.repairs[repair].score += score * repaired
        workspace.repairs[repair].uses += repaired
        if stats.iterations % SEGMENT == 0:
            update_weights(workspace.moves, REACTION)
            update_weights(workspace.repairs, REACTION)
