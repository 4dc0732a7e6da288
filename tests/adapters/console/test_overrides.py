"""The JSON API, against a running daemon."""

import json
import re
from typing import get_args

import aiohttp
import pytest

from adapters.console.overrides import FORMS
from dispatcher.state.events import OverrideAction
from tests.support.daemon import ROOT
from tests.support.scripted_terminal import LockstepTerminal

TOKEN = "sésame ouvre-toi"


async def post(daemon, body, authorization=f"Bearer {TOKEN}") -> tuple[int, dict]:
    data = body if isinstance(body, bytes) else json.dumps(body)
    headers = {"Authorization": authorization} if authorization else {}
    async with aiohttp.request("POST", f"{daemon.url}/api/overrides", data=data, headers=headers) as response:
        return response.status, await response.json()


@pytest.fixture
async def daemon(embed_daemon):
    return await embed_daemon(token=TOKEN, clock="external").ready()


async def test_they_are_off_without_a_token(embed_daemon):
    daemon = await embed_daemon(token="").ready()
    for authorization in (None, "Bearer ", "Bearer None"):
        assert (await post(daemon, {"action": "pause"}, authorization))[0] == 403
    assert await daemon.metric("agv_paused") == 0


async def test_only_the_whole_token_opens_them(daemon):
    for authorization in (
        None,
        "Bearer",
        TOKEN,
        f"Basic {TOKEN}",
        f"Bearer {TOKEN[:-1]}",
        f"Bearer {TOKEN}x",
    ):
        assert (await post(daemon, {"action": "pause"}, authorization))[0] == 401
    assert await daemon.metric("agv_paused") == 0
    assert await post(daemon, {"action": "Pause"}, f"bearer {TOKEN}") == (200, {"status": "accepted"})
    assert await daemon.metric("agv_paused") == 1


async def test_a_bad_order_gets_its_cause_and_changes_nothing(daemon):
    for body, expected, cause in [
        (b"", 400, "empty"),
        (b"pause", 400, "not JSON"),
        (b"[" * 5000, 400, "nested"),
        (b" " * 70_000, 413, "more than 65536 bytes"),
        (["pause"], 400, "should be a JSON object"),
        ({"action": "halt"}, 400, "action: should be 'pause'"),
        ({"action": "pause", "vehicle": "AGV1"}, 400, "vehicle: pause takes none"),
        ({"action": "pin", "task": "T1"}, 400, "vehicle: is missing"),
        ({"action": "restore"}, 400, "vehicle: is missing"),
        ({"action": "restore", "vehicle": "AGV1", "location": "B1"}, 400, "vehicle or location, not both"),
        ({"action": "retire", "location": "B1"}, 400, "location: retire takes none"),
        ({"action": "swap", "vehicel": "AGV1"}, 400, "did you mean 'vehicle'"),
        ({"action": "swap", "vehicle": "AGV9"}, 409, "AGV9 is unknown"),
    ]:
        status, answer = await post(daemon, body)
        assert (status, cause in answer["error"]) == (expected, True), answer
    assert await daemon.metric("agv_paused") == 0


async def test_an_order_reaches_the_fleet(daemon, probe):
    terminal = LockstepTerminal(probe)
    terminal.report("AGV1")
    terminal.report("AGV2", location="B2")
    await post(daemon, {"action": "pause"})
    terminal.offer()
    await terminal.step()
    assert (await post(daemon, {"action": "pin", "task": "T1", "vehicle": "AGV2"}))[0] == 200
    assert (await post(daemon, {"action": "swap", "vehicle": "AGV1", "location": "SW1"}))[0] == 200
    await post(daemon, {"action": "resume"})
    await terminal.step()
    await terminal.dispatched("T1", "AGV2")
    await probe.expect("vehicles/AGV1/command", type="swap", location="SW1")


async def test_an_accepted_order_outlives_a_kill_and_the_token_stays_out_of_the_log(start_daemon):
    daemon = await start_daemon(env={"AGV_DISPATCH_TOKEN": TOKEN}).ready()
    assert (await post(daemon, {"action": "pause"}))[0] == 200
    daemon.kill()
    daemon.start()
    await daemon.ready()
    assert await daemon.metric("agv_paused") == 1
    assert "override" in daemon.log
    assert "ouvre-toi" not in daemon.log


async def test_a_standby_takes_no_order(embed_daemon, postgres):
    settings = {"token": TOKEN, "state": postgres.url, "prefix": "console"}
    await embed_daemon(**settings).ready()
    standby = embed_daemon(**settings)
    await standby.reports("standing by")
    assert await post(standby, {"action": "pause"}) == (503, {"error": "standing by"})


def test_the_manual_and_the_page_have_every_action():
    _, table = (ROOT / "docs/console.md").read_text().split("| `action` | fields |")
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|", table, re.M)
    buttons = re.findall(
        r"^  (\w+): {\s+label", (ROOT / "adapters/console/static/overrides.js").read_text(), re.M
    )
    assert {action: tuple(re.findall(r"`(\w+)`", fields)) for action, fields in rows} == {
        action: tuple(dict.fromkeys(name for form in FORMS[action] for name in form))
        for action in get_args(OverrideAction)
    }
    assert tuple(buttons) == get_args(OverrideAction)
