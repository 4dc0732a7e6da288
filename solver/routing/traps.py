"""Finds the pairs of nodes on which two vehicles would block each other for good.

They exist only where a standing vehicle is too close to a lane that passes it, as in a narrow aisle with a
one-way lane in each direction. The router keeps vehicles off such pairs as if the nodes were too close.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from solver.compiled.tables import Indices

MOST_NODES = 700  # in one group; the search is over all pairs of them


def trap_pairs(room: Indices, ends: Indices, excluded: Sequence[Sequence[int]]) -> Iterator[tuple[int, int]]:
    """`ends` has the two nodes of each lane. `excluded` is by resource, as in the lane network.

    A node is paired with itself if two vehicles on it would be trapped.
    """
    count = len(room)
    # A row for each lane and each other node on which a vehicle blocks that lane or its end.
    blocks = np.array(
        [
            (lane, node)
            for lane, end in enumerate(ends[:, 1].tolist())
            for node in {*excluded[end], *excluded[count + lane]}
            if node < count
        ],
        dtype=np.int64,
    ).reshape(-1, 2)
    is_involved = np.zeros(count, dtype=np.bool_)
    is_involved[ends[blocks[:, 0]].ravel()] = is_involved[blocks[:, 1]] = True
    links = np.vstack(
        (ends[is_involved[ends].all(axis=1)], np.column_stack((ends[blocks[:, 0], 0], blocks[:, 1])))
    )
    groups = csgraph.connected_components(_graph(links[:, 0], links[:, 1], count), directed=False)[1]
    for group in np.unique(groups[is_involved]):
        nodes = np.flatnonzero(groups == group)
        if len(nodes) <= MOST_NODES:
            is_trap = _traps_among(nodes, room, ends, blocks)
            yield from ((a, b) for a, b in nodes[np.argwhere(is_trap)].tolist() if b not in excluded[a])


def _traps_among(nodes: Indices, room: Indices, ends: Indices, blocks: Indices) -> NDArray[np.bool_]:
    """For each two of the nodes, whether no moves of two vehicles on them ever get one out of the group."""
    size, local = len(nodes), np.full(len(room), -1)
    local[nodes] = np.arange(size)
    lanes = np.flatnonzero(local[ends[:, 0]] >= 0)
    origin, end = local[ends[lanes]].T
    if (end >= 0).all():
        return np.zeros((size, size), dtype=np.bool_)
    is_blocked = (ends[lanes, 1, None] == nodes) & (room[nodes] == 1)  # by lane, and the other vehicle's node
    inside = blocks[np.isin(blocks[:, 0], lanes)]
    is_blocked[np.searchsorted(lanes, inside[:, 0]), local[inside[:, 1]]] = True
    lane, other = np.nonzero(~is_blocked)
    outside = size * size

    def pair(a: Indices, b: Indices) -> Indices:
        return np.minimum(a, b) * size + np.maximum(a, b)

    after = np.where(end[lane] >= 0, pair(end[lane], other), outside)
    backwards = _graph(after, pair(origin[lane], other), outside + 1)
    is_trap = np.ones(outside + 1, dtype=np.bool_)
    is_trap[csgraph.breadth_first_order(backwards, outside, return_predecessors=False)] = False
    return np.triu(is_trap[:outside].reshape(size, size))


def _graph(origins: Indices, destinations: Indices, count: int) -> csr_array:
    ends = origins.astype(np.int32), destinations.astype(np.int32)
    return csr_array((np.ones(len(origins)), ends), shape=(count, count))
