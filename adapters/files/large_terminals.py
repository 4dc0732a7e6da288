"""Keeps the tables of distances within memory: they grow with the square of the locations."""

import math
from collections.abc import Iterable
from dataclasses import replace

from adapters.schema.tasks import TaskModel
from solver.model.site import Junction, Site

MAX_IN_USE = 2_500  # locations, for one type of vehicle; the search then takes about 1.3 GB


def most_in_use(site: Site) -> int:
    """Each further type of vehicle has tables of its own, which take about a third as much."""
    return int(MAX_IN_USE / math.sqrt(1 + len(site.fleet.types) / 2))


def check_all_usable(site: Site) -> None:
    """For the daemon, whose tasks may name any location."""
    if (count := len(site.terminal.locations)) > most_in_use(site):
        raise ValueError(f"there are {count:,}, and the daemon takes at most {most_in_use(site):,}")


def narrowed(site: Site, tasks: Iterable[TaskModel], starts: Iterable[str]) -> Site:
    """A large terminal without the cranes and blocks that nothing names. On lanes they become junctions."""
    terminal, most = site.terminal, most_in_use(site)
    if len(terminal.locations) <= most:
        return site
    named = {*starts, *(end for task in tasks for end in (task.origin, task.destination))}
    kept = {
        number: place
        for number, place in enumerate(terminal.locations)
        if place.id in named or place.kind in ("swap", "charger") or place.chargers or number == 0
    }
    if len(kept) > most:
        raise ValueError(
            f"the tasks, the vehicles and the chargers use {len(kept):,}, and the limit is {most:,}"
        )
    if terminal.lanes is not None:
        others = (place for number, place in enumerate(terminal.locations) if number not in kept)
        passed = (Junction(place.id, place.x, place.y, place.node_id, place.theta_rad) for place in others)
        terminal = replace(terminal, junctions=(*terminal.junctions, *passed))
    elif (matrix := terminal.distance_m) is not None:
        terminal = replace(terminal, distance_m=tuple(tuple(matrix[a][b] for b in kept) for a in kept))
    return replace(site, terminal=replace(terminal, locations=tuple(kept.values())))
