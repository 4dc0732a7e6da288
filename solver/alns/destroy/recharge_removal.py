"""Changes one swap or charge at random, and removes the tasks around it."""

from solver.alns.destroy.string_removal import remove_strings_near
from solver.alns.solution.delta_evaluation import may_recharge
from solver.alns.solution.route_evaluation import ANY
from solver.alns.solution.schedule import refresh, start_node, state_after, touch
from solver.alns.workspace import Search, pick_task
from solver.compiled.jit import inlined, kernel
from solver.compiled.rng import below, uniform
from solver.compiled.tables import NONE


@inlined
def _pick_recharge(search: Search) -> int:
    """A random node in focus after which the vehicle recharges, or is allowed to."""
    schedule, chosen, total = search.schedule, NONE, 0.0
    for vehicle in search.focus:
        at = start_node(schedule, vehicle)
        while at != NONE:
            node = schedule.nodes[at]
            if node.station != NONE or may_recharge(schedule.data, state_after(node), node.next):
                weight = 1.0 if node.station == NONE else 4.0
                total += weight
                if uniform(search.rng) * total < weight:
                    chosen = at
            at = node.next
    return chosen


@kernel
def _perturb_recharge(search: Search) -> int:
    """Adds, drops or alters a recharge, and returns a task next to it."""
    schedule, rng, at = search.schedule, search.rng, _pick_recharge(search)
    if at == NONE:
        return pick_task(search)
    node = schedule.nodes[at]
    touch(schedule, node.vehicle)
    if node.station == NONE:
        node.station, node.recharged_soc = ANY, node.soc
    else:
        node.station = NONE if uniform(rng) < 0.5 else below(rng, len(schedule.data.energy_stations))
    node.level = node.recharged_soc + (uniform(rng) - 0.3) * uniform(rng)
    refresh(schedule, node.vehicle)
    if node.next != NONE and (node.previous == NONE or uniform(rng) < 0.5):
        return node.next
    return pick_task(search) if node.previous == NONE else at


@inlined
def recharge_removal(search: Search) -> None:
    """Perturbs a recharge, and removes strings near it so that the repair can fit the tasks around it."""
    remove_strings_near(search, _perturb_recharge(search))
