"""What the programmes do not model."""

from dataclasses import replace

from solver.model.physics import Physics
from solver.model.problem import Problem
from solver.model.stations import queued_chargers
from solver.model.validation import InvalidProblem


def refuse_unmodelled(problem: Problem) -> None:
    """Raises InvalidProblem for the first feature that would make a proof wrong."""
    physics, fleet = Physics(problem.site), problem.site.fleet
    features = {
        "site.fleet.types": bool(fleet.types),
        "site.fleet.can_swap": physics.mode != problem.site.energy.mode,
        "site.fleet.max_load_kg": not all(map(physics.can_carry, problem.tasks)),
        "site.fleet.taper_above": fleet.taper_above < 1 and bool(physics.chargers),
        "site.energy.site_limit_kw": not physics.charges_during_tasks,
        "site.terminal.locations.charge_kw": any(physics.locations[n].charge_kw for n in physics.chargers),
    }
    for name, is_used in features.items():
        if is_used:
            raise InvalidProblem(f"{name}: the algorithm exact does not cover this; use alns")


def without_charger_queues(problem: Problem) -> Problem:
    """The problem with a charger for every vehicle; the same object if no charge stop could have to wait."""
    physics, terminal = Physics(problem.site), problem.site.terminal
    queued = queued_chargers(physics, problem.outlook, len(problem.vehicles))
    if not queued or physics.mode != "charge":
        return problem
    places = tuple(replace(p, chargers=None) if p.id in queued else p for p in terminal.locations)
    return replace(problem, site=replace(problem.site, terminal=replace(terminal, locations=places)))
