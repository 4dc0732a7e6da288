"""What the page is told, and at what cost to the event loop."""

import asyncio
import json
import threading
import time

import aiohttp
import pytest

from adapters.console import explanations
from adapters.console.views import SLICE_S, CachedView, in_slices
from tests.adapters.paced_work import paced
from tests.support.daemon import SMALL_TERMINAL
from tests.support.scripted_terminal import START, LockstepTerminal
from tests.support.waiting import until


async def view(daemon, path: str) -> dict:
    status, text = await daemon.get(f"/console/{path}")
    assert status == 200, text
    return json.loads(text)


async def state_at(daemon, terminal) -> dict:
    async def current():
        state = await view(daemon, "state")
        return state if state["now"] == terminal.now else None

    return await until(current)


@pytest.fixture
async def daemon(embed_daemon):
    return await embed_daemon(clock="external").ready()


@pytest.fixture
def terminal(daemon, probe):
    terminal = LockstepTerminal(probe)
    terminal.report("AGV1")
    terminal.report("AGV2", location="QC2")
    return terminal


async def test_a_dispatch_is_explained_by_the_plan_that_made_it(daemon, terminal):
    terminal.offer(due_in=100)
    await terminal.step()
    waiting = await view(daemon, "task?id=T1")
    assert waiting["why_waiting"].startswith("AGV1 will be sent for it in")
    assert waiting["choice"]["vehicle"] == "AGV1"

    for _ in range(8):
        await terminal.step(20)
        command = next(iter(terminal.commands("AGV1", type="dispatch")), None)
        terminal.report("AGV1", command)
        terminal.report("AGV2", location="QC2")
        await view(daemon, "task?id=T1")
    sent = (await view(daemon, "vehicle?id=AGV1"))["task"]
    assert (sent["status"], sent["why_waiting"], sent["choice"]["vehicle"]) == ("assigned", None, "AGV1")
    assert sent["choice"]["time"] <= command["time"]
    ((other, extra_cost),) = (each.values() for each in sent["choice"]["others"])
    assert (other, extra_cost > 0) == ("AGV2", True)


async def test_alternatives_are_priced_once_and_off_the_event_loop(daemon, terminal, monkeypatch):
    threads = []
    monkeypatch.setattr(
        explanations, "alternatives", lambda *_: threads.append(threading.current_thread()) or []
    )
    terminal.offer(due_in=100)
    await terminal.step()
    await asyncio.gather(*(view(daemon, "task?id=T1") for _ in range(5)))
    assert len(threads) == 1
    assert threads[0] is not threading.current_thread()


async def test_a_crane_s_queue_is_in_order_and_agrees_with_the_metrics(daemon, terminal):
    terminal.offer("second", due_in=-100, queue="QC1", seq=2)
    terminal.offer("first", due_in=-90, queue="QC1", seq=1)
    await terminal.step()
    waiting, idle = (await state_at(daemon, terminal))["cranes"]
    assert [task["id"] for task in waiting["tasks"]] == ["first", "second"]
    assert waiting["overdue_s"] == await daemon.metric("agv_task_overdue_seconds") == 41
    assert (idle["tasks"], idle["overdue_s"]) == ([], 0)


async def test_a_task_that_no_vehicle_can_carry_needs_attention_until_it_is_revised(embed_daemon, probe):
    daemon = await embed_daemon(SMALL_TERMINAL | {"fleet": {"max_load_kg": 40_000}}, clock="external").ready()
    terminal = LockstepTerminal(probe)
    terminal.report()
    terminal.offer("heavy", due_in=600, weight_kg=50_000)
    terminal.offer("light", due_in=600, weight_kg=40_000)
    await terminal.step()
    reason = "it weighs 50000 kg, and no vehicle that is available carries more than 40000 kg"
    assert (await state_at(daemon, terminal))["stuck"] == [{"id": "heavy", "held": False, "reason": reason}]

    terminal.offer("heavy", due_in=600, weight_kg=30_000, rev=1)
    await terminal.step()
    assert (await state_at(daemon, terminal))["stuck"] == []


async def test_tasks_without_times_are_shown_in_the_crane_s_order_and_never_overdue(daemon, terminal, probe):
    probe.send("tasks", [paced(f"T{seq}", seq) for seq in (30, 10, 20)])
    await terminal.step()
    await terminal.step(20)
    crane, _ = (state := await state_at(daemon, terminal))["cranes"]
    forecast = probe.seen("queues/Q/forecast")[-1]
    assert [task["id"] for task in crane["tasks"]] == ["T10", "T20", "T30"]
    assert crane["tasks"][2]["due_s"] == pytest.approx(forecast["next"][2]["at"] - terminal.now, abs=30)
    assert [(queue["id"], queue["open"]) for queue in crane["queues"]] == [("Q", 3)]
    assert crane["overdue_s"] == await daemon.metric("agv_task_overdue_seconds") == 0
    assert state["vehicles"][0]["job"]["latest"] is None
    assert not {"earliest", "latest"} & (await view(daemon, "task?id=T30")).keys()


@pytest.mark.parametrize(("cycle_s", "is_late"), [(160, False), (60, True)])
async def test_the_timeline_has_the_task_under_way_and_marks_only_a_long_wait(
    embed_daemon, probe, cycle_s, is_late
):
    crane, *others = SMALL_TERMINAL["terminal"]["locations"]
    config = SMALL_TERMINAL | {"terminal": {"locations": [crane | {"cycle_s": cycle_s}, *others]}}
    daemon, terminal = await embed_daemon(config, clock="external").ready(), LockstepTerminal(probe)
    terminal.report()
    probe.send("tasks", [paced("T1", 1), paced("T2", 2)])
    await terminal.step()
    terminal.report(command=await terminal.dispatched())
    await terminal.step(10)
    (route,) = (await view(daemon, "plan"))["vehicles"]
    (visit,) = route["visits"]
    leave, arrive, *_ = visit["times"]
    assert route["free_at"] == pytest.approx(START + 94, abs=15)  # two hand-overs, and 100 m at 3 m/s
    assert arrive - leave == pytest.approx(33, abs=5)
    assert (visit["late_s"] > 0) == is_late


async def test_the_timeline_puts_spare_time_before_the_drive(embed_daemon, probe):
    config = SMALL_TERMINAL | {"energy": {"charge_before_leaving": True}}
    daemon, terminal = await embed_daemon(config, clock="external").ready(), LockstepTerminal(probe)
    terminal.report(location="B2")
    terminal.offer(due_in=600)
    await terminal.step()
    (route,) = (await view(daemon, "plan"))["vehicles"]
    leave, arrive, start, _ = route["visits"][0]["times"]
    assert arrive == start == START + 600
    assert 100 <= arrive - leave < 120  # 300 m at 3 m/s, and a margin


async def test_a_station_shows_its_queue_and_its_stock(daemon, terminal, probe):
    terminal.report("AGV3", soc=0.2)
    probe.send("stations/SW1/state", {"time": terminal.now, "bays": 1, "batteries_ready": 3})
    await terminal.step()
    (station,) = (await state_at(daemon, terminal))["stations"]
    assert station == {"id": "SW1", "bays": 1, "batteries": 3, "queue": ["AGV3"]}


async def test_moves_an_hour_count_from_the_first_clock(daemon, terminal):
    terminal.offer()
    await terminal.step()
    assert (await state_at(daemon, terminal))["figures"]["moves_per_hour"] is None
    terminal.report("AGV1", await terminal.dispatched(), "done", location="B1")
    await terminal.step(180)
    assert (await state_at(daemon, terminal))["figures"]["moves_per_hour"] == 20


async def test_what_is_unknown_is_not_found(daemon):
    for path in ("task?id=T9", "vehicle?id=AGV9", "task", "routes.py"):
        assert (await daemon.get(f"/console/{path}"))[0] == 404


async def test_the_page_may_load_nothing_from_elsewhere_and_run_nothing_inline(daemon):
    async with aiohttp.request("GET", daemon.url) as response:
        policy = dict(
            rule.split(maxsplit=1) for rule in response.headers["Content-Security-Policy"].split(";")
        )
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert {value for rule, value in policy.items() if rule.endswith("-src")} == {"'none'", "'self'"}


async def test_many_browsers_share_one_build():
    builds = []

    async def build():
        builds.append(await asyncio.sleep(0))
        return {}

    shared = CachedView(build, fresh_s=60)
    await asyncio.gather(*(shared.get(None) for _ in range(10)))
    assert len(builds) == 1


async def test_a_long_build_lets_other_work_through():
    records = {"T1": 1, "T2": 2, "T3": 3}
    asyncio.get_running_loop().call_soon(records.clear)
    left = []
    async for _ in in_slices(records.values()):
        time.sleep(2 * SLICE_S)  # noqa: ASYNC251
        left.append(len(records))
    assert left == [3, 0, 0]
