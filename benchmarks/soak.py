"""The daemon's memory and store over a day of a port's work.

130 vehicles do 1,200 tasks an hour over MQTT, with about 1,000 open, on the external clock in steps of two
minutes. The search is cut to 20 iterations, which saves time and does not change what is kept. A finished
task is remembered for a day, so that a repeat of it is not done again; the second day shows the level at
which that ends.
"""

import argparse
import asyncio
import tempfile
from pathlib import Path

from benchmarks.common import table, verdict
from benchmarks.stand_in_fleet import PORT_TASKS, PORT_VEHICLES, listening_fleet, port_config
from tests.support.broker import Mosquitto
from tests.support.daemon import Daemon

START = 1_800_000_000
STEP_S = 120
TASKS_PER_STEP = 40
NOTICE_S = PORT_TASKS / TASKS_PER_STEP * STEP_S
MOST_MB, MOST_GROWTH = 500, 0.1


async def measure(folder: Path, hours: int) -> tuple[list[tuple[int, int, float, float]], list[str]]:
    config, now, rows = port_config(), START, []
    config["dispatch"]["search_iterations"] = 20
    with Mosquitto(folder) as broker, Daemon(folder, broker.url, config, "--clock", "external") as daemon:
        await daemon.ready()
        async with listening_fleet(broker.url, config, PORT_VEHICLES, (30, 120), lambda: now) as fleet:
            fleet.send("tasks", list(fleet.new_tasks(PORT_TASKS, (0, NOTICE_S))))
            while now < START + 3600 * hours:
                now += STEP_S
                for agv in fleet.vehicles.values():
                    fleet.report(agv)
                fleet.send("tasks", list(fleet.new_tasks(TASKS_PER_STEP, (NOTICE_S - STEP_S, NOTICE_S))))
                fleet.clock_done.clear()
                fleet.send("clock", {"time": now})
                await asyncio.wait_for(fleet.clock_done.wait(), 120)
                if (now - START) % 3600 == 0:
                    memory = await daemon.metric("process_resident_memory_bytes")
                    stored = sum(file.stat().st_size for file in daemon.state.iterdir())
                    rows.append(((now - START) // 3600, len(fleet.deliveries), memory / 1e6, stored / 1e6))
            return rows, fleet.faults() + await daemon.faults()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=int, default=30)
    with tempfile.TemporaryDirectory() as folder:
        rows, faults = asyncio.run(measure(Path(folder), parser.parse_args().hours))
    shown = [row for row in rows if row[0] % 6 == 0 or row in (rows[0], rows[-1])]
    print(table(["hour", "tasks done", "memory (MB)", "store (MB)"], shown), end="\n\n")
    memory = [row[2] for row in rows]
    growth = max(memory[:24]) / memory[0] - 1
    print(verdict(f"under {MOST_MB} MB", max(memory) < MOST_MB))
    flat = f"flat, taken as at most {MOST_GROWTH:.0%} more from hour 1 to hour {len(memory[:24])}"
    print(verdict(flat, len(memory) > 1 and growth <= MOST_GROWTH))
    print(verdict("tasks done, with no fault", not faults))
    print(f"It grew by {growth:.1%}. Faults: {', '.join(faults) or 'none'}.")


if __name__ == "__main__":
    main()
