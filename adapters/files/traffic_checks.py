"""Finds the faults that a layout has only when vehicles take up room."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from adapters.files.layout_findings import Finding
from adapters.schema.validation import list_first_few
from solver.model.problem import Vehicle
from solver.model.site import Site
from solver.routing.clearance import too_close
from solver.routing.network import LaneNetwork, network_of
from solver.routing.waiting_places import through_traffic


def traffic_findings(site: Site, vehicles: Sequence[Vehicle]) -> Iterator[Finding]:
    network = network_of(site)
    yield from _crowded(network, site.traffic.clearance_m)
    yield from _blocking_pairs(network)
    yield from _crossings(network)
    yield from _starts(network, vehicles)
    yield from _equipment(network)
    yield from _cranes(network)


def _lane(network: LaneNetwork, ends: Sequence[int]) -> tuple[str, str]:
    return network.names[ends[0]], network.names[ends[1]]


def _crowded(network: LaneNetwork, clearance_m: float) -> Iterator[Finding]:
    """Besides what is too close, the router excludes the pairs on which vehicles would trap each other."""
    names, nodes = network.names, len(network.names)
    close = too_close(network.points, np.arange(nodes).repeat(2).reshape(-1, 2), clearance_m).tolist()
    close_pairs = {pair for a, b in close for pair in ((a, b), (b, a))}
    crowded: dict[int, str] = {}  # what each is too close to
    lanes, traps = [], []
    for node, others in enumerate(network.excluded[:nodes]):
        for other in others:
            if other >= nodes:
                lanes.append(_lane(network, network.ends[other - nodes]))
                crowded.setdefault(node, "the lane from {} to {}".format(*lanes[-1]))
            elif (node, other) in close_pairs:
                crowded.setdefault(node, names[other])
            elif node < other:
                traps.append((node, other))
    if crowded:
        listed = list_first_few([f"{names[node]} (by {what})" for node, what in crowded.items()])
        yield Finding(
            f"a standing vehicle blocks another node or a passing lane, within the clearance of "
            f"{clearance_m:g} m, on {listed}",
            [names[node] for node in crowded],
            lanes,
        )
    traps += [(n, n) for n, place in enumerate(network.locations) if network.room[n] < place.positions]
    yield from _on_pairs(network, "only one vehicle is let in, since two would block each other, on", traps)


def _on_pairs(network: LaneNetwork, text: str, pairs: Sequence[tuple[int, int]]) -> Iterator[Finding]:
    if named := [dict.fromkeys(network.names[node] for node in pair) for pair in pairs]:
        listed = list_first_few([" with ".join(pair) for pair in named])
        yield Finding(f"{text} {listed}", [name for pair in named for name in pair])


def _blocking_pairs(network: LaneNetwork) -> Iterator[Finding]:
    """The pairs that the router does not exclude, as in a layout that is narrow throughout."""
    blockers: dict[int, set[int]] = {}  # by node: those on which one vehicle shuts all of its exits
    for lane, (origin, end) in enumerate(network.ends):
        shut_by = {*network.excluded[network.resource_of(lane)], *network.excluded[end]}
        if network.room[end] == 1:
            shut_by.add(end)
        blockers[origin] = blockers.get(origin, shut_by) & shut_by
    pairs = [
        (one, other)
        for one, others in blockers.items()
        for other in sorted(others)
        if one < other and one in blockers.get(other, ()) and other not in network.excluded[one]
    ]
    yield from _on_pairs(network, "two standing vehicles would block all of each other's exits on", pairs)


def _crossings(network: LaneNetwork) -> Iterator[Finding]:
    # A two-way road counts once.
    roads = [(a, b) for a, b in network.ends if a < b or (b, a) not in network.lane]
    found = too_close(network.points, np.array(roads, dtype=np.int64), 0.0).tolist() if roads else []
    if pairs := [[_lane(network, roads[road]) for road in sorted(pair)] for pair in found]:
        listed = list_first_few([f"{a} to {b} with {c} to {d}" for (a, b), (c, d) in pairs])
        yield Finding(
            f"lanes cross without a junction, so vehicles take turns there and cannot turn off: {listed}",
            lanes=[lane for pair in pairs for lane in pair],
        )


def _starts(network: LaneNetwork, vehicles: Sequence[Vehicle]) -> Iterator[Finding]:
    names, standing = network.names, Counter(network.index[vehicle.location] for vehicle in vehicles)
    if full := [node for node, count in standing.items() if count > network.room[node]]:
        listed = list_first_few([f"{names[n]} ({standing[n]} on {network.room[n]})" for n in full])
        yield Finding(f"more vehicles start than there are `positions` at {listed}", [names[n] for n in full])
    pairs = [(a, b) for a in standing for b in network.excluded[a] if a < b and b in standing]
    yield from _on_pairs(network, "vehicles start on nodes that exclude each other:", pairs)


def _equipment(network: LaneNetwork) -> Iterator[Finding]:
    for key in ("bays", "chargers"):
        if over := [place.id for place in network.locations if (getattr(place, key) or 0) > place.positions]:
            yield Finding(f"there are more `{key}` than `positions` at {list_first_few(over)}", over)


def _cranes(network: LaneNetwork) -> Iterator[Finding]:
    cranes = {node: place for node, place in enumerate(network.locations) if place.kind == "quay"}
    if single := [crane.id for crane in cranes.values() if crane.positions == 1]:
        text = f"a crane with one position waits while vehicles change over: {list_first_few(single)}"
        yield Finding(text, single, is_note=True)
    if passed := [crane.id for node, crane in cranes.items() if through_traffic(network)[node]]:
        text = f"a crane on a through lane holds up those that pass when it is full: {list_first_few(passed)}"
        yield Finding(text, passed, is_note=True)
