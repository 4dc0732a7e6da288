"""The faults of a shift as it runs: how each piece of equipment behaves at this moment."""

import math
from collections.abc import Callable, Iterable

import simpy

from adapters.simulator.world.fault_kinds import FAULT_KINDS, SOUND, Behaviour, Fault, FaultTarget
from adapters.simulator.world.signals import Steps


class ShiftFaults:
    """Answers the world's questions about faults, so that the rest of it names no kind of fault."""

    def __init__(self, env: simpy.Environment, faults: Iterable[Fault]) -> None:
        self._env = env
        self._faults = {(fault.target, fault.subject): fault for fault in faults}

    def drawn(self, target: FaultTarget, subject: str) -> Fault | None:
        """A subject's fault, whether it is past, present or to come."""
        return self._faults.get((target, subject))

    def present(self, target: FaultTarget, subject: str) -> Fault | None:
        fault = self.drawn(target, subject)
        return fault if fault and fault.start <= self._env.now < fault.end else None

    def has_begun(self, target: FaultTarget, subject: str) -> bool:
        """Whether a subject misbehaves, or has done so earlier in the shift."""
        fault = self.drawn(target, subject)
        return fault is not None and fault.start <= self._env.now

    def behaviour(self, target: FaultTarget, subject: str) -> Behaviour:
        fault = self.present(target, subject)
        return FAULT_KINDS[fault.kind].behaviour if fault else SOUND

    def next_change(self, target: FaultTarget, subject: str) -> list[simpy.Event]:
        """An event for the next start or end of a subject's fault, or none if its behaviour stays."""
        fault, now = self.drawn(target, subject), self._env.now
        times = [time for time in (fault.start, fault.end) if now < time < math.inf] if fault else []
        return [self._env.timeout(time - now) for time in times[:1]]

    def wait_until(
        self, target: FaultTarget, subject: str, can: Callable[[Behaviour], object]
    ) -> Steps[None]:
        """Waits until a subject behaves in a way, which may be never."""
        while not can(self.behaviour(target, subject)):
            yield next(iter(self.next_change(target, subject)), self._env.event())

    def follow(self, target: FaultTarget, subject: str, on_change: Callable[[], None]) -> None:
        """Calls `on_change` when a subject's fault starts, and when it ends."""

        def watch() -> Steps[None]:
            while change := self.next_change(target, subject):
                yield change[0]
                on_change()

        if self.drawn(target, subject):
            self._env.process(watch())
