"""Finds the nodes of a lane graph that a vehicle cannot reach, or cannot leave again.

It reads no coordinates, since those of a layout without traffic control need not mean anything.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.sparse import csgraph, csr_array

from solver.model.site import Lane


@dataclass(frozen=True, slots=True)
class Connectivity:
    """The nodes, by how they are joined to the main part, in which most locations reach each other."""

    main: frozenset[str]
    dead_ends: tuple[str, ...]  # there is a way to them, and none back
    unreachable: tuple[str, ...]  # there is no way to them


def connectivity(locations: Sequence[str], junctions: Sequence[str], lanes: Sequence[Lane]) -> Connectivity:
    names = [*locations, *junctions]
    index = {name: node for node, name in enumerate(names)}
    ends = np.array([(index[lane.origin], index[lane.destination]) for lane in lanes], dtype=np.int32)
    graph = csr_array((np.ones(len(lanes)), tuple(ends.reshape(-1, 2).T)), shape=(len(names),) * 2)
    labels = csgraph.connected_components(graph, connection="strong")[1]
    main = labels == np.bincount(labels[: len(locations)]).argmax()
    reached = np.zeros(len(names), dtype=np.bool_)
    reached[csgraph.breadth_first_order(graph, main.argmax(), return_predecessors=False)] = True
    return Connectivity(
        frozenset(compress(names, main)),
        dead_ends=tuple(compress(names, reached & ~main)),
        unreachable=tuple(compress(names, ~reached)),
    )
