"""A shift during which the daemon is killed again and again.

The simulator plays a shift with 15% travel noise over Mosquitto, in lock step, and keeps its own score. At
random times of the shift, and a random few milliseconds into the step, the daemon gets SIGKILL and is started
again. The fleet answers a restart as any client should: it repeats the step that has had no `clock/done`.
"""

import argparse
import asyncio
import random
import statistics
import tempfile
import time
from pathlib import Path

from adapters.files.instances import read_scenario
from adapters.settings.daemon import BrokerSettings
from adapters.simulator.policies import new_simulation
from adapters.simulator.remote import play_in_lock_step
from adapters.simulator.scoring.score import Score
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.cycles import nominal_times
from benchmarks.common import table, verdict
from tests.support.broker import Mosquitto
from tests.support.daemon import Daemon

SHIFT = Path(__file__).parent / "data" / "shifts" / "berth-hybrid.json"
LONGEST_DELAY_S = 0.03


async def play_with_kills(folder: Path, shift: Path, kills: int, seed: int) -> tuple[Score, list[float]]:
    """Also returns how long each restart took."""
    scenario, rng, restarts = read_scenario(shift), random.Random(seed), []
    terminal = new_simulation(scenario, ShiftConditions(seed=seed, noise=0.15))
    end = max(nominal_times(scenario).values())
    with Mosquitto(folder) as broker, Daemon(folder, broker.url, shift, "--clock", "external") as daemon:
        await daemon.ready()
        playing = asyncio.create_task(play_in_lock_step(terminal, BrokerSettings(broker=broker.url)))
        for moment in sorted(rng.uniform(scenario.start, end) for _ in range(kills)):
            while terminal.now < moment and not playing.done():
                await asyncio.wait([playing], timeout=0.002)
            await asyncio.sleep(rng.uniform(0, LONGEST_DELAY_S))
            if playing.done():
                break
            daemon.kill()
            began = time.monotonic()
            daemon.start()
            await daemon.ready()
            restarts.append(time.monotonic() - began)
        return await playing, restarts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shift", type=Path, default=SHIFT)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        score, restarts = asyncio.run(
            play_with_kills(Path(folder), options.shift, options.kills, options.seed)
        )
    figures = {
        "kills": len(restarts),
        "tasks done": f"{score.done} of {score.tasks}",
        "done twice": len(score.done_twice),
        "flat batteries": len(score.flat),
        "breaches of the protocol": len(score.breaches),
        "conflicts": score.conflicts,
        "avoidable cost": score.avoidable,
        "median restart (s)": statistics.median(restarts or [0.0]),
        "slowest restart (s)": max(restarts, default=0.0),
    }
    print(table(list(figures), [list(figures.values())]), end="\n\n")
    sound = not score.problems() and len(restarts) == options.kills
    print(verdict(f"every task done once through {options.kills} kills", sound), *score.problems())


if __name__ == "__main__":
    main()
