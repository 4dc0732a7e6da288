"""Power, prices, types and charging stations on the page, in Chromium."""

import re

from playwright.async_api import expect

from tests.support.daemon import SMALL_TERMINAL
from tests.support.scripted_terminal import START, LockstepTerminal

TYPE, STATION = "<i>heavy", "<img src=x>"
TERMINAL = SMALL_TERMINAL | {
    "terminal": {
        "locations": [
            {"id": "QC1", "kind": "quay", "x": 0, "y": 0},
            {"id": "B1", "kind": "yard", "x": 0, "y": 100, "chargers": 0},
            {"id": STATION, "kind": "charger", "x": 200, "y": 100, "chargers": 2, "charge_kw": 200},
        ]
    },
    "fleet": {"types": {TYPE: {"battery_kwh": 100}}},
    "energy": {"mode": "charge", "site_limit_kw": 300},
}


async def test_an_operator_sees_the_power_the_bill_and_who_exceeds_the_limit(embed_daemon, probe, page):
    daemon, terminal = await embed_daemon(TERMINAL, clock="external").ready(), LockstepTerminal(probe)
    panel, there = page.locator("#energy"), {"location": STATION, "type": TYPE}
    await terminal.step()
    prices = [{"from": START + 3600 * hour, "per_kwh": hour - 0.5} for hour in range(4)]
    probe.send("grid/state", {"time": START, "prices": prices})
    terminal.report(soc=0.2, **there)
    await terminal.step()
    charge = await probe.expect("vehicles/AGV1/command", type="charge")
    for soc in (0.2, 0.21, 0.22, 0.23):
        terminal.report(command=charge, soc=soc, charging=True, **there)
        await terminal.step(18)
    await page.goto(daemon.url)

    await expect(panel).to_contain_text(
        re.compile("200 kWof 300 kW.*-0.50.*23 kWh23% of full.*-1.50for 3 kWh")
    )
    await expect(panel.locator("svg .buys").first).to_be_visible()
    await expect(page.locator("#ground .charger .use")).to_have_text("1/2")
    await expect(page.locator("#chargers")).to_contain_text(f"{STATION} 2 chargers, 200 kW eachAGV1 23%")
    await expect(page.locator("#timeline .type")).to_have_text(TYPE)
    assert await daemon.metric("agv_charger_kw", location=STATION) == 200
    assert round(await daemon.metric("agv_bill"), 2) == -1.5

    probe.send("grid/state", {"time": terminal.now, "limit_kw": 0})
    probe.send(f"locations/{STATION}/state", {"time": terminal.now, "chargers": 0})
    await terminal.step()
    await terminal.step(12)
    await expect(page.locator("#alerts")).to_contain_text("Power limit200 kW may be drawn")
    await expect(panel.locator(".warns")).to_have_text("200 kWover the limit of 0 kW")
    await expect(page.locator("#chargers")).to_contain_text("closed")
    await expect(page.locator("main")).not_to_contain_text(re.compile("NaN|Invalid|Infinity|undefined|null"))
    await expect(page.locator(":is(main, #alerts) :is(img, i)")).to_have_count(0)
