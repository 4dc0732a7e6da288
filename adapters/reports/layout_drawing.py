"""Draws a terminal's lanes and locations as SVG, with the findings of `check` marked."""

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from statistics import median

from adapters.files.layout_findings import Finding
from solver.model.site import Junction, Lane, Location, Terminal

Point = tuple[float, float]

PAGE_PX = (1000, 600)  # a small layout is enlarged to fit this
LANE_PX = 44  # a large one scrolls, so that a typical lane has this length
LARGEST_PX = 100_000
MARGIN_PX = 60
POSITION_PX = 8
MOST_POSITIONS_DRAWN = 8
LETTER_PX = 6.5
LINE_PX = 13


def draw_layout(terminal: Terminal, findings: Sequence[Finding]) -> str:
    """The y axis points up, as on the maps of VDA 5050."""
    nodes: list[Location | Junction] = [*terminal.locations, *terminal.junctions]
    lanes = terminal.lanes or ()
    points = _project({node.id: (node.x, node.y) for node in nodes}, lanes)
    marks: dict[object, list[int]] = {}  # for a node or a lane, the numbers of its findings
    for number, finding in enumerate(findings, start=1):
        for marked in {*finding.nodes, *finding.lanes}:
            marks.setdefault(marked, []).append(number)

    def severity(marked: object) -> str:
        notes = [findings[number - 1].is_note for number in marks.get(marked, ())]
        return "" if not notes else "note" if all(notes) else "fault"

    shapes = [_lane(lane, points, severity((lane.origin, lane.destination))) for lane in lanes]
    shapes += [_node(node, points[node.id], severity(node.id)) for node in reversed(nodes)]
    labels = {
        node.id: f"{node.id} {marks[node.id]}" if node.id in marks else node.id
        for node in nodes
        if isinstance(node, Location) or node.id in marks
    }
    shapes += _labels(labels, points)
    width, height = (max(axis) + MARGIN_PX for axis in zip(*points.values(), strict=True))
    return (
        f'<div class="layout"><svg role="img" aria-label="The layout" width="{width:.0f}" '
        f'height="{height:.0f}">{"".join(shapes)}</svg></div>'
    )


def _project(metres: Mapping[str, Point], lanes: Sequence[Lane]) -> dict[str, Point]:
    xs, ys = zip(*metres.values(), strict=True)
    left, top = min(xs), max(ys)
    width, height = max(max(xs) - left, 1.0), max(top - min(ys), 1.0)
    lengths = [math.dist(metres[lane.origin], metres[lane.destination]) for lane in lanes]
    typical = median([length for length in lengths if length] or [math.inf])
    fitting = min(PAGE_PX[0] / width, PAGE_PX[1] / height)
    scale = min(max(fitting, LANE_PX / typical), LARGEST_PX / max(width, height))
    return {
        name: (MARGIN_PX + (x - left) * scale, MARGIN_PX + (top - y) * scale)
        for name, (x, y) in metres.items()
    }


def _lane(lane: Lane, points: Mapping[str, Point], severity: str) -> str:
    """A line with an arrowhead beyond its middle, so that a two-way road shows both."""
    (x, y), (end_x, end_y) = points[lane.origin], points[lane.destination]
    length, degrees = math.hypot(end_x - x, end_y - y), math.degrees(math.atan2(end_y - y, end_x - x))
    return (
        f'<path class="lane {severity}" transform="translate({x:.1f} {y:.1f}) rotate({degrees:.2f})" '
        f'd="M0 0H{length:.1f}M{0.65 * length:.1f} 0l-6 -3v6z">'
        f"<title>{escape(lane.origin)} to {escape(lane.destination)}</title></path>"
    )


def _node(node: Location | Junction, point: Point, severity: str) -> str:
    """A dot for a junction, and a row of boxes for a location's positions."""
    shape, title = '<circle class="junction" r="3"/>', node.id
    if isinstance(node, Location):
        count = min(node.positions, MOST_POSITIONS_DRAWN)
        kind = "charger" if node.chargers else node.kind
        lefts = ((n - count / 2) * POSITION_PX for n in range(count))
        shape = "".join(
            f'<rect class="{kind}" x="{x}" y="-7" width="{POSITION_PX}" height="14"/>' for x in lefts
        )
        title = f"{node.id}, positions: {node.positions}"
    ring = f'<circle class="ring {severity}" r="12"/>' if severity else ""
    x, y = point
    return f'<g transform="translate({x:.1f} {y:.1f})"><title>{escape(title)}</title>{ring}{shape}</g>'


def _labels(labels: Mapping[str, str], points: Mapping[str, Point]) -> Iterator[str]:
    """Puts each label on a free line above or below its node. With none, only the tooltip has it."""
    taken: set[tuple[int, int]] = set()  # cells of one letter
    for name, label in labels.items():
        (x, y), half = points[name], len(label) * LETTER_PX / 2
        x = max(x, half)
        columns = range(int((x - half) / LETTER_PX), int((x + half) / LETTER_PX) + 1)
        for baseline in (y - 15, y + 24, y - 15 - 2 * LINE_PX, y + 24 + 2 * LINE_PX):
            rows = (int(baseline // LINE_PX), int(baseline // LINE_PX) - 1)
            cells = {(column, row) for column in columns for row in rows}
            if taken.isdisjoint(cells):
                taken |= cells
                yield f'<text x="{x:.1f}" y="{baseline:.1f}">{escape(label)}</text>'
                break
