"""Writes a plan file, with its times and costs, and reads the routes back from one."""

import logging
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, tzinfo
from pathlib import Path

from pydantic import BaseModel, Field

from adapters.files.documents import Document, read_document
from adapters.files.located import located
from adapters.files.output import write_json
from adapters.files.plan_tables import is_table, write_plan_table
from adapters.files.queue_figures import QueueFigures, moves_per_hour, queue_figures
from adapters.schema.errors import InputError
from adapters.schema.fields import Identifier, Name, Soc, stated
from adapters.schema.validation import closest_match, quote
from solver.model.plan import Plan, Routes, Stop, Visit
from solver.model.problem import Problem, delay_price

_log = logging.getLogger(__name__)


class _VisitEntry(BaseModel):
    """A visit in a plan file, of which only its kind and the target level of a charge are read."""

    id: Name
    kind: str | None = None
    until_soc: Soc | None = None


class _PlanFile(BaseModel):
    """The decisions in a plan file.

    Other keys are ignored: they follow from these, or were added by other tools.
    """

    routes: dict[Identifier, list[Name]]
    visits: dict[str, list[_VisitEntry]] = Field(default_factory=dict)


def write_plan(path: Path, plan: Plan, problem: Problem, zone: tzinfo | None = None) -> None:
    """The path's ending chooses JSON, CSV or xlsx. A table has its clock times in `zone`, or else in UTC."""
    if is_table(path):
        write_plan_table(path, plan, problem, zone or UTC)
        return
    if path.suffix.lower() in (".xls", ".ods", ".tsv"):
        _log.warning("%s: is written as JSON; for a table, end the name in .csv or .xlsx", path)
    queues = {name: _queue_to_json(queue) for name, queue in queue_figures(plan, problem).items()}
    write_json(
        path,
        {
            "routes": {vehicle: [stop.id for stop in stops] for vehicle, stops in plan.routes.items()},
            "cost": asdict(plan.cost) | cost_parts(plan, problem),
            "lower_bound": plan.lower_bound,
            "unserved": [{"id": task, "reason": reason} for task, reason in plan.unserved.items()],
            **({"queues": queues} if queues else {}),
            "search": {
                "seconds": round(plan.statistics.seconds, 3),
                "iterations": plan.statistics.iterations,
            },
            "visits": {vehicle: list(map(_visit_to_json, visits)) for vehicle, visits in plan.visits.items()},
        },
    )


def cost_parts(plan: Plan, problem: Problem) -> dict[str, float]:
    """Splits a plan's total cost into empty driving, loaded driving, delay and swaps."""
    prices = problem.site.costs
    delay_prices = {task.id: delay_price(task, prices) for task in problem.tasks}
    visits = (visit for route in plan.visits.values() for visit in route if visit.stop.kind == "task")
    return {
        "empty_cost": prices.energy_per_kwh * plan.cost.empty_kwh,
        "loaded_cost": prices.energy_per_kwh * plan.cost.loaded_kwh,
        "delay_cost": sum(visit.delay_s * delay_prices[visit.stop.id] for visit in visits),
        "swap_cost": prices.per_swap * plan.cost.swaps,
    }


def _queue_to_json(queue: QueueFigures) -> Document:
    rate = moves_per_hour(queue)
    return {
        "moves": queue.moves,
        "moves_per_hour": None if rate is None else round(rate, 3),
        "finish": round(queue.finish, 3),
        "wait_s": {cause: round(seconds, 3) for cause, seconds in queue.wait_s.items()},
    }


def _visit_to_json(visit: Visit) -> Document:
    decision = stated(asdict(visit.stop))
    times = {key: round(getattr(visit, key), 3) for key in ("leave", "arrive", "start", "end", "delay_s")}
    if visit.at_crane is not None:
        times["at_crane"] = round(visit.at_crane, 3)
    levels = {key: round(getattr(visit, key), 6) for key in ("soc_on_arrival", "soc_after")}
    return decision | times | levels


def read_routes(path: Path, problem: Problem) -> Routes:
    """Reads the routes of a plan file.

    An unknown id is taken for a task, since a plan may be older than its problem.
    """
    if is_table(path):
        raise InputError(f"{path}: a plan is read only as JSON; solve writes that with --out plan.json")
    document = read_document(path)
    with located(path):
        if "routes" not in document and (close := closest_match("routes", document)):
            raise ValueError(f"unknown key {quote(close)}; did you mean 'routes'?")
        plan = _PlanFile.model_validate(document)
    tasks = {task.id for task in problem.tasks}
    kinds = {place.id: place.kind for place in problem.site.terminal.locations}

    def stops(vehicle: str) -> Iterator[Stop]:
        visits = plan.visits.get(vehicle, [])
        charges = [visit for visit in visits if visit.until_soc is not None]
        # A task may have the id of a location. Then only the visits say which of the two is meant.
        is_current = [visit.id for visit in visits] == plan.routes[vehicle]
        for number, name in enumerate(plan.routes[vehicle]):
            is_task = name in tasks and not (is_current and visits[number].kind in ("swap", "charge"))
            if not is_task and kinds.get(name) in ("yard", "charger"):
                yield Stop("charge", name, _take_level(charges, name))
            else:
                yield Stop("swap" if not is_task and kinds.get(name) == "swap" else "task", name)

    return {vehicle: tuple(stops(vehicle)) for vehicle in plan.routes}


def _take_level(charges: list[_VisitEntry], place: str) -> float | None:
    """Removes the next charge at a place from the list and returns its level, or 1.0 if there is none."""
    for position, visit in enumerate(charges):
        if visit.id == place:
            return charges.pop(position).until_soc
    return 1.0
