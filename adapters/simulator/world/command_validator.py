"""Judges a command that a vehicle is about to obey, by the protocol and the swap rules."""

import math

from adapters.simulator.world.vehicle_physics import VehiclePhysics
from adapters.simulator.world.world import World
from dispatcher.state.effects import Command
from dispatcher.state.events import VehicleReported
from solver.model.problem import Task

# The dispatcher works from reports and estimates, so a near miss of a threshold is no breach.
LENIENCE_SOC = 0.02


def why_impossible(world: World, command: Command) -> str | None:
    """What is wrong with a command that no vehicle could obey."""
    if command.type == "dispatch":
        known = command.task and {command.task.origin, command.task.destination} <= world.places.keys()
        return None if known else "names no task in this terminal"
    if command.location not in world.places:
        return "names no location of this terminal"
    if command.type == "swap" and command.location not in world.stations:
        return f"asks for a swap at {command.location}, which does not swap"
    if command.type == "charge" and not world.chargers[command.location].positions:
        return f"asks for a charge at {command.location}, which has no charger"
    return None


def why_forbidden(
    world: World, physics: VehiclePhysics, known: VehicleReported, command: Command
) -> str | None:
    """What is wrong with a command that can be obeyed. `known` is the last state that the dispatcher had."""
    assert known.location is not None and known.soc is not None
    soc = physics.read()[1]
    if command.task:
        job = world.tos.job_for(command.task)
        if job.carriers or job.started:
            return f"is for {command.task.id}, which was already {'done' if job.deliveries else 'taken'}"
        spare = _spare_soc(world, physics, known.location, max(soc, known.soc))
        if spare is not None and spare <= world.site.energy.must_swap_below - LENIENCE_SOC:
            return f"gives a task to a vehicle that must swap, at a charge of {soc:.2f}"
    elif command.type == "swap" and command.location:
        soc = min(soc, known.soc)
        on_arrival = soc - physics.soc_for(world.roads.metres(known.location, command.location))
        too_full = on_arrival > world.site.energy.may_swap_below + LENIENCE_SOC
        if too_full and not _needs_swap(world, physics, known.location, soc):
            return f"asks for a swap at a charge of {on_arrival:.2f}"
    return None


def _spare_soc(world: World, physics: VehiclePhysics, location: str, soc: float) -> float | None:
    """By the configured energy use, since the dispatcher may not have learnt the real one yet."""
    metres = [world.roads.metres(location, name) for name, s in world.stations.items() if s.working]
    nearest = min(metres, default=math.inf)
    return None if math.isinf(nearest) else soc - physics.soc_for(nearest) / world.conditions.drain


def _needs_swap(world: World, physics: VehiclePhysics, location: str, soc: float) -> bool:
    metres, energy = world.roads.metres, world.site.energy

    def to_station(origin: str) -> float:
        return physics.soc_for(min(metres(origin, name) for name in world.stations))

    def needed(task: Task) -> float:
        loaded = physics.soc_for(metres(task.origin, task.destination), task.weight_kg)
        return physics.soc_for(metres(location, task.origin)) + loaded + to_station(task.destination)

    soc -= LENIENCE_SOC
    if soc - to_station(location) <= energy.must_swap_below:
        return True
    return any(soc - needed(job.task) < energy.reserve for job in world.tos.open_jobs())
