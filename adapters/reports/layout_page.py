"""The page that `check --report` writes: the layout, and what was found on it."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from adapters.files.layout_findings import Finding
from adapters.reports.layout_drawing import draw_layout
from adapters.reports.page import legend_keys, write_page
from solver.model.site import Site

_KEYS = {
    "quay": "Crane",
    "yard": "Block",
    "charger": "Charging station, or block with <code>chargers</code>",
    "swap": "Swap station",
    "fault": "Warning",
    "note": "Note",
}


def write_layout_page(path: Path, name: str, site: Site, findings: Sequence[Finding], verdict: str) -> None:
    terminal = site.terminal
    figures = {
        "Locations": f"{len(terminal.locations):,}",
        "Junctions": f"{len(terminal.junctions):,}",
        "Lanes": f"{len(terminal.lanes or ()):,}",
    }
    if site.traffic.enabled:
        figures["Positions"] = f"{sum(place.positions for place in terminal.locations):,}"
        figures["Clearance"] = f"{site.traffic.clearance_m:g} m"
    hint = "<span>A box is a position. Point at a node or a lane for its name.</span>"
    sections = [
        ("Layout", f'<p class="legend">{legend_keys(_KEYS)}{hint}</p>{draw_layout(terminal, findings)}')
    ]
    if findings:
        items = (
            f"<li>{'Note' if each.is_note else 'Warning'}: {escape(each.text)}</li>" for each in findings
        )
        sections.insert(0, ("Findings", f"<ol>{''.join(items)}</ol>"))
    write_page(path, name, verdict, figures, sections)
