"""The ways in which equipment and senders can misbehave. docs/simulator.md describes each."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from dispatcher.state.effects import CommandType

# A `sensor` is that of a vehicle's battery, and an `approach` is all the lanes into the only swap station.
FaultTarget = Literal["vehicle", "sensor", "charger", "station", "crane", "approach", "task", "tos"]

SOC_STEP = 0.05
SOC_NOISE = 0.02
OVERFULL_SOC = 1.004


def _coarse(soc: float, _: random.Random) -> float:
    return round(round(soc / SOC_STEP) * SOC_STEP, 2)


def _noisy(soc: float, rng: random.Random) -> float:
    return min(1.0, max(0.0, soc + rng.uniform(-SOC_NOISE, SOC_NOISE)))


def _overfull(soc: float, _: random.Random) -> float:
    return OVERFULL_SOC if soc > 0.995 else soc


@dataclass(frozen=True, slots=True, kw_only=True)
class Behaviour:
    """What the world asks of a piece of equipment. The defaults are those of one that is sound."""

    empty_speed: float = 1.0  # as a share of its usual speed
    loaded_speed: float = 1.0
    picks_up: bool = True
    ignores: tuple[CommandType, ...] = ()  # it does not answer these
    fails: tuple[CommandType, ...] = ()  # it answers these with `failed`
    gives_energy: bool = True
    reading: Callable[[float, random.Random], float] | None = None  # of a true charge
    reading_error: float = 0.0  # the most by which such a reading is wrong


SOUND = Behaviour()


@dataclass(frozen=True, slots=True)
class FaultKind:
    """What a fault strikes, and how that behaves while it lasts.

    One that acts at single moments instead has a process in `vehicle_incidents` or `sender_faults`, or is
    turned into outages by `disturbances`.
    """

    target: FaultTarget
    behaviour: Behaviour = SOUND


FAULT_KINDS: dict[str, FaultKind] = {
    "stuck": FaultKind("vehicle", Behaviour(empty_speed=0, picks_up=False)),
    "deaf": FaultKind("vehicle", Behaviour(empty_speed=0, picks_up=False, ignores=("cancel",))),
    "frozen": FaultKind("vehicle", Behaviour(picks_up=False)),
    "jammed": FaultKind("vehicle", Behaviour(loaded_speed=0)),
    "slow": FaultKind("vehicle", Behaviour(empty_speed=0.2, loaded_speed=0.2)),
    "failing": FaultKind("vehicle", Behaviour(fails=("dispatch", "swap", "charge", "park"))),
    "cannot-swap": FaultKind("vehicle", Behaviour(fails=("swap",))),
    "rebooting": FaultKind("vehicle"),
    "towed": FaultKind("vehicle"),
    "radio-gaps": FaultKind("vehicle"),
    "disconnecting": FaultKind("vehicle"),
    "failing-charger": FaultKind("charger", Behaviour(fails=("charge",), gives_energy=False)),
    "no-current": FaultKind("charger", Behaviour(gives_energy=False)),
    "failing-station": FaultKind("station", Behaviour(fails=("swap",), gives_energy=False)),
    "endless-swap": FaultKind("station", Behaviour(gives_energy=False)),
    "closed-approach": FaultKind("approach"),
    "coarse-soc": FaultKind("sensor", Behaviour(reading=_coarse, reading_error=SOC_STEP / 2)),
    "noisy-soc": FaultKind("sensor", Behaviour(reading=_noisy, reading_error=SOC_NOISE)),
    "overfull-soc": FaultKind("sensor", Behaviour(reading=_overfull)),
    "wild-soc": FaultKind("sensor"),
    "future-report": FaultKind("crane"),
    "creeping-latest": FaultKind("task"),
    "reused-id": FaultKind("task"),
    "revising-held": FaultKind("tos"),
}


@dataclass(frozen=True, slots=True)
class Fault:
    """A period in which a vehicle, a place or the sender of a task misbehaves. `end` may be infinite."""

    kind: str
    subject: str
    start: float
    end: float

    @property
    def target(self) -> FaultTarget:
        return FAULT_KINDS[self.kind].target

    def __str__(self) -> str:
        until = "for good" if math.isinf(self.end) else f"to {self.end:.0f} s"
        return f"{self.subject}: {self.kind} from {self.start:.0f} s {until}"
