"""Options that the simulator's commands share. Every command imports this, so its imports stay light."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, TypeVar

from typer import Argument, Option

from adapters.schema.errors import InputError

T = TypeVar("T")


class PolicyName(StrEnum):
    """The choices of `--policy`: the dispatcher, or one of the baseline rules."""

    ALNS = "alns"
    NEAREST = "nearest"
    MATCHING = "matching"
    OPENTCS = "opentcs"
    OPENTCS_DISTANCE = "opentcs-distance"
    THRESHOLD = "threshold"
    ASSIGNMENT = "assignment"
    GANGS = "gangs"
    WEIGHTED = "weighted"
    INVENTORY = "inventory"
    ZONES = "zones"


_PANEL = "Disturbances"

ScenarioFile = Annotated[Path, Argument(help="A scenario, or a configuration that lists vehicles.")]
Out = Annotated[Path | None, Option(metavar="JSON", help="Write the figures.")]
Noise = Annotated[float, Option(rich_help_panel=_PANEL, help="Spread of travel times, such as 0.15.")]
Pace = Annotated[float, Option(rich_help_panel=_PANEL, help="Real travel time over the configured.")]
Handover = Annotated[float, Option(rich_help_panel=_PANEL, help="Real hand-over time over the configured.")]
Drain = Annotated[float, Option(rich_help_panel=_PANEL, help="Real use of the battery over the configured.")]
Breakdowns = Annotated[
    float, Option(rich_help_panel=_PANEL, help="Share of tasks whose vehicle breaks down.")
]
Late = Annotated[float, Option(rich_help_panel=_PANEL, help="Share of tasks announced at the last moment.")]
Cancellations = Annotated[float, Option(rich_help_panel=_PANEL, help="Share of tasks that are cancelled.")]
Jitter = Annotated[float, Option(rich_help_panel=_PANEL, help="Seconds by which cranes slip, typically.")]
Outages = Annotated[
    int,
    Option(rich_help_panel=_PANEL, help="How often a crane, station, charger or lane goes out of service."),
]
CycleNoise = Annotated[
    float, Option(rich_help_panel=_PANEL, help="Spread of the cycles of cranes and blocks.")
]
Pauses = Annotated[float, Option(rich_help_panel=_PANEL, help="Share of moves after which the crane pauses.")]
Misbehaving = Annotated[
    float, Option(rich_help_panel=_PANEL, help="Share of vehicles, chargers and senders that misbehave.")
]
ChargerPower = Annotated[
    float, Option(rich_help_panel=_PANEL, help="Real power of the chargers over the configured.")
]
Curtail = Annotated[
    float,
    Option(rich_help_panel=_PANEL, help="Share by which the site's limit falls for a quarter of the shift."),
]
Faults = Annotated[
    str | None,
    Option(metavar="LIST", rich_help_panel=_PANEL, help="How, such as stuck,no-current. Default: all ways."),
]


def fault_kinds(listed: str | None) -> tuple[str, ...]:
    """The words of `--faults`, which the shift's conditions then check."""
    return () if listed is None else tuple(split("--faults", listed, str, "a kind of fault"))


def split(option: str, text: str, convert: Callable[[str], T], expected: str) -> list[T]:
    """Parses an option's list, such as `a,b,c`, into its distinct values."""
    values = []
    for word in text.lower().replace(",", " ").split() or [""]:
        try:
            values.append(convert(word))
        except ValueError:
            raise InputError(f"{option}: {word!r} should be {expected}") from None
    return list(dict.fromkeys(values))
