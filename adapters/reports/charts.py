"""Draws the charts as SVG."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo
from html import escape
from itertools import pairwise

from adapters.reports.axes import Axis, clock, number_axis, time_axis
from adapters.reports.content import Curve, Span

WIDTH = 1000
PLOT_HEIGHT = 220
LEFT, RIGHT, TOP, BOTTOM = 64, 24, 10, 26
ROW_HEIGHT = 18
SCALE_HEIGHT = 22
SECONDS_PER_PIXEL = 6  # a long shift scrolls, so that each task stays visible
MAX_TIMELINE_WIDTH = 12_000
PIXELS_PER_TICK = 90
PIXELS_PER_LETTER = 6.5
SHORTEST_SEARCH_S = 0.001

SPAN_NAMES = {
    "task": "Task",
    "empty": "Driving empty",
    "wait": "Waiting",
    "swap": "Swap",
    "charge": "Charging",
}


def timeline(rows: Mapping[str, Sequence[Span]], zone: tzinfo) -> str:
    """Draws a Gantt chart with one row for each vehicle."""
    spans = [span for row in rows.values() for span in row]
    start, end = min(span.start for span in spans), max(span.end for span in spans)
    width = round(min(max((end - start) / SECONDS_PER_PIXEL, WIDTH), MAX_TIMELINE_WIDTH))
    height = SCALE_HEIGHT + ROW_HEIGHT * len(rows)
    axis = time_axis(start, end, width // PIXELS_PER_TICK, zone)
    parts = []
    for tick in axis.ticks():
        x = axis.share(tick) * width
        parts.append(f'<path class="grid" d="M{x:.1f} 4V{height}"/>')
        if x < width - PIXELS_PER_TICK / 2:
            parts.append(f'<text x="{x + 4:.1f}" y="14">{axis.label(tick)}</text>')
    for number, row in enumerate(rows.values()):
        bars = "".join(_bar(span, axis, width, zone) for span in row)
        parts.append(f'<g transform="translate(0 {SCALE_HEIGHT + number * ROW_HEIGHT})">{bars}</g>')
    names = "".join(f'<div title="{escape(name)}">{escape(name)}</div>' for name in rows)
    return (
        f'<div class="timeline"><div class="names">{names}</div>'
        f'<svg role="img" aria-label="Timeline" width="{width}" height="{height}">'
        f"{''.join(parts)}</svg></div>"
    )


def _bar(span: Span, axis: Axis, width: int, zone: tzinfo) -> str:
    x = axis.share(span.start) * width
    length = max(axis.share(span.end) * width - x, 0.5)
    late = f", {span.late_s:,.0f} s late" if round(span.late_s) > 0 else ""
    label = escape(span.label)
    hint = f"{SPAN_NAMES[span.kind]} {label}: {clock(span.start, zone)} to {clock(span.end, zone)}{late}"
    y, height = (6, 6) if span.kind in ("empty", "wait") else (2, 14)
    bar = (
        f'<rect class="{"late" if late else span.kind}" x="{x:.1f}" y="{y}" width="{length:.1f}" '
        f'height="{height}"><title>{hint}</title></rect>'
    )
    if span.kind in ("empty", "wait") or length < PIXELS_PER_LETTER * len(span.label) + 5:
        return bar
    return f'{bar}<text class="label" x="{x + 3:.1f}" y="13">{label}</text>'


def charge_curves(curves: Mapping[str, Curve], zone: tzinfo) -> str:
    """Draws each vehicle's state of charge over time."""
    times = [time for curve in curves.values() for time, _ in curve]
    x_axis = time_axis(min(times), max(times), WIDTH // PIXELS_PER_TICK, zone)
    y_axis = Axis(0.0, 1.0, 0.2, lambda soc: f"{soc:.0%}")
    return line_chart("Charge", curves, x_axis, y_axis)


def convergence(progress: Curve) -> str:
    """Draws the best plan's cost over the time of the search, as a step line."""
    costs = [cost for _, cost in progress]
    steps = [progress[0]]
    for (_, before), (seconds, cost) in pairwise(progress):
        steps += [(seconds, before), (seconds, cost)]
    end = max(progress[-1][0], SHORTEST_SEARCH_S)
    x_axis, y_axis = replace(number_axis(0.0, end, " s"), high=end), number_axis(min(costs), max(costs))
    return line_chart("Convergence", {"Best plan": steps}, x_axis, y_axis)


def line_chart(
    title: str,
    curves: Mapping[str, Curve],
    x_axis: Axis,
    y_axis: Axis,
    *,
    height: int = PLOT_HEIGHT,
    dashed: str | None = None,
) -> str:
    """Draws named curves. `dashed` is the name of one that is a bound."""

    def x(value: float) -> float:
        return LEFT + x_axis.share(value) * WIDTH

    def y(value: float) -> float:
        return TOP + (1 - y_axis.share(value)) * height

    def parts() -> Iterator[str]:
        for tick in y_axis.ticks():
            yield f'<path class="grid" d="M{LEFT} {y(tick):.1f}h{WIDTH}"/>'
            yield f'<text text-anchor="end" x="{LEFT - 8}" y="{y(tick) + 4:.1f}">{y_axis.label(tick)}</text>'
        for tick in x_axis.ticks():
            place = f'x="{x(tick):.1f}" y="{TOP + height + 18}"'
            yield f'<text text-anchor="middle" {place}>{x_axis.label(tick)}</text>'
        for name, curve in curves.items():
            points = " ".join(f"{x(a):.1f},{y(b):.1f}" for a, b in curve)
            style = ' class="bound"' if name == dashed else ""
            yield f'<polyline{style} points="{points}"><title>{escape(name)}</title></polyline>'

    box = f"0 0 {LEFT + WIDTH + RIGHT} {TOP + height + BOTTOM}"
    opacity = min(1.0, 2 / len(curves) ** 0.5)  # a large fleet shows as a band
    return (
        f'<svg class="lines" role="img" aria-label="{title}" viewBox="{box}" stroke-opacity="{opacity:.2f}">'
        f"{''.join(parts())}</svg>"
    )
