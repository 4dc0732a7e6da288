"""Helpers for SimPy processes: their type, and a signal that they can wait on."""

from collections.abc import Generator
from typing import Any, TypeVar

import simpy

T = TypeVar("T")
Steps = Generator[simpy.Event, Any, T]  # a SimPy process, or a part of one, that returns a T


class Signal:
    """A reusable event. `fire` wakes every waiting process, in the order in which they began to wait."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._next: simpy.Event | None = None

    def wait(self) -> simpy.Event:
        if self._next is None:
            self._next = self._env.event()
        return self._next

    def fire(self) -> None:
        if self._next is not None:
            self._next.succeed()
            self._next = None
