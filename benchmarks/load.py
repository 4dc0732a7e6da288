"""The daemon on the wall clock, under the load of one port and of ten.

The daemon has its default settings and SQLite, and Mosquitto its default settings; the fleet shares the
machine with them. A port has 130 vehicles and 1,000 open tasks, all of them due, so the solver never rests. A
vehicle does a task in about 10 s, some twenty times faster than a real one. No task is ever repeated.

1. Latency is timed by the vehicle, from publishing `done` to receiving its next command. Every `done` counts.
   At one port each vehicle reports once a second, and at ten the fleet sends 5,000 reports a second.
2. At one port, the reports rise to 1,500 a second. The daemon's own count shows whether any is lost.
3. At one port, 10,000 tasks are published one by one, as fast as the broker takes them.
4. The daemon is killed while the fleet reports on, and is timed until a vehicle gets a new task.
"""

import argparse
import asyncio
import tempfile
import time
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import table
from benchmarks.stand_in_fleet import (
    PORT_TASKS,
    PORT_VEHICLES,
    Agv,
    Fleet,
    keep_busy,
    listening_fleet,
    port_config,
)
from tests.support.broker import Mosquitto
from tests.support.daemon import Daemon

STAGE_S = (3.0, 6.0)
WARM_UP_S = 8.0  # until the first plan stands, which takes longer for a larger fleet
RATE, BURST = 1500, 10_000
HEADROOM = 1.03  # a little more is offered, since timing the last message takes a moment
STALL_S = 10.0  # with no progress for this long, the rest is taken as lost

Row = tuple[str, str, str, bool]  # what, the figure, its target, and whether that is met


@dataclass(frozen=True)
class Load:
    reports_per_s: int
    p99_ms: int
    restart_s: int
    memory_mb: int


LOADS = {1: Load(PORT_VEHICLES, 20, 5, 500), 10: Load(5000, 100, 10, 1000)}


@asynccontextmanager
async def busy_terminal(ports: int) -> AsyncIterator[tuple[Fleet, Daemon]]:
    config = port_config(ports)
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        Daemon(Path(folder), broker.url, config) as daemon,
    ):
        await daemon.ready()
        async with listening_fleet(broker.url, config, PORT_VEHICLES * ports, STAGE_S, time.time) as fleet:
            await keep_busy(fleet, PORT_TASKS * ports, fleet.size, WARM_UP_S * ports**0.5)
            yield fleet, daemon


async def counted(daemon: Daemon, name: str) -> int:
    return int(await daemon.metric(f"agv_{name}_total") or 0)


async def latency(fleet: Fleet, daemon: Daemon, ports: int, seconds: float) -> list[Row]:
    load, sent, shed = LOADS[ports], fleet.sent, await counted(daemon, "reports_shed")
    fleet.waits_s.clear()
    await keep_busy(fleet, PORT_TASKS * ports, load.reports_per_s, seconds)
    waits_ms = 1000 * np.array(fleet.waits_so_far_s())
    median, p99 = np.percentile(waits_ms, [50, 99])
    sent, shed = fleet.sent - sent, await counted(daemon, "reports_shed") - shed
    offered = f"{sent / seconds:,.0f}, of which {shed / sent:.1%} were shed"
    measured = f"{p99:,.1f} ms (median {median:,.1f} ms, of {len(waits_ms):,})"
    return [
        ("messages a second", offered, f"{load.reports_per_s:,}", sent / seconds >= load.reports_per_s),
        ("`done` to next command, p99", measured, f"{load.p99_ms} ms", p99 <= load.p99_ms),
    ]


async def losses(fleet: Fleet, daemon: Daemon) -> Row:
    """Compares what the fleet has sent with what the daemon has counted and answered."""
    sent, (tasks, deliveries) = fleet.sent, fleet.unconfirmed()
    messages, _ = await shortfall(sent, lambda: counted(daemon, "messages"))
    await asyncio.sleep(1)
    counts = {
        "messages": messages,
        "tasks": len(tasks & fleet.unconfirmed()[0]),
        "pick-ups": len(set(fleet.deliveries) - fleet.seen_loaded),
        "deliveries": len(deliveries & fleet.unconfirmed()[1]),
    }
    lost = ", ".join(f"{number:,} {name}" for name, number in counts.items() if number)
    return "lost", lost or "nothing", "nothing", not lost


async def throughput(fleet: Fleet, daemon: Daemon, seconds: float) -> Row:
    began, sent_before, shed = time.monotonic(), fleet.sent, await counted(daemon, "reports_shed")
    await keep_busy(fleet, PORT_TASKS, HEADROOM * RATE, seconds)
    sent = fleet.sent
    lost, ended = await shortfall(sent, lambda: counted(daemon, "messages"))
    lost += await counted(daemon, "reports_shed") - shed
    held = (sent - sent_before - lost) / (ended - began)
    measured = f"{held:,.0f}, with {lost:,} lost or shed"
    return "messages a second, raised", measured, f"{RATE:,}", not lost and held >= RATE


async def burst(fleet: Fleet) -> Row:
    async def receipts() -> int:
        return sum(task["id"] in fleet.statuses for task in tasks)

    tasks, began = list(fleet.new_tasks(BURST, (3600, 36_000))), time.monotonic()
    for task in tasks:
        fleet.send("tasks", task)
    missing, ended = await shortfall(len(tasks), receipts)
    measured = f"{len(tasks) - missing:,} in {ended - began:.1f} s"
    return "burst of tasks, all receipted", measured, f"{BURST:,}", not missing


async def shortfall(wanted: int, counter) -> tuple[int, float]:
    """How far a count stays short, and when it last rose."""
    count, rose_at = -1, time.monotonic()
    while count < wanted and time.monotonic() - rose_at < STALL_S:
        if (latest := await counter()) > count:
            count, rose_at = latest, time.monotonic()
        await asyncio.sleep(0.1)
    return max(0, wanted - count), rose_at


async def restart(fleet: Fleet, daemon: Daemon, load: Load) -> Row:
    daemon.kill()
    began, killed_at, online_s = time.monotonic(), time.time(), 0.0
    daemon.start()
    await keep_busy(fleet, 0, load.reports_per_s, 0.2)  # takes in what was published before the kill
    fleet.online.clear()

    def has_new_task(agv: Agv) -> bool:
        return bool(agv.command and agv.command["type"] == "dispatch" and agv.command["time"] > killed_at)

    while (seconds := time.monotonic() - began) < 120 and not any(map(has_new_task, fleet.vehicles.values())):
        await keep_busy(fleet, 0, load.reports_per_s, 0.1)
        online_s = online_s or (time.monotonic() - began if fleet.online.is_set() else 0.0)
    measured = f"{seconds:.1f} s (online after {online_s:.1f} s), with {len(fleet.open_tasks):,} open tasks"
    return "back in service after a kill", measured, f"{load.restart_s} s", seconds <= load.restart_s


def memory(daemon: Daemon, limit_mb: int) -> Row:
    """The sum of the peaks of the daemon and of its search process."""
    process = psutil.Process(daemon.process.pid)
    statuses = (Path(f"/proc/{each.pid}/status").read_text() for each in (process, *process.children()))
    megabytes = sum(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) * 1024 / 1e6
    return "peak memory", f"{megabytes:,.0f} MB", f"{limit_mb:,} MB", megabytes < limit_mb


async def faults(fleet: Fleet, daemon: Daemon) -> Row:
    found = fleet.faults() + await daemon.faults()
    return "faults and fallbacks", ", ".join(found) or "none", "none", not found


async def measure(ports: int, seconds: float) -> list[Row]:
    async with busy_terminal(ports) as (fleet, daemon):
        rows = [*await latency(fleet, daemon, ports, seconds), await losses(fleet, daemon)]
        if ports == 1:
            rows += [await throughput(fleet, daemon, seconds / 3), await burst(fleet)]
        rows += [memory(daemon, LOADS[ports].memory_mb), await faults(fleet, daemon)]
        return [*rows, await restart(fleet, daemon, LOADS[ports])]


def run_and_print(title: str, measuring: Coroutine[None, None, list[Row]]) -> None:
    psutil.cpu_times_percent()
    verdicts = [(*row, "met" if met else "MISSED") for *row, met in asyncio.run(measuring)]
    print(table([title, "measured", "target", "verdict"], verdicts))
    stolen = psutil.cpu_times_percent().steal
    print(f"\nThe host of this machine took {stolen:.1f}% of its processor time meanwhile.\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60, help="of the latency measurement")
    parser.add_argument(
        "--scales", type=int, nargs="+", choices=LOADS, default=LOADS, help="numbers of ports"
    )
    options = parser.parse_args()
    for ports in options.scales:
        run_and_print(f"{PORT_VEHICLES * ports:,} vehicles", measure(ports, options.seconds))


if __name__ == "__main__":
    main()
