"""Where a vehicle can stand without being in anybody's way."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csgraph

from solver.compiled.tables import Floats
from solver.routing.network import LaneNetwork

MOST_ORIGINS = 64  # a sample of the locations shows the main roads well enough


@lru_cache(maxsize=4)
def through_traffic(network: LaneNetwork) -> Floats:
    """For each node, the share of the quickest paths between locations that lead through it."""
    count = len(network.locations)
    origins = np.unique(np.linspace(0, count - 1, MOST_ORIGINS).astype(np.int32))
    _, before = csgraph.dijkstra(network.matrix(), indices=origins, return_predecessors=True)
    tree, node = (each.ravel() for each in np.indices((len(origins), count)))
    paths = np.zeros(len(network.names))
    while len(node):
        node = before[tree, node]
        goes_on = (node >= 0) & (node != origins[tree])
        tree, node = tree[goes_on], node[goes_on]
        paths += np.bincount(node, minlength=len(paths))
    return paths / (len(origins) * max(1, count - 1))


@lru_cache(maxsize=4)
def waiting_room(network: LaneNetwork) -> tuple[int, ...]:
    """For each node, how many vehicles may stand on it so that all of them can still get everywhere.

    Some nodes are sidings: the other nodes stay connected without them, and each siding has a lane from and a
    lane to one of those. A siding may be full. Any other node must keep one position free for passing.
    """
    labels = network.components()
    main = labels == np.bincount(labels[: len(network.locations)]).argmax()
    through, traffic = main.copy(), through_traffic(network)
    for node in sorted(np.flatnonzero(main).tolist(), key=lambda node: (traffic[node], node)):
        if not network.excluded[node]:
            through[node] = False
            through[node] = not _serves_all(network, through, main)
    room = np.where(main, network.graph.room - through, 0)
    return tuple(room.tolist())


def _serves_all(network: LaneNetwork, through: np.ndarray, main: np.ndarray) -> bool:
    """Whether the `through` nodes are connected, and lead to and from all other `main` nodes."""
    origin, end = network.origins, network.graph.lane_end
    has_way_in, has_way_out = through.copy(), through.copy()
    has_way_in[end[through[origin]]] = has_way_out[origin[through[end]]] = True
    if not (through.any() and (has_way_in & has_way_out)[main].all()):
        return False
    labels = network.components(np.flatnonzero(~(through[origin] & through[end])).tolist())[through]
    return bool((labels == labels[0]).all())
