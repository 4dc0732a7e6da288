"""What a report and the command line say about a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo

from adapters.files.queue_figures import queue_figures
from adapters.reports.content import Comparison, Curve, Report, Span
from adapters.reports.queues import crane_figures, queue_table
from adapters.schema.fields import CALENDAR_FROM
from solver.model.physics import Physics
from solver.model.plan import Plan, Visit
from solver.model.problem import Problem, Task, Vehicle

LEAD_IN_S = 120.0  # shown before the first task on the calendar


def key_figures(plan: Plan, problem: Problem) -> dict[str, str]:
    """A plan's main figures as text, by title."""
    cost, tasks = plan.cost, len(problem.tasks)
    return {
        "Tasks served": f"{tasks - len(plan.unserved):,} of {tasks:,}",
        "Total cost": f"{cost.total:,.2f}",
        "Avoidable cost": f"{cost.avoidable:,.2f}",
        "Lower bound": f"{plan.lower_bound:,.2f}",
        "Empty driving": f"{cost.empty_kwh:,.1f} kWh",
        "Delay": f"{cost.delay_s:,.0f} s",
        "Swaps": f"{cost.swaps:,}",
    } | crane_figures(queue_figures(plan, problem))


def plan_report(plan: Plan, problem: Problem, title: str, subtitle: str, zone: tzinfo | None) -> Report:
    plain, tasks = Physics(problem.site), {task.id: task for task in problem.tasks}
    timeline, charge = {}, {}
    since = _timeline_start(plan)
    for vehicle in problem.vehicles:
        visits, physics = plan.visits.get(vehicle.id, ()), plain.of(vehicle)
        spans = (span for span in _spans(vehicle, visits, tasks, physics) if span.end > since)
        timeline[vehicle.id] = [replace(span, start=max(span.start, since)) for span in spans]
        charge[vehicle.id] = [
            (time, soc) for time, soc in _soc_curve(vehicle, visits, tasks, physics) if time >= since
        ]
    return Report(
        title=title,
        subtitle=subtitle,
        figures=key_figures(plan, problem),
        timeline=timeline,
        charge=charge,
        convergence=_convergence(plan),
        comparison=_comparison(plan),
        queues=queue_table(queue_figures(plan, problem), zone),
        unserved=plan.unserved,
        zone=zone or UTC,
    )


def _timeline_start(plan: Plan) -> float:
    """The time at which the charts begin.

    A vehicle is ready at time 0 by default, which on the calendar is decades before its first task.
    """
    visits = [visit for route in plan.visits.values() for visit in route]
    first = min((visit.start for visit in visits if visit.start > CALENDAR_FROM), default=None)
    return min((visit.leave for visit in visits), default=0.0) if first is None else first - LEAD_IN_S


def _departures(
    vehicle: Vehicle, visits: Sequence[Visit], tasks: dict[str, Task], physics: Physics
) -> Iterator[tuple[Visit, str, str, float]]:
    """Yields each visit with where the vehicle comes from, where it drives to, and when it sets off."""
    here = vehicle.location
    for visit in visits:
        task = tasks[visit.stop.id] if visit.stop.kind == "task" else None
        there = task.origin if task else visit.stop.id
        yield visit, here, there, max(visit.leave, visit.arrive - physics.seconds(here, there))
        here = task.destination if task else there


def _spans(
    vehicle: Vehicle, visits: Sequence[Visit], tasks: dict[str, Task], physics: Physics
) -> Iterator[Span]:
    """Yields the bars of one vehicle's timeline."""
    for visit, here, there, set_off in _departures(vehicle, visits, tasks, physics):
        charges = visit.stop.kind == "task" and physics.charges_during_tasks and physics.charges_at(there)
        before = (
            Span("charge", visit.leave, set_off, here),
            Span("empty", set_off, visit.arrive, f"to {there}"),
            Span("charge" if charges else "wait", visit.arrive, visit.start, there),
        )
        yield from (span for span in before if span.end - span.start > 1e-3)
        yield Span(visit.stop.kind, visit.start, visit.end, visit.stop.id, visit.delay_s)


def _soc_curve(
    vehicle: Vehicle, visits: Sequence[Visit], tasks: dict[str, Task], physics: Physics
) -> Iterator[tuple[float, float]]:
    """Yields the points (time, state of charge) of one vehicle's route."""
    soc = vehicle.soc
    yield vehicle.ready, soc
    for visit, here, there, set_off in _departures(vehicle, visits, tasks, physics):
        yield set_off, physics.charged_in_task(here, soc, set_off - visit.leave)
        yield visit.arrive, visit.soc_on_arrival
        if visit.stop.kind == "task":
            task, picked_up = tasks[visit.stop.id], visit.start + tasks[visit.stop.id].pickup_s
            soc = physics.charged_in_task(there, visit.soc_on_arrival, picked_up - visit.arrive)
            yield picked_up, soc
            loaded_kwh = physics.kwh(there, task.destination, task.weight_kg)
            yield visit.end - task.drop_s, soc - physics.soc_used(vehicle, loaded_kwh)
        else:  # the charge stays as it is in a queue, and during a swap
            yield visit.end if visit.stop.kind == "swap" else visit.start, visit.soc_on_arrival
        soc = visit.soc_after
        yield visit.end, soc


def _convergence(plan: Plan) -> Curve:
    progress = plan.statistics.progress
    return (
        [*progress, (max(plan.statistics.seconds, progress[-1][0]), plan.cost.avoidable)] if progress else []
    )


def _comparison(plan: Plan) -> Comparison:
    costs = {"This plan": plan.cost.avoidable, "Lower bound": plan.lower_bound}
    if plan.statistics.progress:
        costs = {"Start of the search": plan.statistics.progress[0][1]} | costs
    return Comparison(list(costs), {"Avoidable cost": list(costs.values())})
