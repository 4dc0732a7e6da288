"""Refuses a problem that makes no sense, and names the field and the cause.

The readers of files and messages call the public checks here too, so that each rule is written once.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, get_args

from solver.model.plan import Routes, Stop, StopKind
from solver.model.problem import Outlook, Problem, Task, Vehicle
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
)

Check = Callable[[Any], object]  # raises ValueError with the cause


class InvalidProblem(ValueError):
    """A field holds a value that makes no sense. The message names the field and the cause.

    For example: `vehicles[0].soc: should be a fraction from 0 to 1, not 90; 90% is 0.9`.
    """


def check_unique(what: str, ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{count} {what} have the id {name!r}")


def check_fraction(value: float) -> float:
    if not 0 <= _number(value) <= 1:
        hint = f"; {value:g}% is {value / 100:g}" if 1 < value <= 100 else ""
        raise ValueError(f"should be a fraction from 0 to 1, not {value:g}{hint}")
    return value


def check_window(earliest: float, latest: float) -> None:
    if latest < earliest:
        early_s = earliest - latest
        raise ValueError(f"the window ends before it starts: latest is {early_s:g} s before earliest")


def check_roads(terminal: Terminal) -> None:
    """Checks that the ids are unique, that lanes join known points, and that the matrix is square."""
    points = [place.id for place in terminal.locations] + [junction.id for junction in terminal.junctions]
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


def _number(value: Any) -> float:
    try:
        if not math.isnan(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise ValueError(f"should be a number, not {value!r:.40}")


def _finite(value: Any) -> float:
    if math.isinf(number := _number(value)):
        raise ValueError(f"should be a finite number, not {number}")
    return number


def _amount(value: Any) -> None:
    if _finite(value) < 0:
        raise ValueError(f"should be 0 or more, not {value:g}")


def _positive(value: Any) -> None:
    if _finite(value) <= 0:
        raise ValueError(f"should be above 0, not {value:g}")


def _count(value: Any) -> None:
    if not hasattr(value, "__index__") or value < 0:
        raise ValueError(f"should be a whole number, 0 or more, not {value!r:.40}")


def _distance(value: Any) -> None:
    """None, NaN and infinity all mean that there is no way."""
    if value is not None and value == value and _number(value) < 0:
        raise ValueError(f"should be 0 or more, not {value:g}")


def _times(values: Any) -> None:
    for value in _instance(Collection, values):
        _number(value)


def _optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _one_of(literal: Any) -> Check:
    def check(value: Any) -> None:
        if value not in get_args(literal):
            raise ValueError(f"should be one of {', '.join(get_args(literal))}, not {value!r:.40}")

    return check


def _instance(kind: type, value: Any) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"should be of type {kind.__name__}, not {type(value).__name__}")
    return value


_FIELDS: dict[type, dict[str, Check]] = {
    Location: {
        "kind": _one_of(LocationKind),
        **dict.fromkeys(("x", "y"), _finite),
        **dict.fromkeys(("bays", "batteries", "chargers"), _optional(_count)),
        "recharge_s": _amount,
    },
    Junction: dict.fromkeys(("x", "y"), _finite),
    Lane: {"length_m": _optional(_amount), "speed_limit_mps": _optional(_positive)},
    Fleet: {
        **dict.fromkeys(("battery_kwh", "speed_empty_mps", "speed_loaded_mps"), _positive),
        **dict.fromkeys(("mass_kg", "alpha", "beta", "motor_factor", "discharge_factor"), _amount),
    },
    Energy: {
        "mode": _one_of(EnergyMode),
        **dict.fromkeys(("charge_kw", "swap_s"), _amount),
        **dict.fromkeys(("must_swap_below", "may_swap_below", "reserve"), check_fraction),
    },
    Costs: dict.fromkeys(("energy_per_kwh", "delay_per_s", "per_swap"), _amount),
    Vehicle: {"soc": check_fraction, "ready": _finite, "drain": _amount},
    Task: {
        "earliest": _finite,
        "latest": _number,
        **dict.fromkeys(("weight_kg", "pickup_s", "drop_s"), _amount),
        "delay_per_s": _optional(_amount),
    },
    Outlook: {"pace": _positive, "kwh_value": _finite},
    Stop: {"kind": _one_of(StopKind), "until_soc": _optional(_number)},
}


@contextmanager
def _field(path: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InvalidProblem(f"{path}: {error}") from None


def _check_record(path: str, kind: type, record: Any, more: Mapping[str, Check] | None = None) -> None:
    """Checks a record's type and fields. It runs for every task, so it spares itself the cost of `_field`."""
    name = ""
    try:
        _instance(kind, record)
        for name, check in (more or _FIELDS.get(kind, {})).items():
            check(getattr(record, name))
    except ValueError as error:
        raise InvalidProblem(f"{path}{'.' if name else ''}{name}: {error}") from None


def _check_records(path: str, kind: type, records: Any, **more: Check) -> None:
    with _field(path):
        _instance(Collection, records)
    checks = _FIELDS[kind] | more
    for number, record in enumerate(records):
        _check_record(f"{path}[{number}]", kind, record, checks)


def check_problem(problem: Problem) -> None:
    """Raises InvalidProblem for the first field that is wrong."""
    _check_record("problem", Problem, problem)
    _check_site(problem.site)
    locations = {place.id for place in problem.site.terminal.locations}

    def known(name: Any) -> None:
        if isinstance(name, Location):
            raise ValueError(f"should be the id of a location, such as {name.id!r}, not a Location")
        if name not in locations:
            raise ValueError(f"unknown location {name!r:.80}")

    _check_records("vehicles", Vehicle, problem.vehicles, location=known)
    _check_records("tasks", Task, problem.tasks, origin=known, destination=known)
    for what, records in (("vehicles", problem.vehicles), ("tasks", problem.tasks)):
        with _field(what):
            check_unique(what, (record.id for record in records))
    for number, task in enumerate(problem.tasks):
        try:
            check_window(task.earliest, task.latest)
        except ValueError as error:
            raise InvalidProblem(f"tasks[{number}].latest: {error}") from None
    _check_outlook(problem.outlook, known)


def check_routes(path: str, routes: Routes) -> None:
    """Checks only that routes are made of stops. Whether the model allows them is for `evaluate` to say."""
    _check_record(path, Mapping, routes)
    for vehicle, stops in routes.items():
        _check_records(f"{path}[{vehicle!r}]", Stop, stops)


def _check_site(site: Site) -> None:
    _check_record("site", Site, site)
    for name, kind in (("terminal", Terminal), ("fleet", Fleet), ("energy", Energy), ("costs", Costs)):
        _check_record(f"site.{name}", kind, getattr(site, name))
    for name in ("locations", "junctions", "lanes", "distance_m"):
        try:
            hash(getattr(site.terminal, name))  # travel matrices are cached by terminal
        except TypeError:
            raise InvalidProblem(f"site.terminal.{name}: should be made of tuples, not lists") from None
    _check_terminal(site.terminal)


@lru_cache(maxsize=4)  # a live shift asks again every few seconds, and a matrix can have millions of entries
def _check_terminal(terminal: Terminal) -> None:
    _check_records("site.terminal.locations", Location, terminal.locations)
    _check_records("site.terminal.junctions", Junction, terminal.junctions)
    _check_records("site.terminal.lanes", Lane, terminal.lanes or ())
    for number, row in enumerate(terminal.distance_m or ()):
        with _field(f"site.terminal.distance_m[{number}]"):
            for metres in set(_instance(tuple, row)):
                _distance(metres)
    with _field("site.terminal"):
        check_roads(terminal)


def _check_outlook(outlook: Outlook, known: Check) -> None:
    _check_record("outlook", Outlook, outlook)
    _check_record("outlook.pinned", Mapping, outlook.pinned)
    by_location: dict[str, Check] = {
        "end_cost": _number,
        "bays_free_at": _times,
        "batteries_ready_at": _times,
    }
    for name, check in by_location.items():
        _check_record(f"outlook.{name}", Mapping, getattr(outlook, name))
        for location, value in getattr(outlook, name).items():
            with _field(f"outlook.{name}[{location!r}]"):
                known(location)
                check(value)
