import re
from dataclasses import replace
from html.parser import HTMLParser
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from adapters.reports.content import Comparison, Report, Span
from adapters.reports.page import write_report
from adapters.reports.plans import plan_report
from solver.model.evaluation import evaluate
from tests.support.builders import problem, site, stops, task, vehicle

MARKUP = "\"'><img src=x onerror=alert(1)>{0}&amp;"


class Page(HTMLParser):
    def __init__(self, report, folder):
        super().__init__()
        self.tags, self.texts = [], []
        write_report(folder / "report.html", report)
        self.source = (folder / "report.html").read_text()
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def report_of(*tasks, zone=None):
    on = site(charge_before_leaving=True, may_swap_below=1.0)
    planned = problem([vehicle("A", "B1", 0.6)], tasks, on=on)
    plan = evaluate(planned, {"A": stops("T1", "SW1", "T2")})
    return plan_report(plan, planned, "title", "subtitle", zone)


def test_the_timeline_and_the_curve_account_for_every_moment():
    report = report_of(task("T1", "QC1", "B2", 500), task("T2", "B1", "QC2", 0))
    spans, levels = report.timeline["A"], report.charge["A"]
    assert [span.kind for span in spans] == ["charge", "empty", "task", "empty", "swap", "empty", "task"]
    assert all(before.end == pytest.approx(after.start) for before, after in pairwise(spans))
    assert [span.label for span in spans if span.late_s] == ["T2"]
    assert [time for time, _ in levels] == sorted(time for time, _ in levels)
    assert (levels[0], levels[-1][0]) == ((0, 0.6), spans[-1].end)
    assert (spans[4].end, 1.0) in levels


def test_calendar_times_start_near_the_work_and_show_in_the_users_zone(tmp_path):
    moment = 1_896_100_200  # 2030-01-31T14:30Z
    tasks = task("T1", "QC1", "B2", moment), task("T2", "B1", "QC2", moment + 3000)
    report = report_of(*tasks, zone=ZoneInfo("Asia/Shanghai"))
    assert moment - 600 < report.timeline["A"][0].start < moment
    texts = Page(report, tmp_path).texts
    assert {"From 2030-01-31, in Asia/Shanghai", "22:30"} <= set(texts)


def test_users_text_stays_text_and_the_page_fetches_nothing(tmp_path):
    def report(text):
        return Report(
            title=text,
            subtitle=text,
            figures={text: text},
            timeline={text: [Span("task", 0, 600, text, late_s=5)]},
            charge={text: [(0, 1.0), (600, 0.5)]},
            convergence=[(0.0, 9.0), (1.0, 5.0)],
            comparison=Comparison([text], {text: [0.0]}),
            queues=[(text, text), (text, text)],
            unserved={text: text},
        )

    plain, marked_up = Page(report("PLAIN"), tmp_path), Page(report(MARKUP), tmp_path)
    assert [tag for tag, _ in marked_up.tags] == [tag for tag, _ in plain.tags]
    assert marked_up.texts == [text.replace("PLAIN", MARKUP) for text in plain.texts]
    assert {"Cranes", "Timeline", "Charge", "Convergence", "Comparison", "Tasks not served"} <= set(
        plain.texts
    )
    assert not re.search(r"src=|href=|url\(|@import|<script", plain.source)


def test_a_search_that_never_improves_draws_a_level_line(tmp_path):
    report = report_of(task("T1", "QC1", "B2", 0), task("T2", "B1", "QC2", 0))
    page = Page(replace(report, charge={}, convergence=[(0.0, 0.0), (0.0, 0.0)]), tmp_path)
    [points] = [attributes["points"] for tag, attributes in page.tags if tag == "polyline"]
    assert len({point.split(",")[1] for point in points.split()}) == 1
