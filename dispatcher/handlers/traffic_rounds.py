"""Runs traffic control, and lets the plans know of the lanes that it finds blocked."""

from dispatcher.handlers import outages
from dispatcher.state.context import DispatchContext
from dispatcher.traffic.control import control


def control_traffic(context: DispatchContext) -> None:
    if not context.site.traffic.enabled:
        return
    before = context.state.traffic.blocked
    control(context)
    if context.state.traffic.blocked != before:
        outages.apply_outages(context)
