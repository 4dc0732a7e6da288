"""Moves that no estimate guides. The evaluation refuses one that deadlocks."""

from solver.alns.solution.route_evaluation import ANY
from solver.alns.synchronised.links import is_open, redirect, set_link
from solver.alns.synchronised.tables import Workspace
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import below, uniform
from solver.compiled.tables import NONE

MOST_STEPS = 3  # how many positions a task moves from the one that suits its time
BACKWARDS = 0.7  # the share of them that bring it forward in time, which is what a late task needs


@inlined
def _position(workspace: Workspace, vehicle: int, task: int) -> int:
    """A node of a route that ends about when a task starts, or somewhat earlier or later."""
    links, nodes = workspace.evaluation.links, workspace.current.nodes
    node, start = len(workspace.evaluation.turns) + vehicle, workspace.current.handovers[2 * task].start
    while links[node].next != NONE and nodes[links[node].next].time <= start:
        node = links[node].next
    steps = below(workspace.rng, MOST_STEPS + 1) * below(workspace.rng, 2)
    backwards = uniform(workspace.rng) < BACKWARDS
    for _ in range(steps):
        neighbour = nodes[node].previous if backwards else links[node].next
        node = node if neighbour == NONE else neighbour
    return node


@kernel
def relocate(workspace: Workspace) -> None:
    """Moves a task to another position, even against the order of the turns, or inserts an unserved one."""
    evaluation, nodes = workspace.evaluation, workspace.current.nodes
    task, links = below(workspace.rng, len(evaluation.turns)), evaluation.links
    served, vehicle = nodes[task].vehicle != NONE, below(workspace.rng, len(evaluation.vehicles))
    if evaluation.data.tasks[task].pinned != NONE:
        vehicle = min(evaluation.data.tasks[task].pinned, len(evaluation.vehicles) - 1)
    node = _position(workspace, vehicle, task)
    if node == task or links[node].next == task or not is_open(workspace, node):
        return
    if served:
        if not is_open(workspace, nodes[task].previous):
            return
        redirect(workspace, nodes[task].previous, links[task].next)
    redirect(workspace, task, links[node].next)
    redirect(workspace, node, task)


@kernel
def change_recharge(workspace: Workspace) -> None:
    """Asks for a swap or a charge on an arc, or withdraws the request."""
    evaluation, rng = workspace.evaluation, workspace.rng
    data, node = evaluation.data, below(rng, len(evaluation.links))
    link, timed = evaluation.links[node], workspace.current.nodes[node]
    if not is_open(workspace, node):
        return
    if link.station != NONE and uniform(rng) < 0.5:
        set_link(workspace, node, link.next, NONE, 0.0)
        return
    station = ANY if uniform(rng) < 0.5 else below(rng, len(data.energy_stations))
    own = data.vehicles[timed.vehicle]
    on_arrival = timed.soc - own.drain * data.places[own.type, timed.place].to_energy_station
    if timed.station != NONE or on_arrival <= own.may_recharge_below + own.tolerance:
        set_link(workspace, node, link.next, station, min(1.0, timed.soc + uniform(rng) ** 2))
