"""Which layouts traffic control is sure to keep free of deadlock. docs/traffic.md has the argument."""

from dataclasses import dataclass

import numpy as np

from solver.routing.network import LaneNetwork
from solver.routing.waiting_places import waiting_room


@dataclass(frozen=True, slots=True)
class Coverage:
    """What a layout offers of the three things that the guarantee needs."""

    cut_off: tuple[str, ...]  # the nodes with no way from most of the locations, or no way back to them
    crowded: tuple[str, ...]  # the nodes on which a standing vehicle blocks another node, or a lane past it
    most_vehicles: int  # for which there are waiting places, with one to spare


def coverage(network: LaneNetwork) -> Coverage:
    labels = network.components()
    main = np.bincount(labels[: len(network.locations)]).argmax()
    return Coverage(
        cut_off=tuple(name for name, label in zip(network.names, labels, strict=True) if label != main),
        crowded=tuple(name for node, name in enumerate(network.names) if network.excluded[node]),
        most_vehicles=max(1, sum(waiting_room(network)) - 1),
    )
