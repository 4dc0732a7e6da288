"""The console and the metrics under traffic control."""

import re
from itertools import combinations

import pytest
from playwright.async_api import expect

from adapters.console.fleet import vehicle_view
from adapters.console.motion import Position
from adapters.files.terminal import terminal_to_json
from dispatcher.state.events import Override
from tests.adapters.console.test_map import BOXES, overlap
from tests.adapters.console.test_page import find, marker
from tests.dispatcher.traffic.lane_fleet import LaneFleet
from tests.support.daemon import SMALL_TERMINAL
from tests.support.lane_sites import lane_site, two_roads
from tests.support.scripted_terminal import LockstepTerminal

GATE = "<img"  # a junction
BROKEN = "<img src=x onerror=alert(2)>"


def on_lanes(site, **dispatch) -> dict:
    return {
        "terminal": terminal_to_json(site.terminal),
        "traffic": {"enabled": True},
        "dispatch": SMALL_TERMINAL["dispatch"] | dispatch,
    }


async def middle(shape) -> tuple[float, float]:
    (box,) = await shape.evaluate_all(BOXES)
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def junction(page, name):
    return page.locator("#network .junction").filter(has_text=re.compile(f"^{re.escape(name)}$"))


def view_of(fleet, name="V1") -> dict:
    return vehicle_view(fleet.core, fleet.core.state.vehicles[name], Position((0, 0)))


def test_a_ready_vehicle_that_does_not_drive_is_shown_as_down():
    fleet = LaneFleet(two_roads(B1=2), ["U1"])
    fleet.fleet["V1"].is_stuck = True
    assert fleet.run(30, until=lambda: fleet.fleet["V1"].ahead)
    moving = view_of(fleet)
    assert (moving["activity"], moving["way"][:2], moving["immobile"]) == ("idle", ("U1", "U2"), False)
    fleet.run(40)
    stuck = view_of(fleet)
    assert (stuck["status"], stuck["activity"], stuck["in_service"]) == ("ready", "down", False)


def test_a_vehicle_that_an_operator_has_set_aside_is_not():
    fleet = LaneFleet(two_roads(), ["B1"])
    fleet.handle(Override(action="withdraw", vehicle="V1"))
    fleet.run(2)
    assert (view_of(fleet)["activity"], view_of(fleet)["immobile"]) == ("withdrawn", False)


async def test_an_operator_sees_who_blocks_whom_and_where_time_is_lost(embed_daemon, probe, page):
    points = {"B1": (0, 0), GATE: (30, 0), "J": (60, 0), "K": (90, 0), "Q1": (120, 0), "R": (60, 30)}
    site = lane_site(points, f"B1>{GATE}>J>K>Q1>R>B1", {"B1": 2})
    daemon = await embed_daemon(on_lanes(site, stall_s=20), clock="external").ready()
    terminal, details = LockstepTerminal(probe), page.locator("#details")
    terminal.report(location="B1", node="B1")
    terminal.offer(**{"from": "B1", "to": "Q1"})
    await terminal.step()
    command = await terminal.dispatched()
    terminal.report(command=command, progress="loaded", location="B1", node="B1")
    await terminal.step()
    await page.emulate_media(reduced_motion="reduce")
    await page.goto(daemon.url)
    await expect(marker(page, "AGV1")).to_have_class(re.compile("loaded"))
    await find(page, "AGV1")
    await expect(details).to_contain_text(f"Released{GATE}, J")
    for kind, lanes in (("released", 2), ("selected", 2), ("planned", 2)):
        await expect(page.locator(f".way.{kind}")).to_have_attribute(
            "d", re.compile(f"^M[^L]+(L[^L]+){{{lanes}}}$")
        )
    await expect(page.locator(".lane.open .arrows")).to_have_attribute("d", re.compile("^(M[^M]+){6}$"))
    await expect(page.locator("#network .position")).to_have_count(3)

    terminal.report(BROKEN, location="B1", node="K", status="fault")
    probe.send("lanes/state", {"from": "R", "to": "B1", "open": False, "time": terminal.now})
    for _ in range(5):
        terminal.report(command=command, progress="loaded", location="B1", node="J", step=2, released=2)
        terminal.report(BROKEN, location="B1", node="K", status="fault")
        await terminal.step(8)
    cause = f"{BROKEN} stands at K, since its status is fault"
    waiting = page.locator("#fleet [data-vehicle=AGV1]")
    await expect(page.locator("#alerts")).to_contain_text(f"Way blocked: AGV1AGV1 has no way to Q1: {cause}")
    await expect(details).to_contain_text(f"AGV1 waits at J on its way to Q1: {cause}")
    await expect(page.locator("#timeline .held-up")).to_contain_text(cause)
    await expect(waiting).to_have_class(re.compile("held-up"))
    await expect(page.locator("#attention")).to_contain_text("Immobile vehicles block 1 lane")
    for kind in ("closed", "blocked"):
        await expect(page.locator(f".lane.{kind} .road")).to_have_attribute("d", re.compile("^M[^M]+$"))
    await expect(page.locator("#losses li")).to_have_text(["J40 s"])
    await page.locator("#losses").get_by_role("button", name="J").click()
    for shape in (waiting, page.locator(".loss"), page.locator(".marked-node")):
        assert await middle(shape) == pytest.approx(await middle(junction(page, "J")), abs=1)
    await expect(page.locator(":is(main, #alerts) :is(img, i)")).to_have_count(0)
    await expect(page.locator("main")).not_to_contain_text(re.compile("NaN|Infinity|undefined|null"))

    assert await daemon.metric("agv_traffic_wait_seconds_total") == pytest.approx(40)
    assert await daemon.metric("agv_vehicles_held_up") == 1
    assert await daemon.metric("agv_congestion_ratio") == pytest.approx(1, abs=0.01)
    assert await daemon.metric("agv_alerts", kind="traffic_blocked", subject="AGV1") == 1


async def test_a_long_layout_fits_and_zooms_to_the_selected_vehicle(embed_daemon, probe, page):
    road = {f"J{number}": (15 * number, 15) for number in range(200)}
    site = lane_site(road | {"Q1": (0, 0), "B1": (2985, 30)}, "-".join(["Q1", *road, "B1"]), {"B1": 5})
    daemon = await embed_daemon(on_lanes(site), clock="external").ready()
    terminal, fleet = LockstepTerminal(probe), page.locator("#fleet .agv")
    for number in range(1, 5):
        terminal.report(f"AGV{number}", location="B1", node="B1", status="manual")
    await terminal.step()
    await page.emulate_media(reduced_motion="reduce")
    await page.goto(daemon.url)
    await expect(fleet).to_have_count(4)
    await find(page, "AGV4")

    for zooms, width in ((0, "9px"), (2, "27px")):
        for _ in range(zooms):
            await page.get_by_role("button", name="Zoom in").click()
        await expect(fleet.last).to_have_css("width", width)
        await expect(fleet.last).to_be_in_viewport(ratio=1)
        boxes = await page.locator("#fleet .agv, .place rect").evaluate_all(BOXES)
        assert [pair for pair in combinations(boxes, 2) if overlap(*pair)] == []
    await expect(junction(page, "J0")).not_to_be_in_viewport()
