"""Puts the contents of the files that a configuration names in place of their names."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel

from adapters.files.located import located
from adapters.files.site_tables.entries import locations_table, vehicles_table
from adapters.files.site_tables.matrix import matrix_table
from adapters.files.site_tables.source import TableFile, TableKind, read_table
from adapters.files.terminal import LocationSection
from adapters.schema.fields import Context
from adapters.schema.tasks import TaskSettings


class TableFiles:
    """Reads the tables of one configuration. `paths` has the files that it has read."""

    def __init__(self, config: Path, settings: TaskSettings) -> None:
        self.paths: list[Path] = []
        self._config, self._settings = config, settings

    def terminal(self, section: Any) -> Any:
        if not isinstance(section, dict):
            return section
        section = dict(section)
        if _names_a_file(given := section.get("locations")):
            kind = locations_table(LocationSection, self._settings)
            section["locations"] = self._read("terminal.locations", given, kind)
        if _names_a_file(given := section.get("distance_m")) and isinstance(section.get("locations"), list):
            ids = [str(place.get("id")) for place in section["locations"] if isinstance(place, dict)]
            section["distance_m"] = self._read(
                "terminal.distance_m", given, matrix_table(ids, self._settings)
            )
        return section

    def vehicles(self, given: Any, model: type[BaseModel], context: Context) -> Any:
        if not _names_a_file(given):
            return given
        return self._read("vehicles", given, vehicles_table(model, self._settings, context))

    def _read(self, key: str, given: Any, kind: TableKind) -> Any:
        with located(self._config, key):
            source = TableFile.model_validate({"file": given} if isinstance(given, str) else given)
        self.paths.append(path := self._config.parent / source.file)
        return read_table(path, source.sheet, kind, self._settings)


def _names_a_file(given: Any) -> bool:
    return isinstance(given, str) or (isinstance(given, dict) and "file" in given)
