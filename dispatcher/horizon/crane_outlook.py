"""What the solver is told of the cranes and blocks, and the prices that steer its search."""

import math
from collections.abc import Sequence
from dataclasses import fields

from dispatcher.horizon import cranes, end_of_horizon
from dispatcher.horizon.crane_window import CraneWindow
from dispatcher.state.calibration import timing_error
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from solver.model.cranes import crane_of
from solver.model.problem import Outlook, Task, is_paced
from solver.model.shift_outlook import ShiftOutlook

USUAL_LEG_S = 100.0  # the drive whose error adds to the spread at a crane or a block
SPREAD_SHARE = 0.6  # of the standard deviation: about what chance adds for a vehicle that is just in time
EXCHANGE_S = 10.0  # the crane waiting that an exchange at one pick-up must save, for each vehicle in it
FORCED_SWAP_SHARE = 0.5  # of the time of a later swap, since the work may end or slacken before it is forced
PACED_RECALL_SHARE = 0.25  # of `recall_gain`; a crane's waiting is counted once, and not for each late task
VEHICLE_SHARE = 0.12  # what a vehicle's second is worth beyond the window, as a share of a crane's


def with_cranes(
    context: DispatchContext, window: CraneWindow, tasks: Sequence[Task], outlook: Outlook
) -> ShiftOutlook:
    """The outlook, with what is known of the cranes and the blocks that these tasks go to."""
    places, price = context.physics.locations, context.site.costs.delay_per_s
    heads = {
        crane_of(places, line[0]): context.open_tasks[line[0].id].task or line[0] for line in window.lines
    }
    travel_spread_s = timing_error(context.state.terminal.timing) * USUAL_LEG_S
    cycle_s, spread_s, ready_at = {}, {}, {}
    for name in sorted({end for task in tasks for end in (task.origin, task.destination)}):
        head = heads.get(name)
        cycle = cranes.cycle_at(context, name, [head] if head else [])
        ready = cranes.next_turn_at(context, head) if head else cranes.ready_at(context, name, cycle)
        if cycle:
            cycle_s[name] = cycle.mean_s
            spread_s[name] = SPREAD_SHARE * math.hypot(cycle.spread_s, travel_spread_s)
        if ready > -math.inf:
            ready_at[name] = ready
    vehicle_per_s = VEHICLE_SHARE * price * sum(map(is_paced, tasks)) / max(1, len(tasks))
    swap_time_value = FORCED_SWAP_SHARE * vehicle_per_s * end_of_horizon.recharge_s_per_kwh(context)
    outlook = replace(outlook, kwh_value=outlook.kwh_value + swap_time_value)
    return ShiftOutlook(
        **{field.name: getattr(outlook, field.name) for field in fields(Outlook)},
        lines=tuple(tuple(task.id for task in line) for line in window.lines),
        cycle_s=cycle_s,
        ready_at=ready_at,
        spread_s=spread_s,
        underway=window.underway,
        recall_cost=context.settings.recall_gain * (PACED_RECALL_SHARE if any(map(is_paced, tasks)) else 1.0),
        exchange_cost=EXCHANGE_S * price,
        vehicle_per_s=vehicle_per_s,
    )
