"""How long whole shifts take to play, with 15% travel noise and the dispatcher's default settings.

berth-hybrid goes through the real daemon over Mosquitto, in lock step, and is set against the
nearest-vehicle rule at its best look-ahead. port-swap is played in process.
"""

import argparse
import asyncio
import tempfile
import time
from pathlib import Path

from adapters.files.instances import read_scenario
from adapters.simulator.policies import DISPATCHER, simulate
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.common import verdict
from benchmarks.crashes import play_with_kills
from benchmarks.shifts import SHIFTS

CONDITIONS = ShiftConditions(seed=1, noise=0.15)


def over_mosquitto(shift: Path) -> None:
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        score, _ = asyncio.run(play_with_kills(Path(folder), shift, kills=0, seed=CONDITIONS.seed))
    seconds = time.monotonic() - began
    saving = 1 - score.avoidable / simulate(read_scenario(shift), "nearest", CONDITIONS).avoidable
    print(f"{shift.stem}: {seconds:.0f} s, {score.done} of {score.tasks} done, {saving:.1%} under nearest")
    print(verdict("every task done once and no battery flat", not score.problems()))
    print(verdict("25% under nearest, within 180 s", saving >= 0.25 and seconds <= 180), flush=True)


def in_process(shift: Path) -> None:
    began = time.monotonic()
    score = simulate(read_scenario(shift), DISPATCHER, CONDITIONS)
    seconds = time.monotonic() - began
    print(f"{shift.stem}: {seconds:.0f} s")
    print(verdict("every task done once and no battery flat", not score.problems()))
    print(verdict("within 300 s", seconds <= 300))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    over_mosquitto(SHIFTS / "berth-hybrid.json")
    in_process(SHIFTS / "port-swap.json")


if __name__ == "__main__":
    main()
