"""A lane network as flat arrays."""

from typing import NamedTuple

from solver.compiled.tables import Indices


class Graph(NamedTuple):
    """A resource is a node or a lane, and the lanes come after the nodes."""

    room: Indices  # by node
    first_exit: Indices  # by node, and one more: the lanes out of a node are numbered in a row
    lane_end: Indices
    first_excluded: Indices  # by resource, and one more: where its part of `excluded` starts
    excluded: Indices
