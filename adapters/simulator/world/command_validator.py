"""Checks each command that a vehicle receives against the protocol and the swap rules."""

import math

from adapters.simulator.world.fault_kinds import FAULT_KINDS
from adapters.simulator.world.soc_check import soc_needed_for_task
from adapters.simulator.world.vehicle_physics import VehiclePhysics
from adapters.simulator.world.vehicle_types import can_carry
from adapters.simulator.world.world import World
from dispatcher.state.effects import Command
from dispatcher.state.events import VehicleReported
from solver.model.problem import Task

# The dispatcher works from reports and estimates, so a near miss of a threshold is no breach.
SOC_TOLERANCE = 0.02


def why_impossible(world: World, physics: VehiclePhysics, command: Command) -> str | None:
    """Says why no vehicle of this type could carry out a command, or returns None if one could."""
    if command.type == "dispatch":
        known = command.task and {command.task.origin, command.task.destination} <= world.places.keys()
        return None if known else "names no task in this terminal"
    if command.location not in world.places:
        return "names no location of this terminal"
    if command.type == "swap" and command.location not in world.stations:
        return f"asks for a swap at {command.location}, which does not swap"
    if command.type == "charge" and not world.chargers[command.location].positions:
        return f"asks for a charge at {command.location}, which has no charger"
    if command.type == "swap" and not physics.fleet.can_swap:
        return "asks for a swap of a vehicle that cannot swap"
    if command.type == "charge" and physics.mode == "swap":
        return "asks for a charge of a vehicle that only swaps"
    return None


def overloads(physics: VehiclePhysics, command: Command) -> bool:
    return command.task is not None and not can_carry(physics.fleet, command.task)


def why_forbidden(
    world: World, physics: VehiclePhysics, last_report: VehicleReported, command: Command
) -> str | None:
    """Says which rule a possible command breaks, or returns None if it breaks none.

    `last_report` is the last state that the dispatcher had of the vehicle, with the true charge. It is
    allowed the error of a coarse or noisy sensor, but not that of a wild reading.
    """
    assert last_report.location is not None and last_report.soc is not None
    soc = physics.position_and_soc()[1]
    error = world.faults.behaviour("sensor", command.vehicle).reading_error
    # Under traffic control, a dispatcher may reckon from the last location or from the last node.
    origins = {last_report.location, last_report.node or last_report.location}
    if command.task:
        if overloads(physics, command):
            return (
                f"gives {command.task.weight_kg:,.0f} kg to a vehicle for {physics.fleet.max_load_kg:,.0f} kg"
            )
        sim_task = world.tos.task_for(command.task)
        if sim_task.vehicles_assigned or sim_task.started:
            return f"is for {command.task.id}, which was already {'done' if sim_task.deliveries else 'taken'}"
        spares = [_spare_soc(world, physics, each, max(soc, last_report.soc) + error) for each in origins]
        limit = world.site.energy.must_swap_below - SOC_TOLERANCE
        must_swap = physics.fleet.can_swap and all(spare is not None and spare <= limit for spare in spares)
        if must_swap and not _swap_may_have_failed(world, command.vehicle):
            return f"gives a task to a vehicle that must swap, at a charge of {soc:.2f}"
    elif command.type == "swap" and command.location:
        soc = min(soc, last_report.soc) - error
        on_arrival = soc - physics.soc_for(max(world.roads.metres(o, command.location) for o in origins))
        too_full = on_arrival > world.site.energy.may_swap_below + SOC_TOLERANCE
        if too_full and not any(_needs_swap(world, physics, origin, soc) for origin in origins):
            return f"asks for a swap at a charge of {on_arrival:.2f}"
    return None


def _swap_may_have_failed(world: World, vehicle: str) -> bool:
    """Whether a dispatcher may rightly have given up on swaps for a vehicle."""
    faults, fault = world.faults, world.faults.drawn("vehicle", vehicle)
    if fault and faults.has_begun("vehicle", vehicle) and "swap" in FAULT_KINDS[fault.kind].behaviour.fails:
        return True
    return all(faults.has_begun("station", name) for name, each in world.stations.items() if each.working)


def _spare_soc(world: World, physics: VehiclePhysics, location: str, soc: float) -> float | None:
    """The charge that would be left at the nearest working swap station, or None if none is reachable.

    It goes by the configured energy use, since the dispatcher may not have learnt the real one yet.
    """
    metres = [world.roads.metres(location, name) for name, s in world.stations.items() if s.working]
    nearest = min(metres, default=math.inf)
    return None if math.isinf(nearest) else soc - physics.soc_for(nearest) / world.conditions.drain


def _needs_swap(world: World, physics: VehiclePhysics, location: str, soc: float) -> bool:
    """Whether a swap is justified: the vehicle is at the must-swap level, or too low for an open task."""
    roads, energy, drain = physics.roads, world.site.energy, world.conditions.drain

    def to_station(origin: str) -> float:
        return physics.soc_for(min(roads.metres(origin, name) for name in world.stations))

    def needed(task: Task) -> float:
        return soc_needed_for_task(
            roads, location, task, soc_to_station=to_station, reserve=energy.reserve, drain=drain
        )

    soc -= SOC_TOLERANCE
    if soc - to_station(location) <= energy.must_swap_below:
        return True
    tasks = (sim_task.task for sim_task in world.tos.open_tasks())
    return any(soc < needed(task) for task in tasks if can_carry(physics.fleet, task))
