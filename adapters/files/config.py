"""Reads a configuration. An instance or a scenario is one too."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel

from adapters.files.documents import Document, read_document
from adapters.files.fleet import FleetSection, check_type_name, to_fleet
from adapters.files.located import located
from adapters.files.mirror import mirror
from adapters.files.site_tables.references import TableFiles
from adapters.files.tariff import TariffSection
from adapters.files.terminal import TerminalSection, without_placeholders
from adapters.schema.fields import AnyCase, Context, Soc
from adapters.schema.tasks import TaskSettings
from adapters.schema.validation import check_keys, quote
from adapters.settings.daemon import SECTIONS as DAEMON_SECTIONS
from adapters.settings.vda5050 import SECTIONS as VDA5050_SECTIONS
from adapters.settings.vda5050 import Vda5050Settings
from dispatcher.settings import DispatchSettings
from solver.model.site import Costs, Energy, EnergyMode, Site, Traffic
from solver.model.validation import check_site

S = TypeVar("S", bound=BaseModel)
T = TypeVar("T")

CORE_SECTIONS: dict[str, type[BaseModel]] = {
    "terminal": TerminalSection,
    "fleet": FleetSection,
    "energy": mirror(
        Energy, mode=Annotated[EnergyMode, AnyCase], must_swap_below=Soc, may_swap_below=Soc, reserve=Soc
    ),
    "costs": mirror(Costs),
    "tariff": TariffSection,
    "traffic": mirror(Traffic),
    "dispatch": mirror(DispatchSettings),
    "tasks": TaskSettings,
}
# Other adapters define these, but every command has to accept the same file.
OPTIONAL_SECTIONS: dict[str, type[BaseModel]] = {**DAEMON_SECTIONS, **VDA5050_SECTIONS}
_KEYS = ("name", *CORE_SECTIONS, *OPTIONAL_SECTIONS, "vehicles", "prices")


@dataclass(frozen=True, slots=True)
class Config:
    """A configuration file, read and checked."""

    name: str
    site: Site
    dispatch: DispatchSettings
    tasks: TaskSettings
    context: Context  # for validating tasks and messages against this terminal
    optional: tuple[BaseModel, ...]
    no_way_entries: int  # how many distances or lane lengths were read as "no way"
    has_coordinates: bool = True  # otherwise those of the site are made up, for drawing
    files: tuple[Path, ...] = ()  # the tables that it names

    def section(self, model: type[S]) -> S:
        """An optional section, with its defaults if the file has none."""
        return next((found for found in self.optional if isinstance(found, model)), None) or model()


def read_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """`overrides` is laid over the file, table by table."""
    return parse_config(read_document(path), path, overrides)


def parse_config(document: Document, path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    if isinstance(document.get("tasks"), list):  # in an instance, these are the tasks and not their settings
        document = document | {"tasks": {}}
    tables = _overlay(document, overrides or {})

    def validate(model: type[S], key: str, context: Context | None = None) -> S:
        with located(path, key):
            return model.model_validate(tables.get(key, {}), context=context)

    def build(core: type[T], key: str) -> T:
        with located(path, key):
            return core(**dict(validate(CORE_SECTIONS[key], key)))

    with located(path):
        check_keys(tables, _KEYS)
    tasks = validate(TaskSettings, "tasks")
    files = TableFiles(path, tasks)
    tables["terminal"] = files.terminal(tables.get("terminal", {}))
    layout = validate(TerminalSection, "terminal")
    terminal, no_way_entries = without_placeholders(layout.to_terminal())
    context = tasks.context(
        frozenset(place.id for place in terminal.locations),
        frozenset(place.id for place in terminal.locations if place.kind == "quay"),
    )
    site = Site(
        terminal,
        to_fleet(validate(FleetSection, "fleet")),
        build(Energy, "energy"),
        build(Costs, "costs"),
        build(Traffic, "traffic"),
        validate(TariffSection, "tariff").to_tariff(tasks.time_zone) if "tariff" in tables else None,
    )
    with located(path):
        check_site(site)  # so that no file passes which the solver would refuse
    optional = tuple(
        validate(model, key, context) for key, model in OPTIONAL_SECTIONS.items() if key in tables
    )
    config = Config(
        str(tables.get("name") or path.stem),
        site,
        build(DispatchSettings, "dispatch"),
        tasks,
        context,
        optional,
        no_way_entries,
        layout.has_coordinates,
        tuple(files.paths),
    )
    for key, name in config.section(Vda5050Settings).types.items():
        with located(path, f"vda5050.types[{quote(key)}]"):
            check_type_name(name, site.fleet.types)
    return config


def parse_task_settings(overrides: Mapping[str, Any]) -> TaskSettings:
    """For reading a work list with no configuration file."""
    with located("--set"):
        check_keys(overrides, ("tasks",))
    with located("--set", "tasks"):
        return TaskSettings.model_validate(overrides.get("tasks", {}))


def _overlay(base: Mapping[str, Any], top: Mapping[str, Any]) -> Document:
    merged = dict(base)
    for key, value in top.items():
        below = merged.get(key)
        both_tables = isinstance(value, Mapping) and isinstance(below, Mapping)
        merged[key] = _overlay(merged[key], value) if both_tables else value
    return merged
