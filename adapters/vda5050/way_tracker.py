"""Compares a vehicle's base with the way that traffic control has released to it.

It keeps no state, and reads nothing into `sequenceId`: the two are matched by the names of their nodes. So a
lost message, a cancel, a reboot or a restart of the daemon needs no special care.
"""

from dataclasses import dataclass
from itertools import groupby

from adapters.vda5050.context import LinkContext
from adapters.vda5050.identity import VehicleIdentity
from adapters.vda5050.incoming import StateMessage
from adapters.vda5050.steps import start_id
from adapters.vda5050.way_locator import WayLocator
from dispatcher.state.records import ActiveCommand
from dispatcher.state.ways import PlannedWay, ReleasedWay


@dataclass(frozen=True, slots=True)
class WayProgress:
    """The fields of a `VehicleReported` that traffic control reads."""

    node: str | None = None
    step: int | None = None
    released: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class WayStatus:
    """What traffic control wants of a vehicle. The defaults are for a terminal without it."""

    strays: bool = False  # the base leads where the vehicle is not released to
    has_more: bool = False  # the way is released beyond the base
    has_plan: bool = False  # and is planned beyond what is released
    is_off_node: bool = False  # it stands on a lane, and has no order that takes it to a node
    can_start: bool = True  # a new order can begin where it stands
    may_act: bool = True  # the way ends where the command needs it, and it will not be moved from there


class WayTracker:
    """Tells how far along its way one vehicle is, and how much of that way it has been sent."""

    def __init__(self, context: LinkContext, vehicle: VehicleIdentity) -> None:
        self.locator = WayLocator(context, vehicle)
        self._is_enabled = context.site.traffic.enabled
        self._state = context.core.state
        self._vehicle = vehicle

    @property
    def way(self) -> ReleasedWay | None:
        record = self._vehicle.record
        return record.way if record and self._is_enabled else None

    @property
    def planned(self) -> PlannedWay:
        return self._state.traffic.ways.get(self._vehicle.id) or PlannedWay()

    def progress(self, state: StateMessage, *, ready: bool) -> WayProgress:
        """Where the vehicle is, and where its base ends. A base that strays ends beyond the way."""
        way = self.way
        nodes = way.nodes if way else ()
        node = self.locator.node(state, nodes, ready=ready) if self._is_enabled else None
        if node is None:
            return WayProgress()
        # An order may have several nodes at one place, and may begin with one that is at none.
        named = (each.node_id for each in state.base if each.node_id != start_id(state.order_id))
        base = tuple(name for name, _ in groupby((node, *named)))
        if way is None or node not in nodes:
            step = way.last_step + 1 if way else 0
            return WayProgress(node, step, step + len(base) - 1)
        # If the way passes a node twice, the first match is safe: at worst the vehicle drives the loop again.
        for passed in range(len(nodes)):
            if nodes[passed : passed + len(base)] == base:
                return WayProgress(node, way.step + passed, way.step + passed + len(base) - 1)
        return WayProgress(node, way.step + nodes.index(node), way.last_step + 1)

    def status(self, state: StateMessage) -> WayStatus:
        if not self._is_enabled:
            return WayStatus()
        way, progress = self.way, self._as_recorded(state)
        if way is None or progress.released is None or progress.step != way.step:
            # It is not where the core has it, so nothing may be added to what it has.
            return WayStatus(has_plan=True, can_start=False, may_act=False)
        return WayStatus(
            strays=progress.released > way.last_step,
            has_more=progress.released < way.last_step,
            has_plan=bool(self.planned.nodes),
            is_off_node=not state.busy and self.locator.is_far_from(state, way.nodes[0]),
            can_start=not state.busy and self.locator.start(state, way.nodes, "") is not None,
            may_act=progress.released <= way.last_step and self.may_act(),
        )

    def is_outdated(self, state: StateMessage) -> bool:
        """Whether a vehicle that stands between nodes should have another one by now."""
        way = self.way
        return (
            way is not None and not state.busy and self._as_recorded(state).node not in (None, way.nodes[0])
        )

    def unsent(self, state: StateMessage) -> tuple[str, ...]:
        """The released way from the end of the base on."""
        way, released = self.way, self._as_recorded(state).released
        return way.nodes[released - way.step :] if way and released is not None else ()

    def may_act(self) -> bool:
        way, active = self.way, self._vehicle.active
        if way is None:
            return not self._is_enabled
        if active is None or way.nodes[-1] != active.target or self.planned.nodes:
            return False
        return active.command.task is None or self._will_be_served(active)

    def _will_be_served(self, active: ActiveCommand) -> bool:
        """A vehicle cannot be moved once its hand-over runs, so that must not begin before its turn."""
        goal, is_current = self.planned.goal, self._state.traffic.time > active.command.time
        return is_current and goal.purpose == "work" and goal.target == active.target

    def _as_recorded(self, state: StateMessage) -> WayProgress:
        record = self._vehicle.record
        return self.progress(state, ready=record is not None and record.status == "ready")
