"""Reads instances and scenarios, and writes scenarios."""

import logging
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, TypeAdapter

from adapters.files.config import Config, parse_config
from adapters.files.documents import read_document
from adapters.files.fleet import check_type_name, fleet_to_json
from adapters.files.large_terminals import narrowed
from adapters.files.located import located
from adapters.files.output import write_json
from adapters.files.site_tables.references import TableFiles
from adapters.files.tariff import tariff_to_json
from adapters.files.terminal import terminal_to_json
from adapters.files.work_lists.reader import read_work_list
from adapters.schema.fields import CALENDAR_FROM, Identifier, LocationId, Soc, Time, stated
from adapters.schema.prices import PriceModel, Prices, in_time_order, prices_to_json
from adapters.schema.tasks import MAX_TASKS, ListedTask, task_to_json
from adapters.schema.validation import Section
from dispatcher.settings import DispatchSettings
from solver.model.problem import Problem, Vehicle, known_since
from solver.model.site import Traffic
from solver.model.validation import check_unique

S = TypeVar("S", bound=Section)
_log = logging.getLogger(__name__)

HEAD_START_S = 900.0  # on the calendar, a shift starts this long before its first task


class VehicleSection(Section):
    """An entry of `vehicles`."""

    id: Identifier
    location: LocationId
    soc: Soc
    ready: Time = 0.0
    type: Annotated[Identifier | None, BeforeValidator(lambda name: None if name == "" else name)] = None


class PriceSection(Section, PriceModel):
    """An entry of `prices`."""


@dataclass(frozen=True, slots=True)
class Scenario:
    """A problem whose tasks become known as time passes."""

    name: str
    problem: Problem
    announced: Mapping[str, float]  # for every task
    dispatch: DispatchSettings = field(default_factory=DispatchSettings)
    zone: tzinfo = UTC  # in which to show calendar times
    prices: Prices = ()  # of a kWh, each with the time from which it holds, in order

    @property
    def start(self) -> float:
        return min([*self.announced.values(), *(v.ready for v in self.problem.vehicles)], default=0.0)


@dataclass(frozen=True, slots=True)
class Instance:
    """All that a file says, with the tasks of a work list in place of its own if one is given."""

    config: Config
    vehicles: tuple[Vehicle, ...]
    tasks: tuple[ListedTask, ...]
    prices: Prices = ()

    @property
    def problem(self) -> Problem:
        vehicles = self._dated_vehicles() if any(t.earliest is None for t in self.tasks) else self.vehicles
        start = min((vehicle.ready for vehicle in vehicles), default=self.shift_start)
        return Problem(self.config.site, vehicles, tuple(known_since(t.to_task(), start) for t in self.tasks))

    @property
    def scenario(self) -> Scenario:
        config, start = self.config, self.shift_start
        announced = {task.id: start if task.announced is None else task.announced for task in self.tasks}
        vehicles = tuple(replace(vehicle, ready=max(vehicle.ready, start)) for vehicle in self.vehicles)
        tasks = tuple(known_since(task.to_task(), announced[task.id]) for task in self.tasks)
        problem, zone = Problem(config.site, vehicles, tasks), config.tasks.time_zone or UTC
        return Scenario(config.name, problem, announced, config.dispatch, zone, self.prices)

    @property
    def shift_start(self) -> float:
        """When the shift starts: at 0, or on the calendar in time for its first task."""
        starts = [time - HEAD_START_S for task in self.tasks for time in task.window if math.isfinite(time)]
        open_ended = [task for task in self.tasks if task.earliest is None]
        starts += [task.announced for task in open_ended if task.announced is not None]
        if open_ended:
            starts += self._dated_ready_times()
        first = min(starts, default=0.0)
        return first if first + HEAD_START_S > CALENDAR_FROM else 0.0

    def _dated_ready_times(self) -> list[float]:
        return [vehicle.ready for vehicle in self.vehicles if vehicle.ready > CALENDAR_FROM]

    def _dated_vehicles(self) -> tuple[Vehicle, ...]:
        """The vehicles, none of them ready in 1970, when it could take a task that has no `earliest`."""
        start = min(self._dated_ready_times(), default=self.shift_start)
        return tuple(replace(v, ready=max(v.ready, start)) if start else v for v in self.vehicles)


def read_instance(path: Path) -> Problem:
    return load_instance(path).problem


def read_scenario(
    path: Path, work_list: Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    return load_instance(path, work_list, overrides).scenario


def load_instance(
    path: Path, work_list: Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Instance:
    document = read_document(path)
    config = parse_config(document, path, overrides)
    files = TableFiles(path, config.tasks)
    listed = files.vehicles(document.get("vehicles", []), VehicleSection, config.context)
    with located(path, "vehicles"):
        vehicles = _entries(VehicleSection, listed, config)
        check_unique("vehicles", (vehicle.id for vehicle in vehicles))
    for number, vehicle in enumerate(vehicles):
        if vehicle.type is not None:
            with located(path, f"vehicles[{number}].type"):
                check_type_name(vehicle.type, config.site.fleet.types)
    with located(path, "prices"):
        prices = in_time_order(_entries(PriceSection, document.get("prices", []), config))
    with located(work_list or path, "tasks"):
        if work_list:
            tasks = read_work_list(work_list, config.tasks, config.context)
        else:
            own = document.get("tasks", [])
            tasks = _entries(ListedTask, [] if isinstance(own, dict) else own, config)
        check_unique("tasks", (task.id for task in tasks))
    with located(path, "terminal.locations"):
        site = narrowed(config.site, tasks, (vehicle.location for vehicle in vehicles))
    if left_out := len(config.site.terminal.locations) - len(site.terminal.locations):
        _log.warning(
            "%s: %d cranes and blocks are left out, since no task or vehicle uses them", path, left_out
        )
    config = replace(config, site=site, files=(*config.files, *files.paths))
    return Instance(config, tuple(Vehicle(**dict(vehicle)) for vehicle in vehicles), tuple(tasks), prices)


def _entries(model: type[S], given: object, config: Config) -> list[S]:
    if isinstance(given, list) and len(given) > MAX_TASKS:
        raise ValueError(f"there are {len(given):,} entries, and the limit is {MAX_TASKS:,}")
    adapter: TypeAdapter[list[S]] = TypeAdapter(list[model])  # type: ignore[valid-type]
    return adapter.validate_python(given, context=config.context)


def write_scenario(path: Path, scenario: Scenario) -> None:
    problem, site = scenario.problem, scenario.problem.site
    document = {
        "name": scenario.name,
        "terminal": terminal_to_json(site.terminal),
        "fleet": fleet_to_json(site.fleet),
        "energy": stated(asdict(site.energy)),
        "costs": asdict(site.costs),
        "tariff": None if site.tariff is None else tariff_to_json(site.tariff),
        "traffic": None if site.traffic == Traffic() else asdict(site.traffic),
        "dispatch": None if scenario.dispatch == DispatchSettings() else asdict(scenario.dispatch),
        "vehicles": [
            stated({"id": v.id, "location": v.location, "soc": v.soc, "ready": v.ready, "type": v.type})
            for v in problem.vehicles
        ],
        "tasks": [task_to_json(task) | {"announced": scenario.announced[task.id]} for task in problem.tasks],
        "prices": prices_to_json(scenario.prices) or None,
    }
    write_json(path, stated(document))
