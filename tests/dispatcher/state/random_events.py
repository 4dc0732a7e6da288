"""Events in any order and with any content that the protocol lets through, true or not."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from dispatcher.core import Dispatcher
from dispatcher.horizon import planning
from dispatcher.settings import DispatchSettings
from dispatcher.state import events
from tests.dispatcher.harness import LOCATIONS, START, site, task

PLACES = [place.id for place in LOCATIONS]
ACTIONS = [
    "withdraw",
    "restore",
    "restore",
    "swap",
    "charge",
    "pin",
    "unpin",
    "complete",
    "requeue",
    "release",
    "retire",
    "restore",
]


def new_core(seed: int) -> Dispatcher:
    on = site(["swap", "hybrid", "charge"][seed % 3], reserve=0.05, may_swap_below=0.6)
    settings = DispatchSettings(search_iterations=10, remember_s=300, silence_s=60, recall_gain=5)
    return Dispatcher(on, settings, lockstep=seed % 2 == 0)


def random_events(core: Dispatcher, seed: int, count: int) -> Iterator[tuple[events.Event, float]]:
    """Each event with its time. The caller hands it to the core before asking for the next."""
    rng, now, named = random.Random(seed), START, defaultdict(list)
    for number in range(count):
        now += rng.choice([0, 0, 0.5, 2, 2, 8, 8, 25])
        vehicle, task_id = rng.choice("ABC"), f"T{number // 40 + rng.randrange(5)}"
        record = core.state.vehicles.get(vehicle)
        if record and record.latest_command:
            named[vehicle].append(record.latest_command.command.id)
        command = rng.choice([*named[vehicle][-1:] * 6, *named[vehicle][-4:], None, "unknown"])
        report = events.VehicleReported(
            vehicle=vehicle,
            status=rng.choice(["ready"] * 14 + ["fault", "manual", "offline"]),
            time=now + rng.choice([0] * 8 + [-10, -100, 3]),
            location=rng.choice(PLACES),
            soc=rng.choice([1, 0.9, 0.9, 0.7, 0.45, 0.2, 0.03]),
            command_id=command,
            command_status=command
            and rng.choice(["accepted", "loaded", "done"] * 3 + ["cancelled", "failed"]),
        )
        ends, queue = rng.choices(PLACES[:4], k=2), rng.choice([{}, {"queue": "Q", "seq": rng.randrange(9)}])
        offered = task(task_id, *ends, earliest=now + rng.choice([-100, 0, 20, 200]), **queue)
        if rng.random() < 0.3:
            offered = replace(offered, earliest=-math.inf, latest=math.inf if queue else -math.inf)
        weighted = [
            (report, 45),
            (events.Tick(), 27),
            (events.TaskOffered(offered, rng.choice([0, 0, number])), 15),
            (events.Override(action=rng.choice(ACTIONS), task_id=task_id, vehicle=vehicle), 5),
            (events.TaskCancelled(task_id), 3),
            (events.BatteryReported(vehicle, now, rng.random()), 2),
            (
                events.LocationReported(location=rng.choice(PLACES), time=now, in_service=rng.random() < 0.7),
                2,
            ),
            (events.LocationReported(location=rng.choice(PLACES), time=now, ready_at=now + 40), 1),
            (events.Connected(), 1),
            (events.PickReleased(vehicle, command or ""), 3),
        ]
        [event] = rng.choices(*zip(*weighted, strict=True))
        yield event, now
        if isinstance(event, events.Tick) and (request := core.plan_request()):
            yield planning.plan(replace(request, seconds=None, iterations=10)).event, now
