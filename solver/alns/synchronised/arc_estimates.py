"""Estimates what an arc would cost, from the accepted timetable and its derivatives.

Playing all routes takes a hundred times longer than an estimate. So operators choose by estimates, and only
their choice is played.
"""

import math

from solver.alns.solution.problem_data import work_cost
from solver.alns.synchronised.evaluation import recall_cost, soft_maximum
from solver.alns.synchronised.tables import NEVER, Workspace
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE

# A derivative holds for small changes only. A delay well over `SLACK_S` uses up the slack behind it, and
# adds about this share of its price.
KNOCK_ON, SLACK_S = 0.3, 60.0
OVERLOADED = 1e6  # finite, since a vehicle may have such a load on board already


@kernel
def differentiate(workspace: Workspace, played: int) -> None:
    """Finds each hand-over's sensitivity, in one pass backwards through the accepted timetable."""
    evaluation, current, sensitivities = workspace.evaluation, workspace.current, workspace.sensitivities
    tasks = evaluation.data.tasks
    for handover in range(len(sensitivities)):
        sensitivities[handover].total = sensitivities[handover].to_others = 0.0
    for position in range(played - 1, -1, -1):
        handover = current.played[position]
        own, timed, fixed = (
            sensitivities[handover],
            current.handovers[handover],
            evaluation.handovers[handover],
        )
        task, is_drop = handover >> 1, handover & 1
        own.to_others += fixed.wait_price
        own.total += own.to_others
        if not is_drop and timed.start > tasks[task].latest:
            own.total += tasks[task].delay_price
        if timed.cause != NONE:
            excused = fixed.wait_price if timed.ready >= fixed.due else 0.0
            sensitivities[timed.cause].to_others += own.total * (1 - timed.by_arrival) - excused
        previous = current.nodes[task].previous
        if is_drop:
            sensitivities[handover - 1].total += own.total * timed.by_arrival
        elif previous < len(tasks) and timed.arrival > tasks[task].earliest:
            sensitivities[2 * previous + 1].total += own.total * timed.by_arrival


@inlined
def turn_time(workspace: Workspace, node: int) -> float:
    """When a node takes its turn. Routes whose arcs all lead to later turns cannot deadlock."""
    if node == NONE:
        return math.inf
    turns = workspace.evaluation.turns
    return workspace.current.handovers[turns[node]].start if node < len(turns) else NEVER


@inlined
def estimate(workspace: Workspace, node: int, task: int) -> float:
    """About what the arc from a node to a task, or to the route's end, would cost. Batteries are left out."""
    evaluation, current = workspace.evaluation, workspace.current
    data, free = evaluation.data, current.nodes[node]
    cost = recall_cost(evaluation, free.vehicle, task) if node >= len(data.tasks) else 0.0
    if task == NONE:
        return cost + float(data.end_costs[free.place])
    own, pickup, drop = (
        data.vehicles[free.vehicle],
        current.handovers[2 * task],
        current.handovers[2 * task + 1],
    )
    task_data = data.typed_tasks[own.type, task]
    leg = data.typed_legs[own.type, free.place, task_data.origin]
    cost += own.price_per_soc * leg.soc + evaluation.prices.vehicle_per_s * leg.seconds
    cost += work_cost(own, task_data, leg) if task_data.allowed else OVERLOADED
    arrival = max(free.time + leg.seconds, task_data.earliest)
    start = soft_maximum(arrival, pickup.ready, evaluation.places[task_data.origin].spread_s)[0]
    arrival = start + task_data.pickup_s + task_data.loaded_s
    later_s = (
        soft_maximum(arrival, drop.ready, evaluation.places[task_data.destination].spread_s)[0] - drop.start
    )
    cost += task_data.delay_price * max(0.0, start - task_data.latest)
    cost += workspace.sensitivities[2 * task].to_others * (start - pickup.start)
    cost += workspace.sensitivities[2 * task + 1].total * later_s
    if later_s > 0:
        cost += KNOCK_ON * task_data.delay_price * later_s**2 / (later_s + SLACK_S)
    return cost
