"""`submit` on a real broker: against the daemon, and against a dispatcher that loses messages."""

import asyncio
import json
import time
from collections import Counter

import pytest

from tests.support.daemon import SMALL_TERMINAL
from tests.support.ports import free_port
from tests.support.probe import Probe
from tests.support.waiting import block_until, until

FROM_0 = "--start", "0"


def work_list(count, rev=0):
    rows = (f"T{n};QC1;B1;{n};{n + 60};{rev}\n" for n in range(count))
    return "id;from;to;earliest;latest;rev\n" + "".join(rows)


@pytest.fixture(autouse=True)
def quick_repeats(monkeypatch):
    monkeypatch.setattr("adapters.mqtt.submission.FIRST_REPEAT_S", 0.2)
    monkeypatch.setattr("adapters.mqtt.submission.RECONNECT_S", 0.05)


def stand_in(broker, answer):
    """A dispatcher that gives each task the status that `answer` returns, if any."""

    def on_tasks(client, _userdata, message):
        for task in json.loads(message.payload):
            if status := answer(task):
                client.publish(f"terminal/v1/tasks/{task['id']}/status", json.dumps(task | status), qos=1)

    return Probe(
        broker.port, prepare=lambda client: client.message_callback_add("terminal/v1/tasks", on_tasks)
    )


async def test_the_daemon_takes_a_list_once_and_a_bad_task_is_named(cli, save, broker, probe, start_daemon):
    daemon = await start_daemon().ready()
    path = save(work_list(1200) + "Astray;QC7;B1;0;60;0\n", "list.csv", "utf-16")
    for _ in range(2):
        outcome = await asyncio.to_thread(cli, "submit", path, "--broker", broker.url, "--start", "now")
        assert outcome.code == 1
        assert outcome.out == "1,201 of 1,201 tasks have a receipt: 1,200 accepted, 1 rejected.\n"
        assert "Rejected: Astray: from: unknown location 'QC7'" in outcome.err
    assert await daemon.metric("agv_tasks", status="accepted") == 1200
    first = probe.seen("tasks")[0][0]
    assert first["earliest"] == pytest.approx(time.time(), abs=240)
    assert "weight_kg" not in first


def test_only_tasks_with_no_receipt_are_repeated(cli, save, broker):
    heard = Counter()

    def lose_one(task):
        heard[task["id"]] += 1
        return None if task["id"] == "T1" and heard["T1"] < 4 else {"status": "accepted"}

    config = save(SMALL_TERMINAL | {"daemon": {"broker": broker.url}})
    with stand_in(broker, lose_one):
        outcome = cli("submit", save(work_list(3), "list.csv"), "--config", config, *FROM_0)
    assert (outcome.code, outcome.out) == (0, "3 of 3 tasks have a receipt: 3 accepted.\n")
    assert heard["T0"] < heard["T1"]


@pytest.mark.parametrize("flags", [[], ["--start", "now"]], ids=str)
def test_a_task_without_times_is_sent_without(cli, save, broker, flags):
    path = save("id,from,to,earliest,queue,seq\nT1,QC1,B1,,Q,1\nT2,QC1,B1,,Q,\n", "list.csv")
    with stand_in(broker, lambda task: {"status": "accepted", "reason": " ".join(task)}) as dispatcher:
        outcome = cli("submit", path, "--broker", broker.url, *flags)
        block_until(lambda: dispatcher.seen("tasks/T1/status"), "the receipt")
    assert dispatcher.seen("tasks/T1/status")[0]["reason"] == "id from to queue seq"
    assert outcome.err == "Warning: `queue` has no effect without `seq`, which is missing for T2\n"


async def test_it_carries_on_when_the_broker_restarts(cli, save, broker, probe):
    path = save(work_list(3), "list.csv")
    submitting = asyncio.create_task(asyncio.to_thread(cli, "submit", path, "--broker", broker.url, *FROM_0))
    await until(lambda: probe.seen("tasks"), "the first attempt")
    broker.kill()
    broker.start()
    with stand_in(broker, lambda task: {"status": "accepted"}):
        outcome = await submitting
    assert outcome.code == 0
    assert "Waiting for the broker" in outcome.err


def test_a_retained_status_or_one_of_an_older_revision_is_no_receipt(cli, save, broker, probe):
    probe.send("tasks/T0/status", {"id": "T0", "rev": 2, "status": "done"}, retain=True).wait_for_publish()
    with stand_in(broker, lambda task: {"status": "assigned", "rev": 1}):
        outcome = cli(
            "submit", save(work_list(1, rev=2), "list.csv"), "--broker", broker.url, "--timeout", 0.5, *FROM_0
        )
    assert outcome.code == 1
    assert "No receipt for T0" in outcome.err


async def test_a_revision_that_comes_too_late_counts_as_rejected(cli, save, broker):
    late = {"status": "done", "rev": 0, "reason": "rev 1 came too late: the task is done"}
    with stand_in(broker, lambda task: late):
        outcome = await asyncio.to_thread(
            cli, "submit", save(work_list(1, 1), "list.csv"), "--broker", broker.url, *FROM_0
        )
    assert outcome.code == 1
    assert "Rejected: T0: rev 1 came too late" in outcome.err


def test_with_no_broker_it_says_so_and_gives_up(cli, save):
    url = f"mqtt://127.0.0.1:{free_port()}"
    outcome = cli("submit", save(work_list(2), "list.csv"), "--broker", url, "--timeout", 0.3, *FROM_0)
    assert (outcome.code, outcome.out) == (1, "0 of 2 tasks have a receipt.\n")
    assert outcome.err.count("Waiting for the broker") == 1


def test_a_list_with_a_mistake_is_refused_before_connecting(cli, save):
    path, url = save(work_list(2) + "T2;QC7;B1;0;60;0\n", "list.csv"), f"mqtt://127.0.0.1:{free_port()}"
    outcome = cli("submit", path, "--config", save(SMALL_TERMINAL), "--broker", url)
    assert outcome.code == 2
    assert outcome.err == f"agv-dispatch: {path}: row 4, column 'from': unknown location 'QC7'\n"


@pytest.mark.parametrize(
    ("times", "flags", "doubt"),
    [
        ("60,120", [], "seconds with no date"),
        ("14:30,14:35", [], "has no date"),
        ("14:30,14:35", ["--start", "2030-07-01T06:00Z"], "may be a time of day"),
    ],
)
def test_times_that_would_be_sent_wrong_are_refused(cli, save, times, flags, doubt):
    path = save(f"id,from,to,earliest,latest\nT1,QC1,B1,{times}", "list.csv")
    outcome = cli("submit", path, "--broker", f"mqtt://127.0.0.1:{free_port()}", *flags)
    assert outcome.code == 2 and doubt in outcome.err


async def test_an_edit_that_the_daemon_did_not_take_is_not_accepted(cli, save, broker, probe, start_daemon):
    await start_daemon().ready()

    async def submit(row, start="2030-07-01T00:00+02:00"):
        path = save(f"id,from,to,earliest,latest,weight_kg,rev\n{row}", "list.csv")
        return await asyncio.to_thread(cli, "submit", path, "--broker", broker.url, "--start", start)

    first = await submit("V1/#1,QC1,B1,14:30,14:35,9000,1")
    assert first.code == 0 and "from 2030-07-01 12:30:00 UTC to 2030-07-01 12:35:00 UTC" in first.err
    await until(lambda: probe.seen("tasks/V1%2F%231/status"), "the status")
    assert probe.seen("tasks/V1%2F%231/status")[0]["id"] == "V1/#1"
    for row, code, says in (
        ("QC1,B1,14:30,14:35,9000,1", 0, ""),
        ("QC1,B1,14:31,14:35,9000,1", 1, "the change of earliest was not taken; give it a higher rev"),
        ("QC1,B1,14:30,14:35,9500,1", 1, "the change of weight_kg was not taken"),
        ("B1,QC1,14:30,14:35,9000,1", 1, "another move"),
        ("QC1,B1,14:30,14:35,9500,0", 1, "the dispatcher has rev 1"),
        ("QC1,B1,14:30,14:35,9500,2", 0, ""),
    ):
        outcome = await submit(f"V1/#1,{row}")
        assert (outcome.code, "accepted" in outcome.out) == (code, code == 0) and says in outcome.err, row
    assert (await submit("T2,QC1,B1,600,660,1000,0", "now")).code == 0
    assert (await submit("T2,QC1,B1,900,960,1000,0", "now")).code == 1


def test_a_status_that_crosses_the_list_does_not_hide_the_answer(cli, save, broker):
    def on_tasks(client, _userdata, _message):
        for reason in (None, "rev 0 is a repeat, so the change of seq was not taken"):
            status = {"id": "T0", "status": "assigned", "reason": reason}
            client.publish("terminal/v1/tasks/T0/status", json.dumps(status), qos=1)

    with Probe(
        broker.port, prepare=lambda client: client.message_callback_add("terminal/v1/tasks", on_tasks)
    ):
        outcome = cli("submit", save(work_list(1), "list.csv"), "--broker", broker.url, *FROM_0)
    assert (outcome.code, outcome.out) == (1, "1 of 1 tasks have a receipt: 1 rejected.\n")
