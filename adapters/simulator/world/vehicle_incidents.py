"""The faults of a vehicle that act at single moments: reboots, a tow, gaps in its link and wild readings."""

import math
import random
from collections.abc import Callable
from functools import partial

from adapters.simulator.world.agv import Agv
from adapters.simulator.world.fault_kinds import Fault
from adapters.simulator.world.signals import Steps
from adapters.simulator.world.world import World
from dispatcher.state.events import VehicleReported

REBOOT_S = 20.0
TOW_AFTER_S = 10.0  # how often a vehicle is looked for at its charger
MOVED_SHARE = 0.75  # of the tows under traffic control; the others end where they began
BETWEEN_INCIDENTS_S = (60.0, 300.0)
GAP_S = (5.0, 50.0)  # with a heartbeat before it, that is less than the dispatcher's default `silence_s`
LAST_WILL_S = 3.0  # after the link is lost
WILD_ERROR = (0.3, 0.6)

Incident = Callable[[World, Agv, Fault, random.Random], Steps[None]]


def start_incidents(world: World, agv: Agv) -> None:
    """Starts a process for each fault of a vehicle that has incidents."""
    for fault in (world.faults.drawn("vehicle", agv.id), world.faults.drawn("sensor", agv.id)):
        if fault and fault.kind in _INCIDENTS:
            world.env.process(_repeat(world, agv, fault))


def _repeat(world: World, agv: Agv, fault: Fault) -> Steps[None]:
    (interval_s, incident), env = _INCIDENTS[fault.kind], world.env
    rng = world.conditions.rng("incidents", fault.kind, agv.id)
    yield env.timeout(max(0.0, fault.start - env.now))
    while True:
        yield env.timeout(rng.uniform(*interval_s))
        if env.now >= fault.end:
            return
        if agv.radio.last_sent:  # it has joined the fleet
            yield from incident(world, agv, fault, rng)


def _reboot(world: World, agv: Agv, *_: object) -> Steps[None]:
    """Spares a vehicle with a load, since the simulation has no operator who would take that off."""
    if agv.progress != "loaded" and not agv.execution.is_being_loaded:
        if agv.busy and agv.command and agv.command.type in ("swap", "charge"):
            world.count_in_vain(agv.command.type, agv.id)
        yield from agv.stop_work()
        agv.forget_commands()


def _tow(world: World, agv: Agv, fault: Fault, rng: random.Random) -> Steps[None]:
    """Moves a charging vehicle elsewhere. It goes on naming its command, also once it is `ready` again."""
    if agv.busy and agv.command and agv.command.type == "charge" and agv.physics.battery.kw:
        yield from agv.stop_work()
        if follower := agv.follower:
            here = follower.route.nodes[0]
            free = [node for node in follower.conflicts.free_nodes(agv.id) if node != here]
            follower.put_at(rng.choice(free) if free and rng.random() < MOVED_SHARE else here)
        else:
            agv.physics.put_at(rng.choice([name for name in world.places if name != agv.physics.location]))
        agv.report(status="manual")
        yield world.env.event() if math.isinf(fault.end) else world.env.timeout(fault.end - world.env.now)
        agv.report(status="ready")


def _lose_link(world: World, agv: Agv, _: Fault, rng: random.Random, *, last_will: bool) -> Steps[None]:
    """Cuts a vehicle off for a time, in which it works on."""
    agv.radio.has_link = False
    yield world.env.timeout(LAST_WILL_S)
    if last_will:
        world.send(VehicleReported(vehicle=agv.id, status="offline"), urgent=True)
    yield world.env.timeout(rng.uniform(*GAP_S) - LAST_WILL_S)
    agv.radio.has_link = True
    agv.report(status=agv.status)


def _read_wildly(_: World, agv: Agv, __: Fault, rng: random.Random) -> Steps[None]:
    soc, error = agv.physics.position_and_soc()[1], rng.uniform(*WILD_ERROR)
    agv.radio.wild_soc = max(0.0, soc - error) if soc > 0.5 else min(1.0, soc + error)
    agv.report()
    yield from ()


# For each kind, the range of the time between two incidents, and what happens.
_INCIDENTS: dict[str, tuple[tuple[float, float], Incident]] = {
    "rebooting": ((REBOOT_S, REBOOT_S), _reboot),
    "towed": ((TOW_AFTER_S, TOW_AFTER_S), _tow),
    "radio-gaps": (BETWEEN_INCIDENTS_S, partial(_lose_link, last_will=False)),
    "disconnecting": (BETWEEN_INCIDENTS_S, partial(_lose_link, last_will=True)),
    "wild-soc": (BETWEEN_INCIDENTS_S, _read_wildly),
}
