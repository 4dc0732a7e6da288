"""Reads a table of locations or of vehicles into the entries that a configuration would list."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any

from pydantic import BaseModel, ValidationError

from adapters.files.site_tables.amounts import AmountReader
from adapters.files.site_tables.source import SiteTable, TableKind
from adapters.files.work_lists import units
from adapters.files.work_lists.formats import Format, fold, split_title
from adapters.files.work_lists.list_checks import SPREADSHEET_DAYS
from adapters.files.work_lists.numbers import values_by_mark
from adapters.files.work_lists.places import Places
from adapters.files.work_lists.sheets import Cell, Quantity, SheetRow, check_computed, text_of
from adapters.files.work_lists.times import TimeReader
from adapters.files.work_lists.units import Units
from adapters.schema.fields import Context
from adapters.schema.tasks import TaskSettings
from adapters.schema.validation import cause_of, closest_match, keys_of, quote

EARTH_RADIUS_M = 6_371_000

Entry = dict[str, Any]


@dataclass(frozen=True, slots=True)
class _Column:
    titles: str  # folded, with the likeliest first
    units: Units | None = None  # None for text


_LOCATION_COLUMNS = {
    "id": _Column("id locationid location name locationname code"),
    "kind": _Column("kind type locationtype category"),
    "x": _Column("x easting east posx xcoord xcoordinate", units.LENGTH),
    "y": _Column("y northing north posy ycoord ycoordinate", units.LENGTH),
    "lat": _Column("lat latitude", {"deg": 1, "degrees": 1}),
    "lon": _Column("lon lng long longitude", {"deg": 1, "degrees": 1}),
    "recharge_s": _Column("recharge rechargetime", units.TIME),
    "cycle_s": _Column("cycle cycletime", units.TIME),
    "charge_kw": _Column("charge chargepower power", units.POWER),
    "theta_rad": _Column("theta heading", {"rad": 1, "deg": math.pi / 180}),
    "node_id": _Column("nodeid node"),
    **{name: _Column(name, {}) for name in ("bays", "batteries", "chargers", "positions")},
}
_VEHICLE_COLUMNS = {
    "id": _Column("id vehicleid vehicle agvid agv name"),
    "location": _Column("location startlocation position start at"),
    "soc": _Column("soc stateofcharge charge battery batterylevel", units.SHARE),
    "ready": _Column("ready readyat available availablefrom", units.TIME),
    "type": _Column("type vehicletype"),
}
_KINDS = {
    "quay": "crane qc sts quaycrane",
    "yard": "block yardblock stack",
    "swap": "swapstation batteryswap batteryswapstation",
    "charger": "charging chargingstation chargestation",
}
_KIND_BY_NAME = {name: kind for kind, names in _KINDS.items() for name in names.split()}
_SMALL = ("soc", "lat", "lon", "theta_rad")


def locations_table(model: type[BaseModel], settings: TaskSettings) -> TableKind:
    reader = _EntryReader(_LOCATION_COLUMNS, ("id", "kind"), model, settings, Context(), _project)
    return TableKind("the titles id and kind", ("location", "place"), reader.score, reader.parse)


def vehicles_table(model: type[BaseModel], settings: TaskSettings, context: Context) -> TableKind:
    reader = _EntryReader(_VEHICLE_COLUMNS, ("id", "location", "soc"), model, settings, context, _percentages)
    return TableKind(
        "the titles id, location and soc", ("vehicle", "fleet", "agv"), reader.score, reader.parse
    )


@dataclass(frozen=True, slots=True)
class _EntryReader:
    columns: Mapping[str, _Column]
    required: Sequence[str]
    model: type[BaseModel]
    settings: TaskSettings
    context: Context
    finish: Callable[[list[Entry], list[str]], None]  # does what needs all the entries, and adds notes

    def score(self, row: SheetRow) -> int:
        found = self._match(row)
        return len(found) if all(key in found for key in self.required) else 0

    def _match(self, header: SheetRow) -> dict[str, tuple[int, Format]]:
        found: dict[str, tuple[int, Format]] = {}
        for key, spec in self.columns.items():
            names = {}
            for column, title in list(header.cells.items())[:200]:
                name, form = split_title(title, spec.units or {}, is_time=key == "ready")
                names[name] = column, form
            taken = {column for column, _ in found.values()}
            fitting = (names[name] for name in (fold(key), *spec.titles.split()) if name in names)
            if match := next((each for each in fitting if each[0] not in taken), None):
                found[key] = match
        return found

    def parse(self, table: SiteTable) -> list[Entry]:
        found = self._match(table.header)
        self._check_unused(table, found)
        rows, formats = self._without_units(table.rows, found)
        numeric = [column for key, (column, _) in found.items() if self.columns[key].units is not None]
        cells = [row.cells[column] for row in rows for column in numeric if column in row.cells]
        read = partial(
            self._value,
            AmountReader(cells, self.settings.decimal_mark, table.separator),
            TimeReader((c for c in cells if isinstance(c, str)), self.settings, None, 0.0, None),
            Places(self.context.locations or ()),
        )
        entries: list[Entry] = [{} for _ in rows]
        for row, entry in zip(rows, entries, strict=True):
            for key, (column, _) in found.items():
                is_length = self.columns[key].units is units.LENGTH
                form = Format(table.length_unit(row, formats[key].unit)) if is_length else formats[key]
                try:
                    entry |= {key: read(key, row.cells[column], form)} if column in row.cells else {}
                except (ValueError, OverflowError) as error:
                    raise ValueError(f"{table.where(row, column)}: {error}") from None
        self.finish(entries, table.notes)
        for row, entry in zip(rows, entries, strict=True):
            try:
                self.model.model_validate(entry, context=self.context)
            except ValidationError as error:
                fault = error.errors()[0]
                named = found.get(str(fault["loc"][0])) if fault["loc"] else None
                where = table.where(row, named[0]) if named else f"row {row.number}"
                raise ValueError(f"{where}: {cause_of(fault)}") from None
        return entries

    def _check_unused(self, table: SiteTable, found: Mapping[str, tuple[int, Format]]) -> None:
        used = {table.length_column, *(column for column, _ in found.values())}
        unused = [str(title) for column, title in table.header.cells.items() if column not in used]
        absent = [key for key in keys_of(self.model) if key not in found]
        for title in unused:
            meant = closest_match(title, absent)
            if meant and fold(title)[:3] == fold(meant)[:3]:
                raise ValueError(
                    f"row {table.header.number}, column {quote(title)}: is this {meant}? Rename it"
                )
        if unused:
            table.notes.append(f"columns not used: {', '.join(map(quote, unused))}")

    def _without_units(
        self, rows: list[SheetRow], found: Mapping[str, tuple[int, Format]]
    ) -> tuple[list[SheetRow], dict[str, Format]]:
        """The rows and the columns' formats, given that the first row may hold only units."""
        formats = {key: form for key, (_, form) in found.items()}
        below = {
            key: split_title(
                rows[0].cells.get(column, ""), self.columns[key].units or {}, is_time=key == "ready"
            )
            for key, (column, _) in (found.items() if rows else ())
        }
        if any(name for name, _ in below.values()):
            return rows, formats
        return rows[1:], {key: formats[key].or_else(form) for key, (_, form) in below.items()}

    def _value(
        self, amounts: AmountReader, times: TimeReader, places: Places, key: str, cell: Cell, form: Format
    ) -> object:
        check_computed(cell)
        known = self.columns[key].units
        if known is None:
            text = text_of(cell)
            if key == "kind":
                return _KIND_BY_NAME.get(fold(text), text)
            return places.find(text) if key == "location" else text
        is_number = values_by_mark(units.split_unit(cell, known)[0]) if isinstance(cell, str) else False
        if key == "ready" and not (is_number or isinstance(cell, int | float | Quantity)):
            reading, zone = times.parse(cell)
            return times.seconds(reading, zone or form.zone, None)
        amount = amounts.read(cell, known, form.unit, is_small=key in _SMALL)
        if key == "ready" and amount % 1 and SPREADSHEET_DAYS[0] <= amount < SPREADSHEET_DAYS[1]:
            raise ValueError(f"{amount} may be a spreadsheet's day number; format the column as dates")
        return amount


def _percentages(vehicles: list[Entry], notes: list[str]) -> None:
    if max((vehicle.get("soc", 0) for vehicle in vehicles), default=0) >= 2:
        notes.append("the charge has no unit, and is read as per cent")
        for vehicle in filter(lambda vehicle: "soc" in vehicle, vehicles):
            vehicle["soc"] = units.convert(vehicle["soc"], "%", units.SHARE)


def _project(locations: list[Entry], notes: list[str]) -> None:
    """Turns degrees into metres east and north of the middle. Over a terminal, the earth is flat enough."""
    degrees = [(place, place.pop("lon", None), place.pop("lat", None)) for place in locations]
    known = [(place, lon, lat) for place, lon, lat in degrees if None not in (lon, lat)]
    if not known or any("x" in place for place in locations):
        return
    if wrong := [place.get("id") for place, lon, lat in known if abs(lon) > 180 or abs(lat) > 90]:
        raise ValueError(f"the latitude or the longitude of {quote(wrong[0])} is not in degrees")
    middle_lon, middle_lat = fmean(lon for _, lon, _ in known), fmean(lat for _, _, lat in known)
    for place, lon, lat in known:
        place["x"] = round(
            EARTH_RADIUS_M * math.radians(lon - middle_lon) * math.cos(math.radians(middle_lat)), 2
        )
        place["y"] = round(EARTH_RADIUS_M * math.radians(lat - middle_lat), 2)
    notes.append("latitude and longitude are turned into metres east and north")
