"""A hash table of routes that the search has met, for set partitioning to choose from."""

from typing import NamedTuple

import numpy as np

from solver.alns.solution.schedule import Schedule, start_node
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import NONE, Indices, Table


class PooledRoute:
    """A slot of the route pool."""

    key: int  # a hash of the vehicle and its tasks, in whatever order
    length: int  # 0: vacant
    cost: float
    plan_cost: float  # the cost of the best schedule that held it


class PooledNode:
    """A node of a pooled route, with the recharge after it."""

    node: np.int32
    station: np.int32
    level: float


class RoutePool(NamedTuple):
    """The pool's slots and their nodes."""

    entries: Table[PooledRoute]
    members: Table[PooledNode]  # by entry and position, the vehicle's start first
    keys: Indices  # a random number for each node


@inlined
def _identify(route_pool: RoutePool, schedule: Schedule, at: int) -> tuple[int, int]:
    """A route's hash key and its length."""
    key = length = 0
    while at != NONE:
        key, length, at = key ^ route_pool.keys[at], length + 1, schedule.nodes[at].next
    return key, length


@kernel
def store(route_pool: RoutePool, schedule: Schedule, vehicle: int, plan_cost: float) -> None:
    """Puts a route in the pool.

    Of two orders of the same tasks it keeps the cheaper, and of two routes in one slot the better plan's.
    """
    at, cost = start_node(schedule, vehicle), schedule.routes[vehicle].cost
    key, length = _identify(route_pool, schedule, at)
    slot = key % len(route_pool.entries)
    entry = route_pool.entries[slot]
    if length > route_pool.members.shape[1]:
        return
    if entry.key == key:
        entry.plan_cost = plan_cost = min(plan_cost, entry.plan_cost)
        if entry.cost <= cost:
            return
    elif entry.length > 0 and entry.plan_cost < plan_cost:
        return
    entry.key, entry.length, entry.cost, entry.plan_cost = key, length, cost, plan_cost
    for position in range(length):
        member, node = route_pool.members[slot, position], schedule.nodes[at]
        member.node, member.station, member.level = (np.int32(at), np.int32(node.station), node.level)
        at = node.next
