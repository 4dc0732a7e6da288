import re
from itertools import pairwise
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from adapters.files.config import read_config
from adapters.files.lane_checks import lane_findings
from solver.routing.guarantee import coverage
from solver.routing.network import network_of


def add(layout, lanes, **junctions):
    """Adds junctions, and lanes along roads such as `A>B>C`."""
    terminal = layout["terminal"]
    terminal["junctions"] += [{"id": name, "x": x, "y": y} for name, (x, y) in junctions.items()]
    for road in lanes.split():
        terminal["lanes"] += [{"from": a, "to": b} for a, b in pairwise(road.split(">"))]


@pytest.fixture
def layout():
    """A one-way square, with a crane beside one side, a block beside another, and a station on a spur."""
    locations = [
        {"id": "QC", "kind": "quay", "x": 20, "y": -15, "positions": 2},
        {"id": "B", "kind": "yard", "x": 20, "y": 55, "positions": 2},
        {"id": "SW", "kind": "swap", "x": -20, "y": 0},
    ]
    layout = {
        "terminal": {"locations": locations, "junctions": [], "lanes": []},
        "traffic": {"enabled": True, "clearance_m": 5},
    }
    add(layout, "a>b>c>d>a a>QC>b c>B>d a>SW>a", a=(0, 0), b=(40, 0), c=(40, 40), d=(0, 40))
    return layout


@pytest.fixture
def check(cli, save, layout):
    def run(*flags, starts=""):
        vehicles = [{"id": f"V{n}", "location": at, "soc": 1} for n, at in enumerate(starts.split(), start=1)]
        outcome = cli("check", save(layout | {"vehicles": vehicles}), *flags)
        assert outcome.code == 0
        return outcome

    return run


def test_a_sound_layout_is_covered_for_a_fleet_that_has_waiting_places(check):
    outcome = check(starts="B B QC QC")
    assert outcome.err == ""
    assert outcome.out.splitlines()[1:] == [
        "The guarantee against deadlock covers this layout for up to 4 vehicles."
    ]
    assert (
        "not cover this fleet of 5: the layout has waiting places for 4" in check(starts="B B QC QC SW").out
    )


@pytest.mark.parametrize("enabled", ["true", "false"])
def test_cut_off_junctions_are_told_apart_and_leave_the_guarantee(check, layout, enabled):
    add(layout, "b>end source>c", end=(60, 0), source=(60, 40))
    outcome = check("--set", f"traffic.enabled={enabled}")
    assert outcome.err == (
        "Warning: no route uses the junctions end: a one-way dead end, with a way in and none back\n"
    )
    assert "Note: no route uses the junctions source: no way leads there\n" in outcome.out
    assert ("covers this layout" if enabled == "true" else "Traffic control is off") in outcome.out


def test_a_cut_off_location_is_in_the_way_of_the_guarantee(check, layout):
    layout["terminal"]["lanes"].remove({"from": "SW", "to": "a"})
    outcome = check(starts="B SW")
    assert "terminal for SW: a one-way dead end" in outcome.err
    assert "vehicles start where they are cut off: V2 at SW\n" in outcome.err
    assert "does not cover this layout: locations are cut off (SW)." in outcome.out
    site = read_config(Path("input.json")).site
    assert tuple(lane_findings(site)[0].nodes) == coverage(network_of(site)).cut_off


def test_a_node_by_a_passing_lane_is_in_the_way_of_the_guarantee(check, layout):
    layout["terminal"]["locations"][1]["y"] = 44
    outcome = check()
    assert "within the clearance of 5 m, on B (by the lane from c to d)\n" in outcome.err
    assert "does not cover this layout: nodes are too close to another node or a lane (B)." in outcome.out
    assert "covers this layout" in check("--set", "traffic.clearance_m=4").out


def test_a_crossing_of_two_way_roads_is_named_once(check, layout):
    add(layout, "a>c>a b>d>b")
    outcome = check()
    assert re.fullmatch("Warning: lanes cross without a junction.*: a to c with b to d\n", outcome.err)
    assert "covers this layout" in outcome.out


def test_vehicles_must_have_room_where_they_start(check, layout):
    layout["terminal"]["locations"][2] |= {"x": 20, "y": -18}
    outcome = check(starts="B B B QC SW")
    assert "more vehicles start than there are `positions` at B (3 on 2)\n" in outcome.err
    assert "vehicles start on nodes that exclude each other: QC with SW\n" in outcome.err


def test_equipment_beyond_the_positions_matters_only_under_traffic_control(check, layout):
    layout["terminal"]["locations"][1]["chargers"] = 3
    layout["terminal"]["locations"][2]["bays"] = 2
    assert check().err.splitlines() == [
        "Warning: there are more `bays` than `positions` at SW",
        "Warning: there are more `chargers` than `positions` at B",
    ]
    assert check("--set", "traffic.enabled=false").err == ""


def test_a_narrow_aisle_in_which_two_vehicles_would_meet_is_named(check, layout):
    aisle = {"e1": (60, 0), "e2": (80, 0), "turn": (120, 20), "w2": (90, 3), "w1": (70, 3), "w0": (52, 3)}
    add(layout, "b>e1>e2>turn>w2>w1>w0>c", **aisle)
    assert re.search("only one vehicle is let in, .* on .*e1 with w1", check().err)


def test_two_nodes_that_are_each_the_others_only_exit_are_named(check, layout):
    add(layout, "b>p>q>p", p=(60, 0), q=(80, 0))
    assert "would block all of each other's exits on p with q\n" in check().err


def test_a_slow_crane_is_a_note(check, layout):
    layout["terminal"]["locations"][0]["positions"] = 1
    layout["terminal"]["lanes"].remove({"from": "a", "to": "b"})
    outcome = check()
    assert outcome.err == ""
    assert re.search(
        "Note: a crane with one position .*: QC\nNote: a crane on a through .*: QC\n", outcome.out
    )


def test_the_drawing_has_each_lane_and_position_and_marks_the_faults(check, layout):
    name = "<img src=x onerror=alert(1)"
    add(layout, "", **{name: (60, 0)})
    layout["terminal"]["lanes"].append({"from": "b", "to": name})
    add(layout, "a>c b>d")
    check("--report", "layout.html")
    page = Path("layout.html").read_text(encoding="utf-8")
    shapes = '<path class="lane', "<rect", "lane fault", "ring fault"
    assert [page.count(shape) for shape in shapes] == [13, 5, 2, 1]
    assert "<img" not in page
    assert ">&lt;img src=x onerror=alert(1) [1]</text>" in page


def test_a_terminal_without_lanes_is_drawn_too(cli, save, instance):
    assert cli("check", save(instance), "--report", "layout.html").code == 0
    assert Path("layout.html").read_text(encoding="utf-8").count("<rect") == 7


@pytest.mark.parametrize(
    ("more", "cause"),
    [(["--report", "input.json"], "overwrite"), (["plan.json", "--report", "a"], "the plan")],
)
def test_a_wrong_report_is_refused(cli, save, layout, more, cause):
    outcome = cli("check", save(layout), *more)
    assert outcome.code == 2
    assert cause in outcome.err


def test_run_logs_the_warnings_before_it_starts(cli, save, layout, monkeypatch):
    monkeypatch.setattr("adapters.cli.daemon.run_until_signalled", lambda *_: None)
    monkeypatch.setattr("adapters.cli.logs.configure_logs", lambda _: None)
    add(layout, "b>end source>c", end=(60, 0), source=(60, 40))
    with capture_logs() as logs:
        assert cli("run", "--config", save(layout)).code == 0
    assert [(entry["event"], entry["reason"].partition(":")[0]) for entry in logs] == [
        ("layout_fault", "no route uses the junctions end")
    ]
