"""Repair operators. Each reconnects the removed arcs by an assignment at their estimated costs."""

from solver.alns.synchronised.arc_estimates import estimate, turn_time
from solver.alns.synchronised.links import redirect
from solver.alns.synchronised.tables import Workspace
from solver.compiled.jit import kernel
from solver.compiled.matching import begin, explore
from solver.compiled.rng import uniform
from solver.compiled.tables import NONE

FORCING = 1e6  # added to an arc that must go, so that the assignment has a solution even if it cannot


@kernel
def _list_arcs(workspace: Workspace, noise: float, forcing: float) -> float:
    """Gives each cut node the arcs that cannot deadlock. Returns the estimated cost of the present arcs."""
    matching, links, cuts, present = workspace.matching, workspace.evaluation.links, workspace.cuts, 0.0
    for row in range(workspace.iteration.cuts):
        node, listed = cuts[row], 0
        for column in range(workspace.iteration.cuts):
            task = links[cuts[column]].next
            if column != row and (
                task == links[node].next or turn_time(workspace, task) <= turn_time(workspace, node)
            ):
                continue
            cost = estimate(workspace, node, task)
            if column == row:
                present += cost
                cost += forcing if row == 0 else 0.0
            else:
                cost += noise * (uniform(workspace.rng) - 0.5)
            matching.edges[row, listed].column, matching.edges[row, listed].cost = column, cost
            listed += 1
        matching.rows[row].listed, matching.rows[row].column = listed, NONE
        matching.labels[row].row, matching.labels[row].price = NONE, 0.0
    return present


@kernel
def _reconnect(workspace: Workspace, noise: float, forcing: float) -> None:
    iteration, matching, links = workspace.iteration, workspace.matching, workspace.evaluation.links
    change = -_list_arcs(workspace, noise, forcing)
    for row in range(iteration.cuts):
        begin(matching, row)
        explore(matching)
    for row in range(iteration.cuts):
        change += matching.rows[row].cost
        workspace.ranking[row].item = links[workspace.cuts[matching.rows[row].column]].next
    if change > iteration.threshold + iteration.temperature:  # not worth playing, even if the estimate is off
        return
    for row in range(iteration.cuts):
        if workspace.ranking[row].item != links[workspace.cuts[row]].next:
            redirect(workspace, workspace.cuts[row], workspace.ranking[row].item)


@kernel
def noisy_assignment(workspace: Workspace) -> None:
    """The cheapest reconnection, with noise on the estimates."""
    _reconnect(workspace, 2 * workspace.iteration.temperature, 0.0)


@kernel
def forced_assignment(workspace: Workspace) -> None:
    """The cheapest reconnection that does not restore the first arc that was removed."""
    _reconnect(workspace, 0.0, FORCING)
