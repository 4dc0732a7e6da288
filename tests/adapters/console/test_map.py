"""The map stays legible, whatever the terminal's size and bearing."""

import json
from itertools import combinations

import pytest
from playwright.async_api import expect

from tests.support.daemon import ROOT, SMALL_TERMINAL
from tests.support.scripted_terminal import ScriptedTerminal

PORT = json.loads((ROOT / "benchmarks/data/shifts/port-swap.json").read_text())["terminal"]["locations"]
NORTH_SOUTH = [place | {"x": 500_000 - place["y"], "y": 5_700_000 + place["x"]} for place in PORT]
SMALL = SMALL_TERMINAL["terminal"]["locations"]
BOXES = "(shapes) => shapes.map((shape) => shape.getBoundingClientRect().toJSON())"


def overlap(a: dict, b: dict) -> bool:
    return (
        a["left"] < b["right"]
        and b["left"] < a["right"]
        and a["top"] < b["bottom"]
        and b["top"] < a["bottom"]
    )


@pytest.mark.parametrize(
    ("locations", "vehicles"),
    [(PORT, 130), (NORTH_SOUTH, 130), (SMALL, 30)],
    ids=["port", "north-south", "small"],
)
async def test_every_place_and_vehicle_is_in_sight(embed_daemon, probe, page, locations, vehicles):
    daemon = await embed_daemon(SMALL_TERMINAL | {"terminal": {"locations": locations}}).ready()
    for number in range(vehicles):
        ScriptedTerminal(probe).report(f"AGV{number + 1}", location=locations[number % len(locations)]["id"])
    await page.emulate_media(reduced_motion="reduce")
    await page.goto(daemon.url)
    await expect(page.locator("#fleet .agv")).to_have_count(vehicles)

    (frame,) = await page.locator("#map").evaluate_all(BOXES)
    boxes = await page.locator("#fleet .agv, .place rect").evaluate_all(BOXES)
    assert len(boxes) == vehicles + len(locations)
    assert frame["bottom"] < page.viewport_size["height"]
    assert all(box[side] >= frame[side] for box in boxes for side in ("left", "top"))
    assert all(box[side] <= frame[side] for box in boxes for side in ("right", "bottom"))
    assert [pair for pair in combinations(boxes, 2) if overlap(*pair)] == []

    await page.locator("#find").fill(f"AGV{vehicles}")
    await page.keyboard.press("Enter")
    await expect(page.locator("#timeline .selected")).to_be_in_viewport()
