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
    names, nodes = network.names, len(network.names)
    crowded = {node: others for node, others in enumerate(network.excluded[:nodes]) if others}

    def near(resource: int) -> str:
        if resource < nodes:
            return names[resource]
        return "the lane from {} to {}".format(*_lane(network, network.ends[resource - nodes]))

    if crowded:
        listed = list_first_few([f"{names[node]} (by {near(others[0])})" for node, others in crowded.items()])
        lanes = {other - nodes for others in crowded.values() for other in others if other >= nodes}
        yield Finding(
            f"a standing vehicle blocks another node or a passing lane, within the clearance of "
            f"{clearance_m:g} m, on {listed}",
            [names[node] for node in crowded],
            [_lane(network, network.ends[lane]) for lane in sorted(lanes)],
        )


def _blocking_pairs(network: LaneNetwork) -> Iterator[Finding]:
    blockers: dict[int, set[int]] = {}  # by node: those on which one vehicle shuts all of its exits
    for lane, (origin, end) in enumerate(network.ends):
        shut_by = {*network.excluded[network.resource_of(lane)], *network.excluded[end]}
        if network.room[end] == 1:
            shut_by.add(end)
        blockers[origin] = blockers.get(origin, shut_by) & shut_by
    pairs = [
        (network.names[one], network.names[other])
        for one, others in blockers.items()
        for other in sorted(others)
        # Two vehicles are never let onto nodes that exclude each other.
        if one < other and one in blockers.get(other, ()) and other not in network.excluded[one]
    ]
    if pairs:
        listed = list_first_few([f"{one} with {other}" for one, other in pairs])
        yield Finding(
            f"two standing vehicles would block all of each other's exits on {listed}",
            [node for pair in pairs for node in pair],
        )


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
    if pairs := [(a, b) for a in standing for b in network.excluded[a] if a < b and b in standing]:
        listed = list_first_few([f"{names[a]} with {names[b]}" for a, b in pairs])
        yield Finding(
            f"vehicles start on nodes that exclude each other: {listed}",
            [names[node] for pair in pairs for node in pair],
        )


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
