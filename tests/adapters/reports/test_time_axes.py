"""A moment is at the same place in every chart of a report, as Chromium lays it out."""

import pytest
from playwright.async_api import expect

from adapters.reports.content import GridCurves, Report, Span
from adapters.reports.page import write_report

HOUR = 3600
# Each chart's own data cover another period, and each has a corner at 2:00.
REPORT = Report(
    title="",
    subtitle="",
    figures={},
    timeline={f"AGV{n}": [Span("task", 2 * HOUR, 2 * HOUR + 120, f"T{n}")] for n in range(1, 50)},
    charge={"AGV1": [(HOUR, 1.0), (2 * HOUR, 0.9), (5 * HOUR, 0.5)]},
    grid=GridCurves(
        times=[0, 2 * HOUR, 4 * HOUR],
        power_kw=[100, 200],
        limit_kw=[300, 300],
        price=[1, 2],
        stored_kwh=[50, 60, 70],
        paid=[0, 10, 20],
        capacity_kwh=100,
    ),
)
SECOND_POINTS = """(lines) => lines.map((line) => line.points[1].matrixTransform(line.getScreenCTM()).x)"""
LABELS = "(charts) => charts.map((chart) => [...chart.querySelectorAll('text')].map((t) => t.textContent))"


async def test_the_charts_line_up_and_a_long_timeline_zooms(page, tmp_path):
    write_report(tmp_path / "report.html", REPORT)
    await page.set_content((tmp_path / "report.html").read_text())
    bar, label = page.locator(".timeline rect").first, page.locator(".timeline .label").first
    for width in (1600, 1024, 600):
        await page.set_viewport_size({"width": width, "height": 768})
        corners = await page.locator("polyline:not(.bound)").evaluate_all(SECOND_POINTS)
        assert corners == pytest.approx([(await bar.bounding_box())["x"]] * 5, abs=1)
    for texts in await page.locator(".lines, .whole").evaluate_all(LABELS):
        assert [text for text in texts if ":" in text][:3] == ["0:00", "0:30", "1:00"]

    await expect(label).to_be_hidden()
    await page.get_by_label("Zoom in").check()
    await expect(label).to_be_visible()
    assert (await bar.bounding_box())["width"] == pytest.approx(20, abs=1)
