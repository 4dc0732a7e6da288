"""An operator at the page, in Chromium, against a running daemon. Every id holds markup."""

import re

import pytest
from playwright.async_api import expect

from tests.adapters.faults import fail_until_suspended, report_errors
from tests.adapters.paced_work import carry, paced
from tests.support.daemon import SMALL_TERMINAL
from tests.support.scripted_terminal import LockstepTerminal, ScriptedTerminal

TOKEN = "tōken+1"
CRANE = "<img src=x onerror=alert(1)>"
STATION = "<svg onload=alert(2)>"
NEAR = '"><script>alert(3)'
FAR = "<i>&amp;'%2F 2"
TASK = "<iframe srcdoc=x>?id=&.."
TERMINAL = SMALL_TERMINAL | {
    "terminal": {
        "locations": [
            {"id": CRANE, "kind": "quay", "x": 0, "y": 0},
            {"id": "B1", "kind": "yard", "x": 300, "y": 100},
            {"id": STATION, "kind": "swap", "x": 400, "y": 100},
        ]
    }
}


@pytest.fixture
async def daemon(embed_daemon):
    return await embed_daemon(TERMINAL, token=TOKEN).ready()


@pytest.fixture
def terminal(daemon, probe):
    terminal = ScriptedTerminal(probe)
    terminal.report(NEAR, location=CRANE)
    terminal.report(FAR, location="B1", soc=0.45)
    return terminal


def marker(page, vehicle):
    return page.locator("#fleet").get_by_title(vehicle)


async def find(page, name):
    await page.locator("#find").fill(name)
    await page.keyboard.press("Enter")


async def order(page, action, **fields):
    await page.get_by_role("button", name=action).click()
    for name, value in fields.items():
        await page.locator(f"dialog [name={name}]").fill(value)
    await page.get_by_role("button", name="Confirm").click()


async def test_an_operator_follows_a_task_and_resolves_it(daemon, terminal, page):
    details = page.locator("#details")
    await page.goto(f"{daemon.url}/#token={TOKEN}")
    await expect(marker(page, FAR)).to_have_class(re.compile("idle half|charge half"))
    assert "token" not in page.url
    await expect(page.locator("#energy")).to_be_hidden()

    terminal.offer(TASK, due_in=600, **{"from": CRANE})
    await page.locator("#timeline").get_by_role("button", name=TASK).click()
    await expect(details).to_contain_text(f"{CRANE} to B1")
    await expect(details).to_contain_text("will be sent for it in")
    await expect(details).to_contain_text("Extra cost with the next best")

    await order(page, "Pin to a vehicle", vehicle=NEAR)
    await expect(details).to_contain_text("An operator pinned it there")
    terminal.offer(TASK, due_in=-100, rev=1, **{"from": CRANE})
    command = await terminal.dispatched(TASK, NEAR)
    await expect(page.locator("#ground .waiting")).to_contain_text(CRANE)
    await expect(page.locator("#timeline .late")).to_have_text(TASK)

    terminal.report(NEAR, command, "loaded", location=CRANE)
    await expect(marker(page, NEAR)).to_have_class(re.compile("loaded full"))
    terminal.report(NEAR, command, "loaded", location=CRANE, status="fault")
    await expect(page.locator("#attention")).to_contain_text(f"{TASK} is held")
    await expect(page.locator("#attention")).to_contain_text(f"{NEAR} reports a fault")
    await order(page, "Mark as delivered")
    await terminal.status("done", TASK)
    await expect(page.locator("main :is(img, script, iframe, i, [onload])")).to_have_count(0)


async def test_an_operator_sees_a_crane_s_rate_waiting_and_finish(embed_daemon, probe, page):
    daemon, terminal = await embed_daemon(TERMINAL, clock="external").ready(), LockstepTerminal(probe)
    terminal.report(location=CRANE)
    probe.send("tasks", [paced(f"T{seq}", seq, queue=FAR, **{"from": CRANE}) for seq in range(1, 5)])
    await terminal.step()
    for name in ("T1", "T2"):
        await carry(terminal, name, CRANE)
    await page.goto(daemon.url)

    queue = page.locator("#cranes .queue")
    await expect(queue).to_contain_text(re.compile(r"\d\.\d/h · ends \d\d:\d\d · waited \d+ (s|min) \("))
    await expect(queue).to_have_attribute("title", re.compile(f"^{re.escape(FAR)}: 2 moves made"))
    await expect(queue.locator(".cause")).to_be_visible()
    await expect(page.locator("#ground .waiting")).to_contain_text(CRANE)
    await find(page, "T4")
    await expect(page.locator("#details")).to_contain_text("when its crane is ready")
    await expect(page.locator("main")).not_to_contain_text(re.compile("NaN|Invalid|Infinity|undefined|null"))
    await expect(page.locator("main :is(img, script, iframe, i, [onload])")).to_have_count(0)


async def test_an_operator_answers_alerts_and_retires_a_vehicle(embed_daemon, probe, page, monkeypatch):
    daemon = await embed_daemon(TERMINAL, clock="external", token=TOKEN).ready()
    terminal, alerts, details = LockstepTerminal(probe), page.locator("#alerts"), page.locator("#details")
    report_errors(monkeypatch).append("<i>loadType</i> is unknown")
    terminal.offer(TASK, **{"from": CRANE})
    await fail_until_suspended(terminal, NEAR, location=CRANE)
    await page.goto(f"{daemon.url}/#token={TOKEN}")
    await expect(alerts).to_contain_text(f"Suspended: {NEAR}{NEAR} reported a fault")

    await alerts.get_by_role("button", name=NEAR).click()
    await expect(details).to_contain_text("Errors that it reports<i>loadType</i> is unknown")
    await expect(details).to_contain_text(f"It is suspended at {CRANE}")
    await expect(page.locator(":is(main, #alerts) :is(img, script, iframe, i, [onload])")).to_have_count(0)
    await order(page, "Retire")
    await expect(details).to_contain_text("It is retired")
    await expect(marker(page, NEAR)).to_have_count(0)
    terminal.report(FAR, location=CRANE)
    await terminal.step(10)
    await expect(alerts).to_be_hidden()

    await page.get_by_role("button", name="Close").click()
    await page.locator("#retired").get_by_role("button", name=NEAR).click()
    await order(page, "Return to service")
    await expect(marker(page, NEAR)).to_have_count(1)

    await terminal.dispatched(TASK, FAR)
    await find(page, TASK)
    await order(page, "Release from its vehicle")
    await terminal.status("accepted", TASK, reason=f"an operator released {TASK} from {FAR}")


async def test_an_operator_returns_a_failing_station_to_service(embed_daemon, probe, page):
    swapping = TERMINAL | {"energy": {"mode": "swap"}}
    daemon = await embed_daemon(swapping, clock="external", token=TOKEN).ready()
    terminal, alerts = LockstepTerminal(probe), page.locator("#alerts")
    for vehicle in (NEAR, FAR):
        terminal.report(vehicle, location=STATION, soc=0.2)
    await terminal.step()
    for vehicle in (NEAR, FAR):
        swap = await probe.expect(f"vehicles/{vehicle}/command", type="swap")
        terminal.report(vehicle, swap, "failed", location=STATION, soc=0.2)
    await terminal.step(6)
    await page.goto(f"{daemon.url}/#token={TOKEN}")
    await expect(alerts).to_contain_text(f"Recharging fails: {STATION}")

    await order(page, "Return to service")
    await expect(page.get_by_role("alert")).to_contain_text("accepted")
    await terminal.step(6)
    await expect(alerts).to_be_hidden()


async def test_an_operator_needs_the_token_to_direct_the_fleet(daemon, terminal, page, probe):
    await page.goto(daemon.url)
    await order(page, "Pause dispatching", token="wrong")
    await expect(page.get_by_role("alert")).to_contain_text("The token is missing or wrong")
    await order(page, "Pause dispatching", token=TOKEN)
    await expect(page.locator("#health")).to_have_text("Paused")

    await marker(page, NEAR).click()
    await page.get_by_role("button", name="Take out of service").click()
    await page.get_by_role("button", name="Back").click()
    await order(page, "Send to swap", location="B1")
    await expect(page.get_by_role("alert")).to_contain_text("B1 has no open swap station")
    await order(page, "Send to swap")
    await probe.expect(f"vehicles/{NEAR}/command", type="swap", location=STATION)
    await expect(page.locator("#stations")).to_contain_text(NEAR)

    await find(page, FAR.upper())
    await order(page, "Take out of service")
    await expect(page.locator("#attention li")).to_have_text([f"{FAR} was taken out of service"])
    await find(page, "T404")
    await expect(page.locator("#details")).to_contain_text("No vehicle or task of that id")


async def test_a_vehicle_glides_between_reports(daemon, terminal, page):
    await page.goto(daemon.url)
    terminal.offer(TASK, **{"from": CRANE})
    terminal.report(NEAR, await terminal.dispatched(TASK, NEAR), "loaded", location=CRANE, x=0, y=0)
    await expect(marker(page, NEAR)).to_have_class(re.compile("loaded"))
    lefts = await marker(page, NEAR).evaluate(
        """async (marker) => {
            const lefts = new Set(), steps = new Set();
            while (steps.size < 5) {
                await new Promise(requestAnimationFrame);
                lefts.add(marker.getBoundingClientRect().left);
                steps.add(marker.style.translate);
            }
            return [...lefts];
        }"""
    )
    assert lefts == sorted(lefts)
    assert len(lefts) > 5


async def test_the_page_says_when_it_is_stale_and_recovers(embed_daemon, broker, page):
    daemon = await embed_daemon().ready()
    health, notices = page.locator("#health"), page.get_by_role("status")
    await page.goto(daemon.url)
    await expect(notices).to_have_text("No vehicle has reported yet.")
    await expect(page.get_by_role("button", name="Pause dispatching")).to_be_disabled()

    broker.kill()
    await expect(notices).to_contain_text("no connection to the broker")
    await expect(health).to_have_text("Stale")
    broker.start()
    await expect(health).to_have_text("Live")

    await daemon.stop()
    await expect(notices).to_contain_text("No answer from the dispatcher")
    await expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    embed_daemon(TERMINAL, http=f"127.0.0.1:{daemon.port}", clock="external", state=f"{daemon.state}-new")
    await expect(page.locator("#ground")).to_contain_text(CRANE)
    await expect(notices).to_contain_text("The external clock has stood still")
