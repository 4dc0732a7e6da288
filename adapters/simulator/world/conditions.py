"""How a simulated shift differs from its file."""

import math
import random
from dataclasses import dataclass

from adapters.schema.errors import InputError
from adapters.simulator.world.fault_kinds import FAULT_KINDS

MAX_LIMIT_KW = 1_000_000
_RANGES = {
    "noise": (0, 1),
    "pace": (0.1, 10),
    "handover": (0.1, 10),
    "drain": (0.1, 10),
    "breakdowns": (0, 1),
    "late": (0, 1),
    "cancellations": (0, 1),
    "jitter_s": (0, 3600),
    "outages": (0, 10_000),
    "cycle_noise": (0, 1),
    "pauses": (0, 1),
    "misbehaving": (0, 1),
    "charger_power": (0.1, 10),
    "curtail": (0, 1),
}


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    """Raises InputError, naming the option `--name`, if a value is out of range."""
    if not lowest <= value <= highest:
        raise InputError(f"--{name}: should be from {lowest} to {highest}, not {value:g}")


@dataclass(frozen=True, slots=True)
class ShiftConditions:
    """The noise, model errors and disturbances of a run. By default, only cycles differ from the file."""

    seed: int = 0
    noise: float = 0.0  # standard deviation of a leg's travel time, as a share of its mean
    # Real travel time, hand-over time and energy use, each over the configured. The dispatcher is not told.
    pace: float = 1.0
    handover: float = 1.0
    drain: float = 1.0
    # The shares of the tasks that have a breakdown, are announced late, or are cancelled.
    breakdowns: float = 0.0
    late: float = 0.0
    cancellations: float = 0.0
    jitter_s: float = 0.0  # the scale of a crane's slip against its schedule
    outages: int = 0  # of cranes, stations, chargers and lanes, in the whole shift
    cycle_noise: float = 0.25  # sigma of the log-normal factor on each cycle of a crane or block
    pauses: float = 0.0  # the share of the moves after which the crane pauses
    misbehaving: float = 0.0  # the share of the vehicles, sensors, places and tasks that have a fault
    faults: tuple[str, ...] = ()  # the kinds to draw from; none means all
    charger_power: float = 1.0  # the real power of the vehicles' chargers over the configured
    curtail: float = 0.0  # the share by which the site's limit is lowered for a part of the shift

    def __post_init__(self) -> None:
        for name, limits in _RANGES.items():
            check_range(name.removesuffix("_s").replace("_", "-"), getattr(self, name), *limits)
        for kind in self.faults:
            if kind not in FAULT_KINDS:
                raise InputError(f"--faults: {kind!r} should be one of {', '.join(FAULT_KINDS)}")
        if self.faults and not self.misbehaving:
            raise InputError("--faults: applies only with --misbehaving")

    def rng(self, *subject: object) -> random.Random:
        """A random generator for one subject, such as one task's breakdown.

        It is seeded by the subject and not by the order of the calls, so every policy meets the same
        disturbances (common random numbers).
        """
        return random.Random(repr((self.seed, *subject)))

    def travel_factor(self, *leg: object) -> float:
        """The factor on one leg's travel time. It is log-normal, so that no leg takes a negative time."""
        if not self.noise:
            return self.pace
        variance = math.log1p(self.noise**2)
        return self.pace * self.rng("travel", *leg).lognormvariate(-variance / 2, math.sqrt(variance))

    def cycle_factor(self, task_id: str, location: str) -> float:
        """The factor, with mean 1, on the cycle that a place needs for a task."""
        sigma = self.cycle_noise
        return self.rng("cycle", task_id, location).lognormvariate(-(sigma**2) / 2, sigma)
