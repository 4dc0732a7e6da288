"""Draws the Gantt chart of the vehicles.

Places are percentages, so that the same bars serve for the whole period, in line with the other charts, and
for a long shift zoomed in.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import tzinfo
from html import escape

from adapters.reports.axes import Axis, clock, time_axis
from adapters.reports.charts import LEFT, PIXELS_PER_TICK, RIGHT, WIDTH
from adapters.reports.content import Span

ROW_HEIGHT = 18
SCALE_HEIGHT = 22
SECONDS_PER_PIXEL = 6  # when zoomed in, so that each task can be seen
MAX_ZOOMED_WIDTH = 12_000
PIXELS_PER_LETTER = 6.5

SPAN_NAMES = {
    "task": "Task",
    "empty": "Driving empty",
    "wait": "Waiting",
    "swap": "Swap",
    "charge": "Charging",
}

_ZOOM = '<label class="zoom"><input type="checkbox"> Zoom in on the tasks</label>'


def timeline(rows: Mapping[str, Sequence[Span]], axis: Axis, zone: tzinfo) -> str:
    """Draws one row for each vehicle."""
    zoomed_width = round(min(max((axis.high - axis.low) / SECONDS_PER_PIXEL, WIDTH), MAX_ZOOMED_WIDTH))
    zooms = zoomed_width > WIDTH
    parts = [f'<g class="whole">{"".join(_scale(axis, WIDTH))}</g>']
    if zooms:
        finer = time_axis(axis.low, axis.high, zoomed_width // PIXELS_PER_TICK, zone)
        parts.append(f'<g class="zoomed">{"".join(_scale(finer, zoomed_width))}</g>')
    for number, row in enumerate(rows.values()):
        bars = "".join(_bar(span, axis, zoomed_width, zone) for span in row)
        parts.append(f'<g transform="translate(0 {SCALE_HEIGHT + number * ROW_HEIGHT})">{bars}</g>')
    names = "".join(f'<div title="{escape(name)}">{escape(name)}</div>' for name in rows)
    # A line chart is scaled to the width of its section, which is 100cqw.
    unit = 100 / (LEFT + WIDTH + RIGHT)
    sizes = f"--left:{LEFT * unit:.3f}cqw;--whole:{WIDTH * unit:.3f}cqw;--zoomed:{zoomed_width}px"
    return (
        f'{_ZOOM * zooms}<div class="timeline" style="{sizes}"><div class="names">{names}</div>'
        f'<svg role="img" aria-label="Timeline" height="{SCALE_HEIGHT + ROW_HEIGHT * len(rows)}">'
        f"{''.join(parts)}</svg></div>"
    )


def _scale(axis: Axis, width: int) -> Iterator[str]:
    for tick in axis.ticks():
        x = axis.share(tick)
        yield f'<line class="grid" x1="{x:.3%}" x2="{x:.3%}" y1="4" y2="100%"/>'
        if (1 - x) * width > PIXELS_PER_TICK / 2:
            yield f'<text x="{x:.3%}" dx="4" y="14">{axis.label(tick)}</text>'


def _bar(span: Span, axis: Axis, zoomed_width: int, zone: tzinfo) -> str:
    x = axis.share(span.start)
    length = max(axis.share(span.end) - x, 0.5 / zoomed_width)
    place = f'x="{x:.3%}" width="{length:.3%}"'
    late = f", {span.late_s:,.0f} s late" if round(span.late_s) > 0 else ""
    label = escape(span.label)
    hint = f"{SPAN_NAMES[span.kind]} {label}: {clock(span.start, zone)} to {clock(span.end, zone)}{late}"
    y, height = (6, 6) if span.kind in ("empty", "wait") else (2, 14)
    bar = (
        f'<rect class="{"late" if late else span.kind}" {place} y="{y}" height="{height}">'
        f"<title>{hint}</title></rect>"
    )
    label_width = PIXELS_PER_LETTER * len(span.label) + 5
    if span.kind in ("empty", "wait") or length * zoomed_width < label_width:
        return bar
    when = ' class="zoomed"' if length * WIDTH < label_width else ""
    # The inner svg cuts the label off at the end of its bar, which is shorter in a narrow window.
    return (
        f'{bar}<svg{when} {place} height="{ROW_HEIGHT}"><text class="label" x="3" y="13">{label}</text></svg>'
    )
