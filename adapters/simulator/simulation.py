"""The simulated terminal, and the loop that plays a shift against a dispatcher."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from adapters.simulator.scoring.score import Score
from adapters.simulator.world.agv import Agv
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.disturbances import DisturbanceSchedule
from adapters.simulator.world.world import World
from dispatcher.state.effects import Command, Effect, Refusal, TaskStatus
from dispatcher.state.events import Event
from solver.model.problem import Problem

STEP_S = 5.0  # the longest time between two exchanges with the dispatcher
SHORTEST_STEP_S = 0.25  # so that no two exchanges have the same clock
PATIENCE_S = 3600.0  # a shift in which overdue work stands still for this long is given up


class DispatcherLink(Protocol):
    def exchange(self, now: float, news: Sequence[Event]) -> Iterable[Effect]:
        """Tells a dispatcher what has happened up to `now`, and returns its answer."""


class Simulation:
    def __init__(
        self, problem: Problem, disturbances: DisturbanceSchedule, conditions: ShiftConditions
    ) -> None:
        self.world = World(problem.site, disturbances, conditions)
        self.vehicles = {vehicle.id: Agv(self.world, vehicle) for vehicle in problem.vehicles}
        self.score = self.world.score
        self.score.tasks = len({offer.task.id for offer in disturbances.offers})
        self._first_task_at = min(
            (offer.task.earliest for offer in disturbances.offers), default=disturbances.start
        )
        self.world.settle()

    @property
    def now(self) -> float:
        return self.world.env.now

    @property
    def over(self) -> bool:
        """Whether every task is settled, or nothing moves any more."""
        return self.world.tos.finished or self._stands_still()

    def play(self, link: DispatcherLink, watch: "Watch | None" = None, step_s: float = STEP_S) -> Score:
        """`watch` is called after each step."""
        while True:
            self.apply(link.exchange(self.now, self.take_news()))
            if watch:
                watch(self)
            if self.over:
                return self.close()
            self.advance(step_s)

    def take_news(self) -> list[Event]:
        news = self.world.news.copy()
        self.world.news.clear()
        self.world.urgent = False
        return news

    def apply(self, effects: Iterable[Effect]) -> None:
        for effect in effects:
            match effect:
                case Command() if effect.vehicle in self.vehicles:
                    self.vehicles[effect.vehicle].obey(effect)
                case TaskStatus() if effect.id in self.world.tos.jobs:
                    self._hear(effect)
                case Refusal():
                    self.world.breach(f"a message was refused: {effect.reason}")

    def advance(self, seconds: float) -> None:
        """Lets time pass, but stops short when the dispatcher should hear of something at once."""
        world, env = self.world, self.world.env
        soonest, latest = env.now + min(seconds, SHORTEST_STEP_S), env.now + seconds
        while not world.urgent and env.peek() <= latest:
            env.step()
        until = soonest if world.urgent else latest
        if until > env.now:
            env.run(until)
        world.settle()

    def _hear(self, status: TaskStatus) -> None:
        job = self.world.tos.jobs[status.id]
        if status.status == "done" and not job.deliveries and job.status != "done":
            self.world.breach(f"{status.id} was called done before it was delivered")
        self.world.tos.hear(status)

    def _stands_still(self) -> bool:
        if self.now - self.world.quiet_until < PATIENCE_S:
            return False
        tos = self.world.tos
        due = [max(job.task.latest, job.changed_at) for job in tos.open_jobs()]
        return self.now - min(due) >= PATIENCE_S if due else not tos.unannounced

    def close(self) -> Score:
        world, score = self.world, self.score
        jobs = world.tos.jobs
        undone = [job for job in jobs.values() if not (job.deliveries or job.cancelled or job.guest)]
        for job in undone:
            if not job.started and not job.dropped:  # leaving a task undone must not be a way to save
                world.count_delay(job.task, self.now)
        score.never_done = [job.task.id for job in undone] + list(world.tos.unannounced)
        score.tasks += sum(job.guest and job.deliveries > 0 for job in jobs.values())
        score.done_twice = [name for name, job in jobs.items() if job.deliveries > 1]
        score.cancelled = sum(job.cancelled and not job.deliveries for job in jobs.values())
        for name, job in jobs.items():
            if job.deliveries and job.unconfirmed:
                world.breach(f"{name} had been delivered, but was still not called done")
        score.deadlock = any(vehicle.work.waits_for_turn for vehicle in self.vehicles.values())
        last_drop = max((job.changed_at for job in jobs.values() if job.deliveries), default=-math.inf)
        if last_drop > self._first_task_at:
            score.moves_per_hour = 3600 * score.done / (last_drop - self._first_task_at)
        # A copy, since work that is cut short still counts itself when it is torn down.
        return replace(score, timeline={name: spans.copy() for name, spans in score.timeline.items()})


Watch = Callable[[Simulation], None]
