"""Finds what would trap a vehicle on the lanes, with or without traffic control."""

from collections.abc import Iterator, Sequence

from adapters.files.connectivity import connectivity
from adapters.files.layout_findings import Finding
from adapters.files.traffic_checks import traffic_findings
from adapters.schema.validation import list_first_few
from solver.model.problem import Vehicle
from solver.model.site import Site


def lane_findings(site: Site, vehicles: Sequence[Vehicle] = ()) -> list[Finding]:
    """All findings on a site that has lanes. It is quick enough for the start of the daemon."""
    findings = list(_cut_off(site, vehicles))
    if site.traffic.enabled:
        findings += traffic_findings(site, vehicles)
    return sorted(findings, key=lambda finding: finding.is_note)


def _cut_off(site: Site, vehicles: Sequence[Vehicle]) -> Iterator[Finding]:
    terminal = site.terminal
    locations, junctions = ([node.id for node in each] for each in (terminal.locations, terminal.junctions))
    found, is_location = connectivity(locations, junctions, terminal.lanes or ()), set(locations).__contains__
    for nodes, cause, is_harmless in (
        (found.dead_ends, "a one-way dead end, with a way in and none back", False),
        (found.unreachable, "no way leads there", True),
    ):
        if places := [node for node in nodes if is_location(node)]:
            text = f"there is no way both to and from the rest of the terminal for {list_first_few(places)}"
            yield Finding(f"{text}: {cause}", places)
        if others := [node for node in nodes if not is_location(node)]:
            yield Finding(
                f"no route uses the junctions {list_first_few(others)}: {cause}", others, (), is_harmless
            )
    if stranded := [vehicle for vehicle in vehicles if vehicle.location not in found.main]:
        starts = list_first_few([f"{vehicle.id} at {vehicle.location}" for vehicle in stranded])
        yield Finding(f"vehicles start where they are cut off: {starts}", [v.location for v in stranded])
