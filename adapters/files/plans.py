"""Writes a plan file, with its times and costs, and reads the routes back from one."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from pydantic import BaseModel, Field

from adapters.files.config import located
from adapters.files.documents import Document, read_document
from adapters.files.output import write_json
from adapters.files.queue_figures import QueueFigures, moves_per_hour, queue_figures
from adapters.schema.fields import Identifier, Soc, stated
from adapters.schema.validation import closest_match, quote
from solver.model.plan import Plan, Routes, Stop, Visit
from solver.model.problem import Problem, delay_price


class _VisitEntry(BaseModel):
    """A visit in a plan file, of which only the target level of a charge is read."""

    id: Identifier
    until_soc: Soc | None = None


class _PlanFile(BaseModel):
    """The decisions in a plan file.

    Other keys are ignored: they follow from these, or were added by other tools.
    """

    routes: dict[Identifier, list[Identifier]]
    visits: dict[str, list[_VisitEntry]] = Field(default_factory=dict)


def write_plan(path: Path, plan: Plan, problem: Problem) -> None:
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
    document = read_document(path)
    with located(path):
        if "routes" not in document and (close := closest_match("routes", document)):
            raise ValueError(f"unknown key {quote(close)}; did you mean 'routes'?")
        plan = _PlanFile.model_validate(document)
    tasks = {task.id for task in problem.tasks}
    kinds = {place.id: place.kind for place in problem.site.terminal.locations if place.id not in tasks}

    def stops(vehicle: str) -> Iterator[Stop]:
        charges = [visit for visit in plan.visits.get(vehicle, ()) if visit.until_soc is not None]
        for name in plan.routes[vehicle]:
            if kinds.get(name) in ("yard", "charger"):
                yield Stop("charge", name, _take_level(charges, name))
            else:
                yield Stop("swap" if kinds.get(name) == "swap" else "task", name)

    return {vehicle: tuple(stops(vehicle)) for vehicle in plan.routes}


def _take_level(charges: list[_VisitEntry], place: str) -> float | None:
    """Removes the next charge at a place from the list and returns its level, or 1.0 if there is none."""
    for position, visit in enumerate(charges):
        if visit.id == place:
            return charges.pop(position).until_soc
    return 1.0
