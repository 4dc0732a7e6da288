"""The `fleet` section, with its vehicle types."""

from collections.abc import Collection
from dataclasses import asdict, replace
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel

from adapters.files.documents import Document
from adapters.files.mirror import mirror
from adapters.schema.fields import Identifier, Positive, Soc
from adapters.schema.validation import closest_match, list_first_few, quote
from solver.model.site import Fleet

MAX_TYPES = 32  # each can have travel matrices of its own

_NARROWER: dict[str, Any] = {
    **dict.fromkeys(("battery_kwh", "speed_empty_mps", "speed_loaded_mps"), Positive),
    "taper_above": Soc,
}
_WRITTEN_IF_SET = ("max_load_kg", "can_swap", "taper_above", "types")


def _not_too_many(types: dict[str, Any]) -> dict[str, Any]:
    if len(types) > MAX_TYPES:
        raise ValueError(f"there can be at most {MAX_TYPES} types, not {len(types)}")
    return types


_TypeSection: Any = mirror(Fleet, **_NARROWER, types=None)
FleetSection = mirror(
    Fleet, **_NARROWER, types=Annotated[dict[Identifier, _TypeSection], AfterValidator(_not_too_many)]
)


def to_fleet(section: BaseModel) -> Fleet:
    """The fleet of a `FleetSection`. A type takes the keys that it leaves out from the fleet."""
    keys = dict(section)
    types = keys.pop("types")
    plain = Fleet(**keys)
    complete = {name: replace(plain, **own.model_dump(exclude_unset=True)) for name, own in types.items()}
    return replace(plain, types=complete)


def check_type_name(name: str, types: Collection[str]) -> None:
    """Raises ValueError for an unknown vehicle type, and suggests the one that was probably meant."""
    if name in types:
        return
    if meant := closest_match(name, types):
        hint = f"did you mean {meant!r}?"
    else:
        hint = f"fleet.types has {list_first_few(list(types)) or 'none'}"
    raise ValueError(f"unknown type {quote(name)}; {hint}")


def fleet_to_json(fleet: Fleet) -> Document:
    plain, defaults = asdict(replace(fleet, types={})), asdict(Fleet())
    types = {
        name: {key: value for key, value in asdict(each).items() if value != plain[key]}
        for name, each in fleet.types.items()
    }
    return {
        key: value
        for key, value in (plain | {"types": types}).items()
        if key not in _WRITTEN_IF_SET or value != defaults[key]
    }
