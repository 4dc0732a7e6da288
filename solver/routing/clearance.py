"""Finds the nodes and lanes that come too close to each other for two vehicles."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from solver.compiled.tables import Floats, Indices

TOUCHING_M = 1e-6


def too_close(points: Floats, ends: Indices, clearance_m: float) -> Indices:
    """The pairs of segments that exclude each other, each pair once.

    `ends` has the two points of each segment. A node is a segment from its point to itself. Segments that
    share a point are kept apart by that node, unless they are the two directions of one road.
    """
    start, end = points[ends[:, 0]], points[ends[:, 1]]
    one, other = _neighbours(start, end, clearance_m)
    metres = _distance(start[one], end[one], start[other], end[other])
    is_node = ends[:, 0] == ends[:, 1]
    # A location may be drawn on top of its junction. Only a clearance makes these exclude each other.
    is_drawn_on_top = (is_node[one] | is_node[other]) & _share_an_end(points[ends[one]], points[ends[other]])
    is_close = (metres < clearance_m - TOUCHING_M) | ((metres < TOUCHING_M) & ~is_drawn_on_top)
    is_opposite = (ends[one] == ends[other, ::-1]).all(axis=1)
    meet = _share_an_end(ends[one, :, None], ends[other, :, None])
    return np.compress((is_close & ~meet) | is_opposite, np.column_stack((one, other)), axis=0)


def _neighbours(start: Floats, end: Floats, clearance_m: float) -> tuple[Indices, Indices]:
    """The pairs that may be too close, judged by their midpoints. The longer one of each pair finds it."""
    middle, length = (start + end) / 2, np.hypot(*(end - start).T)
    found = KDTree(middle).query_ball_point(middle, length + clearance_m + TOUCHING_M)
    one = np.repeat(np.arange(len(middle)), [len(near) for near in found])
    other = np.fromiter(chain.from_iterable(found), np.int64, len(one))
    is_finder = (length[one] > length[other]) | ((length[one] == length[other]) & (one < other))
    return one[is_finder], other[is_finder]


def _share_an_end(one: NDArray[np.generic], other: NDArray[np.generic]) -> NDArray[np.bool_]:
    return np.asarray((one[:, :, None] == other[:, None, :]).all(axis=3).any(axis=(1, 2)))


def _distance(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """The least distance between the segments from a to b and from c to d."""
    cross = (_side(a, b, c) * _side(a, b, d) < 0) & (_side(c, d, a) * _side(c, d, b) < 0)
    from_ends = [_from_point(a, c, d), _from_point(b, c, d), _from_point(c, a, b), _from_point(d, a, b)]
    return np.where(cross, 0.0, np.min(from_ends, axis=0))


def _side(a: Floats, b: Floats, point: Floats) -> Floats:
    """1 if the point is left of the line from a to b, -1 if it is right of it, and 0 if it is on it."""
    along, off = b - a, point - a
    area = along[:, 0] * off[:, 1] - along[:, 1] * off[:, 0]
    return np.asarray(np.sign(np.round(area, 9)))


def _from_point(point: Floats, a: Floats, b: Floats) -> Floats:
    along = b - a
    share = ((point - a) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), TOUCHING_M**2)
    nearest = a + np.clip(share, 0, 1)[:, None] * along
    return np.asarray(np.hypot(*(point - nearest).T))
