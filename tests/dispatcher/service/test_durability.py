"""Nothing goes out before it is on disk, and nothing on disk is lost."""

import asyncio
import os
import re
import resource
import signal
import subprocess
import threading

import aiohttp
import psutil

from adapters.store.store import SqlStore
from tests.support.daemon import COMMAND, FIRST_START_S, ROOT, SMALL_TERMINAL
from tests.support.scripted_terminal import LockstepTerminal
from tests.support.waiting import until


async def test_no_receipt_goes_out_until_the_write_has_been_synced(terminal, embed_daemon, monkeypatch):
    waiting, disk, append = threading.Event(), threading.Event(), SqlStore.append

    def slow_append(store, batch, *, sync):
        if sync and batch.outcome.changes:
            waiting.set()
            disk.wait()
        append(store, batch, sync=sync)

    monkeypatch.setattr(SqlStore, "append", slow_append)
    daemon = await embed_daemon().ready()
    terminal.offer()
    await until(waiting.is_set)
    assert await daemon.metric("agv_tasks", status="accepted") == 1
    terminal.probe.send("marker", {})
    await terminal.probe.expect("marker")
    early = terminal.statuses()
    disk.set()

    assert early == []
    await terminal.status("accepted")


async def test_telemetry_is_not_synced(terminal, embed_daemon):
    daemon = await embed_daemon().ready()
    terminal.report()
    await until(lambda: daemon.metric("agv_commit_seconds_count"))
    for number in range(1, 51):
        terminal.report(x=number, soc=1 - number / 10_000)

    async def all_heard():
        return await daemon.metric("agv_vehicle_soc", vehicle="AGV1") == 0.995

    await until(all_heard)
    assert await daemon.metric("agv_commit_seconds_count") == 1


async def test_a_kill_loses_no_task_even_if_the_sender_never_repeats(terminal, start_daemon):
    daemon = await start_daemon().ready()
    terminal.report()
    terminal.offer("first")
    command = await terminal.dispatched("first")
    terminal.report(command=command)
    names = {f"T{number}" for number in range(600)}
    daemon.process.send_signal(signal.SIGSTOP)  # so that they reach it all at once
    for name in names:
        terminal.offer(name, due_in=5000)
    await until(lambda: len(terminal.probe.seen("tasks")) > len(names))
    daemon.process.send_signal(signal.SIGCONT)
    while not terminal.probe.messages[-1][0].startswith("tasks/T"):  # noqa: ASYNC110
        await asyncio.sleep(0)  # the kill must follow the first receipt closely
    daemon.kill()
    await terminal.probe.expect("status", status="offline")
    daemon.start()

    await until(lambda: names <= {status["id"] for status in terminal.probe.seen("tasks/+/status")})
    terminal.report(command=command, progress="done", location="B1")
    terminal.offer("second")

    assert (await terminal.dispatched("second"))["seq"] > command["seq"]
    assert await daemon.metric("agv_tasks", status="accepted") == len(names)
    assert daemon.stop() == 0
    assert "Traceback" not in daemon.log


async def test_sigterm_in_the_middle_of_a_search_is_a_clean_stop(terminal, start_daemon):
    daemon = await start_daemon(SMALL_TERMINAL | {"dispatch": {"search_s": 100}}).ready()
    for number in range(5):
        terminal.report(f"AGV{number}")
    terminal.probe.send("tasks", [terminal.task(f"T{number}", due_in=number) for number in range(60)])
    await terminal.status("accepted", "T59")
    [process] = psutil.Process(daemon.process.pid).children()
    idle_s = process.cpu_times().user
    await until(lambda: process.cpu_times().user > idle_s + 0.3, "the search to be under way")

    assert daemon.stop() == 0
    await terminal.probe.expect("status", status="offline")
    assert not process.is_running()


async def test_a_full_disk_stops_receipts_until_there_is_room(terminal, start_daemon):
    daemon = await start_daemon().ready()
    terminal.offer("before")
    await terminal.status("accepted", "before")
    unlimited = resource.RLIM_INFINITY

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, unlimited))  # the log fails too
    terminal.offer("during")
    await daemon.reports("the store failed")
    await terminal.probe.expect("status", status="offline")
    assert (await daemon.get("/readyz"))[0] == 503
    assert terminal.statuses("during") == []

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    await terminal.status("accepted", "during")
    assert await daemon.metric("agv_tasks", status="accepted") == 2
    assert await daemon.metric("agv_store_failures_total") >= 1


async def test_a_second_daemon_on_the_same_state_refuses_to_start(terminal, embed_daemon, start_daemon):
    await embed_daemon().ready()

    second = start_daemon()

    assert await until(second.process.poll) == 2
    assert "in use by another daemon" in second.log
    assert terminal.probe.seen("status") == [{"status": "online"}]


async def test_a_restart_without_a_location_holds_its_tasks_and_keeps_the_rest(probe, embed_daemon):
    terminal = LockstepTerminal(probe)
    daemon = await embed_daemon(clock="external").ready()
    terminal.report(location="B2")
    terminal.offer("lost", due_in=500, to="B2")
    terminal.offer("kept", due_in=500)
    await terminal.step()
    await daemon.stop()
    places = [place for place in SMALL_TERMINAL["terminal"]["locations"] if place["id"] != "B2"]

    daemon = await embed_daemon(
        SMALL_TERMINAL | {"terminal": {"locations": places}}, clock="external"
    ).ready()
    await terminal.step(499)
    terminal.report()
    await terminal.step()

    assert "B2" in (await terminal.status("held", "lost"))["reason"]
    await terminal.dispatched("kept")
    assert await daemon.metric("agv_internal_errors_total") == 0


async def test_a_new_state_does_not_inherit_the_messages_of_an_old_one(terminal, embed_daemon, tmp_path):
    await (await embed_daemon().ready()).stop()
    terminal.offer("for the old state")
    await terminal.probe.expect("tasks")
    await embed_daemon(state=str(tmp_path / "new")).ready()
    terminal.offer()

    await terminal.status("accepted")
    assert not terminal.statuses("for the old state")


async def test_an_override_outlasts_a_restart_and_is_in_the_journal(terminal, embed_daemon):
    daemon = await embed_daemon(token="hunter2").ready()
    order = {"json": {"action": "pause"}, "headers": {"Authorization": "Bearer hunter2"}}
    async with (
        aiohttp.ClientSession() as session,
        session.post(f"{daemon.url}/api/overrides", **order) as answer,
    ):
        assert answer.status == 200
    assert "operator: action pause" in replay("--state", daemon.state).stdout
    await daemon.stop()

    daemon = await embed_daemon().ready()

    assert await daemon.metric("agv_paused") == 1


async def test_logs_that_nobody_reads_do_not_stop_the_daemon(broker, terminal, tmp_path):
    flags = ("--config", ROOT / "config" / "realistic.toml", "--broker", broker.url, "--state", tmp_path)
    pipe = os.pipe()
    daemon = await asyncio.create_subprocess_exec(*COMMAND, "run", *flags, stderr=pipe[1], cwd=ROOT)
    try:
        await terminal.probe.expect("status", FIRST_START_S, status="online")
        # The log of their rejections fills the pipe.
        terminal.probe.send("tasks", [{"id": f"{number}" + "x" * 150} for number in range(300)])
        terminal.offer()

        await terminal.status("accepted")
    finally:
        daemon.kill()
        await daemon.wait()
        for end in pipe:
            os.close(end)


async def test_replay_tells_why_a_task_waited_and_finds_the_same_commands(lockstep_terminal):
    lockstep_terminal.offer(due_in=100)
    lockstep_terminal.offer("other", due_in=5000)
    await lockstep_terminal.step()
    lockstep_terminal.report()
    for _ in range(6):
        await lockstep_terminal.step(15)
        lockstep_terminal.report(command=next(reversed(lockstep_terminal.commands()), None))
    command = await lockstep_terminal.dispatched()

    told = replay(
        "--state", lockstep_terminal.daemon.state, "--task", "T1", "--since", "2027-01-15T08:00:00Z"
    )

    assert re.search("T1 waits: .*no vehicle", told.stdout)
    assert told.stdout.count("T1 waits: AGV1 will be sent for it") == 1
    assert f"command {command['id']} to AGV1: dispatch T1" in told.stdout
    assert "task other" not in told.stdout
    assert told.stdout.endswith("every command came out as recorded.\n")


def test_replay_without_a_state_says_so(tmp_path):
    told = replay("--state", tmp_path)

    assert (told.returncode, told.stderr) == (2, f"agv-dispatch: state: {tmp_path} holds no state\n")


def replay(*flags):
    return subprocess.run([*COMMAND, "replay", *flags], capture_output=True, text=True, cwd=ROOT)
