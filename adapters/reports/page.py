"""Lays a report out as one HTML page."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, tzinfo
from html import escape
from importlib.resources import files
from pathlib import Path

from adapters.files.output import write_text
from adapters.reports import charts
from adapters.reports.content import Comparison, Report, TextTable
from adapters.reports.grid_charts import grid_charts
from adapters.reports.timeline import SPAN_NAMES, timeline
from adapters.schema.fields import CALENDAR_FROM

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<h1>{title}</h1>
<p>{subtitle}</p>
<dl>{figures}</dl>
{sections}
</body>
</html>
"""


def write_report(path: Path, report: Report) -> None:
    write_page(path, report.title, report.subtitle, report.figures, _sections(report))


def write_page(
    path: Path, title: str, subtitle: str, figures: Mapping[str, str], sections: Iterable[tuple[str, str]]
) -> None:
    """Each section is a title and a body, both in HTML. The rest is plain text."""
    page = _PAGE.format(
        title=escape(title),
        subtitle=escape(subtitle),
        style=files(__package__).joinpath("report.css").read_text(encoding="utf-8"),
        figures="".join(
            f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in figures.items()
        ),
        sections="\n".join(f"<section><h2>{heading}</h2>{body}</section>" for heading, body in sections),
    )
    write_text(path, page)


def legend_keys(names: Mapping[str, str]) -> str:
    """A coloured key for each CSS class, with its name."""
    return "".join(f'<span><i class="{kind}"></i>{name}</span>' for kind, name in names.items())


def _sections(report: Report) -> Iterator[tuple[str, str]]:
    """Yields the title and the HTML of each section for which the report has content."""
    if report.unserved:
        yield "Tasks not served", _unserved(report.unserved)
    if report.queues:
        note = "<p>The last three columns split the waiting by where the crane's next vehicle was.</p>"
        yield "Cranes", note + _table(report.queues)
    if report.comparison:
        yield "Comparison", _comparison(report.comparison)
    axis = charts.shared_time_axis(report)
    if report.grid:
        yield "Energy", "".join(f"<p>{note}</p>{svg}" for note, svg in grid_charts(report.grid, axis))
    if any(report.timeline.values()):
        yield "Timeline", _legend(axis.low, report.zone) + timeline(report.timeline, axis, report.zone)
    if any(report.charge.values()):
        note = "<p>A line for each vehicle. Point at one for its name.</p>"
        yield "Charge", note + charts.charge_curves(report.charge, axis)
    if report.convergence:
        note = "<p>The avoidable cost of the best plan so far, over the time of the search.</p>"
        yield "Convergence", note + charts.convergence(report.convergence)


def _legend(start: float, zone: tzinfo) -> str:
    keys = legend_keys(SPAN_NAMES | {"late": "Late task"})
    if start > CALENDAR_FROM:
        scale = f"From {datetime.fromtimestamp(start, zone):%Y-%m-%d}, in {escape(str(zone))}"
    else:
        scale = "Hours and minutes into the shift"
    return f'<p class="legend">{keys}<span>{scale}</span></p>'


def _unserved(reasons: Mapping[str, str]) -> str:
    rows = "".join(f"<tr><th>{escape(task)}</th><td>{escape(why)}</td></tr>" for task, why in reasons.items())
    return f'<div class="scroll"><table>{rows}</table></div>'


def _table(table: TextTable) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    titles, *rows = table
    return (
        f'<div class="scroll"><table>{row("th", titles)}{"".join(row("td", r) for r in rows)}</table></div>'
    )


def _comparison(comparison: Comparison) -> str:
    head = "".join(f"<th>{escape(column)}</th>" for column in comparison.columns)
    rows = "".join(
        f"<tr><th>{escape(name)}</th>{_bars(values)}</tr>" for name, values in comparison.rows.items()
    )
    return f'<table class="comparison"><tr><th></th>{head}</tr>{rows}</table>'


def _bars(values: Sequence[float]) -> str:
    """Table cells that show each value with a bar in proportion to the largest."""
    largest = max(values) or 1.0
    decimals = 0 if all(value == round(value) for value in values) else 1
    return "".join(
        f'<td>{value:,.{decimals}f}<i class="task" style="width:{value / largest:.1%}"></i></td>'
        for value in values
    )
