"""A pick-up or a drop: what it does to the crane or block, and what it adds to the score."""

from adapters.simulator.world.cycles import crane_of, drops_at_crane, mean_cycle_s
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.tasks import SimulatedTask
from adapters.simulator.world.world import World
from solver.model.problem import Task, is_paced


def hand_over(
    world: World, sim_task: SimulatedTask, location: str, seconds: float, arrived: float, *, at_crane: bool
) -> Steps[None]:
    """Carries out a hand-over whose turn has come, for a vehicle that has been there since `arrived`."""
    task, start = sim_task.task, world.env.now
    seconds *= world.conditions.handover
    cycle_s = mean_cycle_s(world.places, task, location)
    if cycle_s is not None:
        if at_crane and (is_paced(task) or world.places[location].kind == "quay"):
            count_crane_wait(world, sim_task)
            world.crane_waiting.count_move(location, start + seconds)
        end = start + max(seconds, cycle_s * world.conditions.cycle_factor(task.id, location))
        world.cranes.occupy(location, end)
        world.cranes.expect_ready_at(location, start + cycle_s)
        world.defer_stall_timer(end)
    # A pick-up without a cycle can still be cancelled, so its crane's wait counts only once it is over.
    at_drop = drops_at_crane(world.places, task)
    if at_crane and cycle_s is None and at_drop:
        world.crane_waiting.count_without_cycle(location, _due_at_crane(world, task), arrived)
    yield world.env.timeout(seconds)
    if at_crane:
        if cycle_s is None and not at_drop:
            world.crane_waiting.count_without_cycle(location, sim_task.task.latest, arrived)
        world.crane_waiting.free_from(location, world.env.now)
        if task.id in world.pauses:
            world.pause_crane(location, world.pauses.pop(task.id))
        world.cranes.handed_over(sim_task)


def count_crane_wait(world: World, sim_task: SimulatedTask) -> None:
    """Counts the time until now for which a crane with a cycle has waited for a task.

    For a paced task, that is its delay.
    """
    task = sim_task.task
    crane = crane_of(world.places, task)
    since = max(world.cranes.ready_at(crane), _due_at_crane(world, task), sim_task.announced_at)
    waited_s = world.crane_waiting.count_wait(crane, sim_task, since, world.env.now)
    if is_paced(task):
        sim_task.delay_s = world.count_delay(task, waited_s)


def _due_at_crane(world: World, task: Task) -> float:
    """When a crane expects a task: the time of its pick-up, plus for a load the nominal time to get there."""
    pickup = task.earliest if is_paced(task) else task.latest
    if not drops_at_crane(world.places, task):
        return pickup
    return pickup + task.pickup_s + world.roads.loaded_seconds(task)
