"""A problem without its queues and cycles, in which routes are independent of each other."""

from dataclasses import fields, replace

from solver.model.physics import Physics
from solver.model.problem import Outlook, Problem
from solver.model.shift_outlook import shift_outlook


def without_waiting(problem: Problem) -> Problem:
    """The problem as if no vehicle waited for another at a crane or a block, once work under way is done."""
    physics, underway = Physics(problem.site, problem.outlook.pace), shift_outlook(problem.outlook).underway
    tasks = {task.id: replace(task, queue=None, seq=None) for task in problem.tasks}
    vehicles = []
    for vehicle in problem.vehicles:
        free = vehicle
        if sent := underway.get(vehicle.id):
            task = tasks.pop(sent.task)
            loaded = sent.stage == "loaded"
            free = (
                physics.drop(vehicle, task, vehicle.ready) if loaded else physics.carry(vehicle, task).after
            )
        vehicles.append(free if free.soc >= 0 else replace(free, soc=0.0))
    terminal = problem.site.terminal
    if any(place.cycle_s for place in terminal.locations):
        terminal = replace(terminal, locations=tuple(replace(p, cycle_s=None) for p in terminal.locations))
    outlook = Outlook(**{field.name: getattr(problem.outlook, field.name) for field in fields(Outlook)})
    return Problem(replace(problem.site, terminal=terminal), tuple(vehicles), tuple(tasks.values()), outlook)
