"""`agv-dispatch import`: makes a configuration of a VDMA LIF file or an openTCS plant model."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

from typer import Argument, Option

if TYPE_CHECKING:
    from adapters.files.layout_import.conversion import ImportedSite

Names = list[str] | None


def import_(
    file: Annotated[Path, Argument(help="A VDMA LIF file, or an openTCS plant model.")],
    out: Annotated[Path, Option(help="The configuration to write.")] = Path("terminal.toml"),
    cranes: Annotated[
        Names,
        Option(metavar="NAMES", help="The stations that are cranes: names or patterns, as in 'QC*,K1'."),
    ] = None,
    blocks: Annotated[Names, Option(metavar="NAMES", help="Those that are blocks.")] = None,
    chargers: Annotated[Names, Option(metavar="NAMES", help="The blocks at which vehicles charge.")] = None,
    charging_stations: Annotated[Names, Option(metavar="NAMES", help="Those that only charge.")] = None,
    swap_stations: Annotated[Names, Option(metavar="NAMES", help="Those that swap batteries.")] = None,
    layout: Annotated[
        Names, Option(metavar="ID", help="A layout of a LIF file; repeat it to join several.")
    ] = None,
    vehicle_type: Annotated[str | None, Option(metavar="ID", help="A vehicle type of a LIF file.")] = None,
) -> None:
    """Make a configuration of a VDMA LIF file or an openTCS plant model."""
    from adapters.files.config import parse_config
    from adapters.files.documents import parse_document
    from adapters.files.layout_import.conversion import convert
    from adapters.files.layout_import.reader import read_layout
    from adapters.files.located import located
    from adapters.files.output import check_new_config, write_text
    from adapters.files.starter import starter_config

    check_new_config(out)
    source = read_layout(file, layout or (), vehicle_type)
    with located(file):
        imported = convert(
            source,
            {
                "cranes": cranes or (),
                "blocks": blocks or (),
                "chargers": chargers or (),
                "charging-stations": charging_stations or (),
                "swap-stations": swap_stations or (),
            },
        )
    summary = list(_summary(imported))
    comment = "".join(f"# {line}\n" for line in ("Made by `agv-dispatch import`.", *summary))
    text = f"{comment}\n{starter_config(imported.site, imported.starts)}"
    parse_config(parse_document(text, out), file)  # so that no file is written which the others would refuse
    write_text(out, text)
    print(f"Wrote {out}, with traffic control on.", *summary, sep="\n")
    print(f"\nNext: agv-dispatch check {shlex.quote(str(out))} --report layout.html")


def _summary(imported: "ImportedSite") -> Iterator[str]:
    from adapters.files.layout_import.roles import StationRole
    from adapters.schema.validation import quote

    terminal = imported.site.terminal
    yield (
        f"Locations: {len(terminal.locations)}, junctions: {len(terminal.junctions)}, "
        f"lanes: {len(terminal.lanes or ())}, vehicles: {len(imported.starts)}."
    )
    for role in get_args(StationRole):
        for is_guess, source in ((False, "as given"), (True, f"guessed (see --{role})")):
            if names := [s.id for s in imported.stations if (s.role, s.is_guess) == (role, is_guess)]:
                yield f"{role.capitalize().replace('-', ' ')}, {source}: {', '.join(map(quote, names))}"
    for title, lines in (
        ("Assumed:", imported.notes.assumed),
        ("Left out:", imported.notes.left_out_lines()),
    ):
        if lines:
            yield title
            yield from (f"  {line}" for line in lines)
