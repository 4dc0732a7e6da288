"""The grid's limit and its prices change."""

from dispatcher.execution import power_limit
from dispatcher.handlers import outages
from dispatcher.state.context import DispatchContext
from dispatcher.state.copying import replace
from dispatcher.state.events import GridReported
from solver.model.prices import from_time

MOST_PRICES = 4000


def handle_grid_report(context: DispatchContext, event: GridReported) -> None:
    """The limit and the prices may come from two senders, so each is ordered by its own reports."""
    before = grid = context.state.grid
    if event.limit_kw is not None and not outages.is_outdated(context, event.time, grid.limit_time):
        grid = replace(grid, limit_kw=event.limit_kw, limit_time=event.time)
    if event.prices is not None and not outages.is_outdated(context, event.time, grid.prices_time):
        earlier = (price for price in grid.prices if event.prices and price[0] < event.prices[0][0])
        prices = from_time((*earlier, *event.prices), context.now)[:MOST_PRICES]
        grid = replace(grid, prices=prices, prices_time=event.time)
    if grid != before:
        context.put(grid)
    if grid.prices != before.prices:
        context.request_replan()
    if grid.limit_kw != before.limit_kw:
        outages.apply_outages(context)
        power_limit.free_power(context)
