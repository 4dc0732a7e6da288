"""On a tablet of 1024 by 768, every panel is on the screen at once."""

import pytest
from playwright.async_api import expect

from adapters.files.lane_grid import lay_out_grid
from adapters.files.terminal import terminal_to_json
from tests.adapters.console.test_map import PORT
from tests.support.daemon import SMALL_TERMINAL
from tests.support.scripted_terminal import LockstepTerminal

LANES = {"terminal": terminal_to_json(lay_out_grid(5, 13, 1)), "traffic": {"enabled": True}}
LONG_QUAY = {"terminal": {"locations": PORT}, "energy": {"site_limit_kw": 5000}}
OVERFLOW = "(box) => [box.scrollWidth - box.clientWidth, box.scrollHeight - box.clientHeight]"


@pytest.mark.parametrize(("site", "map_scrolls"), [(LANES, False), (LONG_QUAY, True)], ids=["lanes", "port"])
async def test_the_plan_is_on_the_screen_below_the_map(embed_daemon, probe, page, site, map_scrolls):
    daemon = await embed_daemon(SMALL_TERMINAL | site, clock="external").ready()
    terminal, places = LockstepTerminal(probe), site["terminal"]["locations"]
    blocks = [place["id"] for place in places if place["kind"] == "yard"]
    for number, block in enumerate([*blocks[:5], blocks[-1]], start=1):
        terminal.report(f"AGV{number}", location=block)
    await terminal.step()
    await page.set_viewport_size({"width": 1024, "height": 768})
    await page.goto(daemon.url)

    await expect(page.locator("#timeline .row")).to_have_count(6)
    assert await page.locator("html").evaluate(OVERFLOW) == [0, 0]
    for part in await page.locator("#figures, section:visible, #timeline .row").all():
        await expect(part).to_be_in_viewport(ratio=0.99)
    assert ((await page.locator("#map").evaluate(OVERFLOW))[1] > 0) == map_scrolls

    await page.locator("#timeline").get_by_role("button", name="AGV6").click()
    await expect(page.locator("#fleet .selected")).to_be_in_viewport()
