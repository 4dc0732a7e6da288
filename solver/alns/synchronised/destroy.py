"""Destroy operators. Each removes a few arcs around the iteration's seed task, and leaves the tasks' times.

Taking a task out of a tight route and putting it into another seldom pays. Reconnecting the ends of several
routes at once does.
"""

from solver.alns.synchronised.arc_estimates import estimate, turn_time
from solver.alns.synchronised.links import is_open
from solver.alns.synchronised.tables import Workspace
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import below, uniform
from solver.compiled.sorting import select, set_rank
from solver.compiled.tables import NONE

FEWEST_CUTS = 3
STRING_ARCS = 3
RANKING_NOISE = 10.0  # temperatures


@inlined
def _cut(workspace: Workspace, node: int) -> None:
    iteration = workspace.iteration
    if node == NONE or iteration.cuts == len(workspace.cuts) or not is_open(workspace, node):
        return
    for number in range(iteration.cuts):
        if workspace.cuts[number] == node:
            return
    workspace.cuts[iteration.cuts] = node
    iteration.cuts += 1


@inlined
def _last_before(workspace: Workspace, vehicle: int, time: float) -> int:
    """The last node of a route that takes its turn before a time."""
    links, node = workspace.evaluation.links, len(workspace.evaluation.turns) + vehicle
    while turn_time(workspace, links[node].next) < time:
        node = links[node].next
    return node


@kernel
def _rank_rivals(workspace: Workspace, task: int, wanted: int) -> int:
    """Brings the nodes of other routes that could best lead to a task to the front. Returns how many."""
    count, time = 0, turn_time(workspace, task)
    own = workspace.current.nodes[task].vehicle
    present = estimate(workspace, workspace.current.nodes[task].previous, task)
    for vehicle in range(len(workspace.evaluation.vehicles)):
        node = _last_before(workspace, vehicle, time)
        if vehicle != own and is_open(workspace, node):
            extra = estimate(workspace, node, task) - present
            noise = abs(extra) + RANKING_NOISE * workspace.iteration.temperature
            set_rank(workspace.ranking, count, extra + noise * uniform(workspace.rng), node)
            count += 1
    select(workspace.ranking, count, wanted)
    return min(count, wanted)


@inlined
def _cut_count(workspace: Workspace) -> int:
    return FEWEST_CUTS + below(workspace.rng, len(workspace.cuts) - FEWEST_CUTS + 1)


@kernel
def rival_removal(workspace: Workspace) -> None:
    """Removes the arc into the seed, and those of the vehicles that could best take the seed in its place."""
    seed = workspace.iteration.seed
    _cut(workspace, workspace.current.nodes[seed].previous)
    for position in range(_rank_rivals(workspace, seed, _cut_count(workspace) - 1)):
        _cut(workspace, workspace.ranking[position].item)


@kernel
def chain_removal(workspace: Workspace) -> None:
    """Removes the arcs of the seed's rivals, then those of rivals for a task that this frees, and so on."""
    iteration, links, task = workspace.iteration, workspace.evaluation.links, workspace.iteration.seed
    _cut(workspace, workspace.current.nodes[task].previous)
    for _ in range(_cut_count(workspace) // 2):
        for position in range(_rank_rivals(workspace, task, 2)):
            _cut(workspace, workspace.ranking[position].item)
        task = links[workspace.cuts[iteration.cuts - 1]].next if iteration.cuts else NONE
        if task == NONE:
            return


@inlined
def _cut_string(workspace: Workspace, node: int) -> None:
    for _ in range(STRING_ARCS):
        if node != NONE:
            _cut(workspace, node)
            node = workspace.evaluation.links[node].next


@kernel
def string_removal(workspace: Workspace) -> None:
    """Removes consecutive arcs from a few routes, so that these can trade single tasks."""
    seed = workspace.iteration.seed
    _cut_string(workspace, workspace.current.nodes[seed].previous)
    for position in range(_rank_rivals(workspace, seed, 1 + below(workspace.rng, 3))):
        _cut_string(workspace, workspace.ranking[position].item)


@kernel
def crane_removal(workspace: Workspace) -> None:
    """Removes the arcs into consecutive tasks of the seed's crane, and that of a rival for each."""
    evaluation, nodes = workspace.evaluation, workspace.current.nodes
    handover = evaluation.turns[workspace.iteration.seed]
    for _ in range(_cut_count(workspace) // 2 + 1):
        if handover == NONE or nodes[handover >> 1].vehicle == NONE:
            return
        _cut(workspace, nodes[handover >> 1].previous)
        if _rank_rivals(workspace, handover >> 1, 1):
            _cut(workspace, workspace.ranking[0].item)
        handover = evaluation.handovers[handover].after
