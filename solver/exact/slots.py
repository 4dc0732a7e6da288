"""The queue at a station with few bays or batteries, as numbered slots that each serve one vehicle."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from solver.exact.highs import HighsModel, Linear
from solver.exact.network import ArcNetwork
from solver.model.stations import StationQueue


@dataclass(frozen=True, slots=True)
class PossibleSwap:
    """A swap that may be made before some task. Its times are zero unless it is made."""

    made: Linear
    arrival: Linear
    start: Linear
    soonest: float
    latest: float


def is_limited(network: ArcNetwork, station: str) -> bool:
    return bool(_resources(network, station))


def _station(network: ArcNetwork, name: str) -> StationQueue:
    place = network.physics.locations[name]
    return StationQueue(place, network.problem.outlook, place.bays)


def _resources(network: ArcNetwork, name: str) -> list[tuple[int, float]]:
    """For limited bays and batteries: how many there are, and how long a swap holds one."""
    station, swap_s = _station(network, name), network.energy.swap_s
    held = [(station.bays, swap_s), (station.batteries, swap_s + network.physics.locations[name].recharge_s)]
    return [(len(free), hold_s) for free, hold_s in held if free is not None]


def add_slots(model: HighsModel, network: ArcNetwork, station: str, swaps: Sequence[PossibleSwap]) -> None:
    """Slots fill from the first, in order of arrival. Each waits for what earlier ones hold."""
    highs, require = model.highs, model.require
    soonest, latest = min(swap.soonest for swap in swaps), max(swap.latest for swap in swaps)
    # No slot starts sooner than it would if every vehicle came at the first possible moment.
    rush = _station(network, station)
    opens: list[float] = []
    while len(opens) < len(swaps) and rush.start_for(soonest + network.epoch) - network.epoch <= latest:
        opens.append(rush.serve(soonest + network.epoch, network.energy.swap_s) - network.epoch)
    slots = range(len(opens))
    takes = [[highs.addBinary() for _ in slots] for _ in swaps]
    filled = [highs.qsum(row[slot] for row in takes) for slot in slots]
    arrivals = [highs.addVariable(lb=soonest, ub=latest) for _ in slots]
    starts = [highs.addVariable(lb=soonest, ub=latest) for _ in slots]
    span = max(latest, 0.0) - min(soonest, 0.0)
    for swap, row in zip(swaps, takes, strict=True):
        require(highs.qsum(row) == swap.made)
        require(swap.start >= highs.qsum(opens[slot] * row[slot] for slot in slots))
        for slot in slots:
            for own, of_slot in ((swap.arrival, arrivals[slot]), (swap.start, starts[slot])):
                require(own - of_slot <= span * (1 - row[slot]))
                require(of_slot - own <= span * (1 - row[slot]))
    for slot in slots:
        require(filled[slot] <= (filled[slot - 1] if slot else 1))
    for slot, following in pairwise(slots):
        require(arrivals[slot] <= arrivals[following])
        require(starts[slot] <= starts[following])
    for count, hold_s in _resources(network, station):
        for slot in slots[count:]:
            require(starts[slot] >= starts[slot - count] + hold_s * filled[slot])
