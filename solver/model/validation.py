"""Refuses a problem that makes no sense, and names the field and the cause.

The readers of files and messages call some of these checks too, so that both refuse the same things.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any

from solver.model.plan import Routes, Stop, StopKind
from solver.model.problem import Outlook, Problem, Task, Vehicle, is_queued
from solver.model.site import (
    Costs,
    Energy,
    EnergyMode,
    Fleet,
    Junction,
    Lane,
    Location,
    LocationKind,
    Site,
    Terminal,
    Traffic,
)
from solver.model.value_checks import (
    Check,
    check_amount,
    check_cost,
    check_count,
    check_extent,
    check_finite,
    check_flag,
    check_fraction,
    check_id,
    check_number,
    check_positive,
    check_soc,
    check_time,
    check_times,
    check_type,
    check_whole_number,
    one_of,
    optional,
    or_infinite,
)


class InvalidProblem(ValueError):
    """A field holds a value that makes no sense. The message names the field and the cause.

    For example: `vehicles[0].soc: should be a fraction from 0 to 1, not 90; 90% is 0.9`.
    """


def check_unique(what: str, ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{count} {what} have the id {name!r}")


def check_window(earliest: float, latest: float) -> None:
    if latest < earliest:
        early_s = earliest - latest
        raise ValueError(f"the window ends before it starts: latest is {early_s:g} s before earliest")


def check_roads(terminal: Terminal) -> None:
    """Checks that the ids are unique, that lanes join known points, and that the matrix is square."""
    points = [place.id for place in terminal.locations] + [
        junction.id for junction in terminal.junctions or ()
    ]
    check_unique("locations or junctions", points)
    known, count = set(points), len(terminal.locations)
    for number, lane in enumerate(terminal.lanes or ()):
        for end in (lane.origin, lane.destination):
            if end not in known:
                raise ValueError(f"lanes[{number}]: unknown location or junction {end!r}")
    if terminal.distance_m is not None and len(terminal.distance_m) != count:
        raise ValueError(f"distance_m has {len(terminal.distance_m)} rows for {count} locations")
    for number, row in enumerate(terminal.distance_m or ()):
        if len(row) != count:
            raise ValueError(f"distance_m[{number}] has {len(row)} entries for {count} locations")


_FIELDS: dict[type, dict[str, Check]] = {
    Location: {
        "id": check_id,
        "kind": one_of(LocationKind),
        **dict.fromkeys(("cycle_s", "charge_kw"), optional(check_positive)),
        "theta_rad": optional(check_finite),
    },
    Junction: {"id": check_id, "theta_rad": optional(check_finite)},
    Lane: {
        "origin": check_id,
        "destination": check_id,
        "length_m": optional(or_infinite(check_amount)),
        "speed_limit_mps": optional(or_infinite(check_positive)),
        "orientation_rad": optional(check_finite),
    },
    Fleet: {
        **dict.fromkeys(("battery_kwh", "speed_empty_mps", "speed_loaded_mps"), check_positive),
        **dict.fromkeys(("mass_kg", "alpha", "beta", "motor_factor", "discharge_factor"), check_amount),
        "max_load_kg": optional(check_amount),
        "can_swap": check_flag,
        "taper_above": check_fraction,
    },
    Energy: {
        "mode": one_of(EnergyMode),
        "charge_before_leaving": check_flag,
        **dict.fromkeys(("charge_kw", "swap_s"), check_amount),
        **dict.fromkeys(("must_swap_below", "may_swap_below", "reserve"), check_fraction),
        "site_limit_kw": optional(check_amount),
    },
    Costs: dict.fromkeys(("energy_per_kwh", "delay_per_s", "per_swap"), check_amount),
    Traffic: {"enabled": check_flag, "clearance_m": check_amount, "release_ahead_m": check_amount},
    Vehicle: {"id": check_id, "soc": check_soc, "ready": check_finite, "drain": check_amount},
    Task: {
        "id": check_id,
        "earliest": check_time,
        "latest": check_number,
        **dict.fromkeys(("weight_kg", "pickup_s", "drop_s"), check_amount),
        "delay_per_s": optional(check_amount),
    },
    Outlook: {"pace": check_positive, "kwh_value": check_finite},
    Stop: {"kind": one_of(StopKind), "id": check_id, "until_soc": optional(check_number)},
}

# These are checked only where the solver reads them.
_POSITION: dict[str, Check] = {"x": check_finite, "y": check_finite}
_PLACE_IN_QUEUE: dict[str, Check] = {"queue": check_id, "seq": check_finite}
_EQUIPMENT: dict[str, dict[str, Check]] = {
    "quay": {},
    "yard": {"chargers": check_extent},
    "charger": {"chargers": check_extent},
    "swap": {"bays": optional(check_count), "batteries": optional(check_count), "recharge_s": check_amount},
}


@contextmanager
def _field(path: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InvalidProblem(f"{path}: {error}") from None


def _check_record(path: str, kind: type, record: Any, checks: Mapping[str, Check] | None = None) -> None:
    """Checks a record's type and fields. It runs for every task, so it spares itself the cost of `_field`."""
    name, checks = "", checks or _FIELDS.get(kind, {})
    try:
        check_type(kind, record, checks)
        for name, check in checks.items():
            check(getattr(record, name))
    except ValueError as error:
        raise InvalidProblem(f"{path}{'.' if name else ''}{name}: {error}") from None


def _check_records(path: str, kind: type, records: Any, **more: Check) -> None:
    with _field(path):
        check_type(Collection, records)
    checks = _FIELDS[kind] | more
    for number, record in enumerate(records):
        _check_record(f"{path}[{number}]", kind, record, checks)


def checked(problem: Problem) -> Problem:
    """The problem, if it is sound. Other objects may stand in for its vehicles, and need have no `type`."""
    vehicles = getattr(problem, "vehicles", ())
    if isinstance(vehicles, Collection) and not all(isinstance(each, Vehicle) for each in vehicles):
        problem = replace(problem, vehicles=tuple(_as_vehicle(each, problem.site) for each in vehicles))
    check_problem(problem)
    return problem


def _as_vehicle(row: Any, site: Site) -> Any:
    names = ["id", "location", "soc", "ready", "drain"]
    if isinstance(row, Vehicle) or not all(hasattr(row, name) for name in names):
        return row
    has_type = hasattr(row, "type") and getattr(getattr(site, "fleet", None), "types", None)
    return Vehicle(*(getattr(row, name) for name in names + ["type"] * bool(has_type)))


def check_problem(problem: Problem) -> None:
    """Raises InvalidProblem for the first field that is wrong."""
    _check_record("problem", Problem, problem)
    check_site(problem.site)
    locations = {place.id for place in problem.site.terminal.locations}

    def known(name: Any) -> None:
        check_id(name)
        if name not in locations:
            raise ValueError(f"unknown location {name!r:.80}")

    def known_type(name: Any) -> None:
        check_id(name)
        if name not in problem.site.fleet.types:
            raise ValueError(f"fleet.types has no type {name!r:.80}")

    _check_records("vehicles", Vehicle, problem.vehicles, location=known, type=optional(known_type))
    _check_records("tasks", Task, problem.tasks, origin=known, destination=known)
    for what, records in (("vehicles", problem.vehicles), ("tasks", problem.tasks)):
        with _field(what):
            check_unique(what, (record.id for record in records))
    for number, task in enumerate(problem.tasks):
        try:
            check_window(task.earliest, task.latest)
        except ValueError as error:
            raise InvalidProblem(f"tasks[{number}].latest: {error}") from None
        if is_queued(task):
            _check_record(f"tasks[{number}]", Task, task, _PLACE_IN_QUEUE)
    _check_outlook(problem.outlook, known)


def check_limits(seconds: float | None, iterations: int | None, seed: int, threads: int) -> None:
    """Raises ValueError for an argument of `solve` that is of the wrong type or out of its range."""
    for name, value, check in (
        ("seconds", seconds, optional(check_amount)),
        ("iterations", iterations, optional(check_amount)),
        ("seed", seed, check_whole_number),
        ("threads", threads, check_whole_number),
        ("threads", threads, check_positive),
    ):
        try:
            check(value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None


def check_routes(path: str, routes: Routes) -> None:
    """Checks only that routes are made of stops. Whether the model allows them is for `evaluate` to say."""
    for vehicle, stops in _items(path, routes):
        if isinstance(stops, Set):
            raise InvalidProblem(f"{path}[{vehicle!r}]: should be a sequence, since a set has no order")
        if not isinstance(stops, Iterator):  # looking at its stops would use them up
            _check_records(f"{path}[{vehicle!r}]", Stop, stops)


def _items(path: str, mapping: Any) -> Iterable[tuple[Any, Any]]:
    with _field(path):
        return list(check_type(Mapping, mapping, ["items"]).items())


def check_site(site: Site) -> None:
    _check_record("site", Site, site)
    for name, kind in (("terminal", Terminal), ("fleet", Fleet), ("energy", Energy), ("costs", Costs)):
        _check_record(f"site.{name}", kind, getattr(site, name))
    for name in ("locations", "junctions", "lanes", "distance_m"):
        try:
            hash(getattr(site.terminal, name))  # travel matrices are cached by terminal
        except TypeError:
            raise InvalidProblem(f"site.terminal.{name}: should be made of tuples") from None
    _check_types(site.fleet)
    _check_terminal(site.terminal)
    _check_record("site.traffic", Traffic, site.traffic)
    if site.traffic.enabled and not site.terminal.lanes:
        raise InvalidProblem("site.traffic.enabled: traffic control needs terminal.lanes")


def _check_types(fleet: Fleet) -> None:
    for name, each in _items("site.fleet.types", fleet.types):
        path = f"site.fleet.types[{name!r:.60}]"
        with _field(path):
            check_id(name)
        _check_record(path, Fleet, each)
        if each.types:
            raise InvalidProblem(f"{path}.types: a type has no types of its own")


def _check_terminal(terminal: Terminal) -> None:
    position = _POSITION if terminal.lanes is not None or terminal.distance_m is None else {}
    _check_records("site.terminal.locations", Location, terminal.locations, **position)
    for number, place in enumerate(terminal.locations):
        _check_record(f"site.terminal.locations[{number}]", Location, place, _EQUIPMENT[place.kind])
    _check_records("site.terminal.junctions", Junction, terminal.junctions or (), **position)
    _check_records("site.terminal.lanes", Lane, terminal.lanes or ())
    _check_distances(terminal.distance_m or ())
    with _field("site.terminal"):
        check_roads(terminal)


@lru_cache(maxsize=4)  # a live shift asks again every few seconds, and a matrix can have millions of entries
def _check_distances(matrix: tuple[tuple[float | None, ...], ...]) -> None:
    with _field("site.terminal.distance_m"):
        check_type(tuple, matrix)
    for number, row in enumerate(matrix):
        with _field(f"site.terminal.distance_m[{number}]"):
            for metres in set(check_type(tuple, row)):
                check_extent(metres)


def _check_outlook(outlook: Outlook, known: Check) -> None:
    _check_record("outlook", Outlook, outlook)
    for task, vehicle in _items("outlook.pinned", outlook.pinned):
        with _field(f"outlook.pinned[{task!r:.60}]"):
            check_id(task)
            check_id(vehicle)
    for vehicle, price in _items("outlook.work_per_s", outlook.work_per_s):
        with _field(f"outlook.work_per_s[{vehicle!r:.60}]"):
            check_amount(price)
    by_location: dict[str, Check] = {
        "end_cost": check_cost,
        "bays_free_at": check_times,
        "batteries_ready_at": check_times,
    }
    for name, check in by_location.items():
        for location, value in _items(f"outlook.{name}", getattr(outlook, name)):
            with _field(f"outlook.{name}[{location!r}]"):
                known(location)
                check(value)
