"""Draws the line charts as SVG."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from html import escape
from itertools import pairwise

from adapters.reports.axes import Axis, number_axis, time_axis
from adapters.reports.content import Curve, Report

WIDTH = 1000
PLOT_HEIGHT = 220
LEFT, RIGHT, TOP, BOTTOM = 80, 24, 10, 26
PIXELS_PER_TICK = 90
SHORTEST_SEARCH_S = 0.001


def shared_time_axis(report: Report) -> Axis:
    """The one axis of all a report's charts over time, which covers whatever any of them shows."""
    times = [time for row in report.timeline.values() for span in row for time in (span.start, span.end)]
    times += [time for curve in report.charge.values() for time, _ in curve]
    times += report.grid.times if report.grid else ()
    return time_axis(min(times, default=0.0), max(times, default=0.0), WIDTH // PIXELS_PER_TICK, report.zone)


def charge_curves(curves: Mapping[str, Curve], x_axis: Axis) -> str:
    """Draws each vehicle's state of charge over time."""
    return line_chart("Charge", curves, x_axis, Axis(0.0, 1.0, 0.2, lambda soc: f"{soc:.0%}"))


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
            yield f'<path class="grid" d="M{x(tick):.1f} {TOP}v{height}"/>'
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
