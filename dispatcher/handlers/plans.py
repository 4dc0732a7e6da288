"""A search has ended, and its plan becomes the standing plan."""

from dispatcher.execution import commands, commitment
from dispatcher.handlers import queues
from dispatcher.state.context import DispatchContext
from dispatcher.state.core_state import PlanAdopted
from dispatcher.state.events import Planned


def handle_plan(context: DispatchContext, planned: Planned) -> None:
    """Events may have overtaken the plan, so each stop is checked again before a vehicle is sent to it."""
    routes = {name: route for name, route in planned.routes.items() if name in context.state.vehicles}
    context.put(PlanAdopted(routes, planned.unserved, planned.moves))
    for task_id in planned.recalls:
        record = context.open_tasks.get(task_id)
        if record and record.status == "assigned" and record.vehicle:
            commands.recall(context, record.vehicle)
    commitment.review_all(context)
    queues.review_queues(context, planned=True)
