"""Ten ports, for a minute at three times the rate that the daemon can take.

The conditions are those of `benchmarks.load`. The rate of reports first rises in steps, and what the daemon
can take is the last one at which it sheds less than 1%. The terminal repeats a task each second until it has
its receipt. After the overload the rate falls to half of that capacity. The daemon is current again from the
first of three looks in a row at which it is ready, and has answered a new task within half a second.
"""

import argparse
import time

import numpy as np

from benchmarks.load import Row, busy_terminal, counted, faults, memory, run_and_print
from benchmarks.stand_in_fleet import PORT_TASKS, Fleet, keep_busy
from tests.support.daemon import Daemon

PORTS, FACTOR = 10, 3
RATE_STEP, STEP_S = 1000, 6.0
LOOK_S, LOOKS_IN_A_ROW = 0.5, 3
RECOVERY_S = 10


async def offer(fleet: Fleet, rate: float, seconds: float) -> None:
    ends = time.monotonic() + seconds
    while (left_s := ends - time.monotonic()) > 0:
        waiting = list(fleet.unreceipted)
        await keep_busy(fleet, PORT_TASKS * PORTS, rate, min(1.0, left_s))
        if tasks := [fleet.unreceipted[name] for name in waiting if name in fleet.unreceipted]:
            fleet.send("tasks", tasks)


async def capacity(fleet: Fleet, daemon: Daemon) -> int:
    rate = RATE_STEP
    while True:
        shed = await counted(daemon, "reports_shed")
        await offer(fleet, rate + RATE_STEP, STEP_S)
        if await counted(daemon, "reports_shed") - shed >= 0.01 * (rate + RATE_STEP) * STEP_S:
            return rate
        rate += RATE_STEP


async def recovery_s(fleet: Fleet, daemon: Daemon, rate: float) -> float:
    began = since = time.monotonic()
    looks = 0
    while looks < LOOKS_IN_A_ROW and time.monotonic() - began < 120:
        [task] = fleet.new_tasks(1, (3600, 3600))
        fleet.send("tasks", task)
        await offer(fleet, rate, LOOK_S)
        if task["id"] in fleet.statuses and (await daemon.get("/readyz"))[0] == 200:
            looks += 1
        else:
            looks, since = 0, time.monotonic()
    return since - began


async def measure(seconds: float, least_rate: int) -> list[Row]:
    async with busy_terminal(PORTS) as (fleet, daemon):
        most = await capacity(fleet, daemon)
        rate = max(least_rate, FACTOR * most)
        fleet.waits_s.clear()
        sent, shed = fleet.sent, await counted(daemon, "reports_shed")
        await offer(fleet, 1.03 * rate, seconds)
        sent, waits_s = fleet.sent - sent, np.percentile(fleet.waits_so_far_s(), [50, 99])
        moves = len(fleet.waits_s)
        took_s = await recovery_s(fleet, daemon, most / 2)
        tasks, deliveries = fleet.unconfirmed()
        await offer(fleet, most / 2, RECOVERY_S)
        shed = await counted(daemon, "reports_shed") - shed
        print(
            f"It can take {most:,} a second. Under overload it shed {shed:,} reports, and gave "
            f"{moves:,} vehicles their next task, after a median of {waits_s[0]:.2f} s "
            f"and a p99 of {waits_s[1]:.2f} s. "
            f"The broker dropped {fleet.sent - await counted(daemon, 'messages'):,} messages at most, and "
            f"{await counted(daemon, 'broker_connections')} connections were made.\n"
        )
        no_receipt, not_done = tasks & fleet.unconfirmed()[0], deliveries & fleet.unconfirmed()[1]
        return [
            ("messages a second", f"{sent / seconds:,.0f}", f"{rate:,}", sent / seconds >= rate),
            ("current again after", f"{took_s:.1f} s", f"{RECOVERY_S} s", took_s <= RECOVERY_S),
            ("tasks with no receipt", f"{len(no_receipt)}", "0", not no_receipt),
            ("deliveries with no status", f"{len(not_done)}", "0", not not_done),
            memory(daemon, 1000),
            await faults(fleet, daemon),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60, help="of the overload")
    parser.add_argument("--rate", type=int, default=15_000, help="the least that is offered, a second")
    options = parser.parse_args()
    run_and_print("overload", measure(options.seconds, options.rate))


if __name__ == "__main__":
    main()
