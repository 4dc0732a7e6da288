"""Changes to the links that can be undone."""

from solver.alns.synchronised.tables import RECALLABLE, Workspace
from solver.compiled.jit import inlined
from solver.compiled.tables import NONE


@inlined
def is_open(workspace: Workspace, node: int) -> bool:
    """Whether a node is in a route, and the search may change the arc out of it."""
    evaluation, vehicle = workspace.evaluation, workspace.current.nodes[node].vehicle
    if node < len(evaluation.turns):
        return vehicle != NONE
    return evaluation.vehicles[vehicle].underway == NONE or evaluation.vehicles[vehicle].stage == RECALLABLE


@inlined
def set_link(workspace: Workspace, node: int, task: int, station: int, level: float) -> None:
    link, change = workspace.evaluation.links[node], workspace.changes[workspace.iteration.changes]
    change.node, change.next, change.station, change.level = node, link.next, link.station, link.level
    workspace.iteration.changes += 1
    link.next, link.station, link.level = task, station, level


@inlined
def redirect(workspace: Workspace, node: int, task: int) -> None:
    """Leads a node's arc to another task. A recharge that was asked for on the old arc is dropped."""
    set_link(workspace, node, task, NONE, 0.0)


@inlined
def undo_changes(workspace: Workspace) -> None:
    for number in range(workspace.iteration.changes - 1, -1, -1):
        change = workspace.changes[number]
        link = workspace.evaluation.links[change.node]
        link.next, link.station, link.level = change.next, change.station, change.level
