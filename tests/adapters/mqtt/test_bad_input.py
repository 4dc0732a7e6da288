"""A message that cannot be used gets its reason, and the daemon carries on."""

import json

from adapters.mqtt.payloads import MAX_BYTES, MAX_NESTING
from adapters.mqtt.terminal import MAX_BATCH, MAX_BATCH_BYTES
from tests.support.daemon import SMALL_TERMINAL
from tests.support.scripted_terminal import LockstepTerminal
from tests.support.waiting import until


def unusable(terminal):
    """Topic, payload, and words that the reason must hold."""
    now, state = terminal.now, "vehicles/AGV1/state"
    return [
        ("tasks", b"", "empty"),
        ("tasks", b"{not json", "not JSON"),
        ("tasks", b'{"id": "\xff"}', "not UTF-8"),
        ("tasks", b'{"id": "\\ud800"}', "not JSON"),
        ("tasks", b"[" * (MAX_NESTING + 5) + b"]" * (MAX_NESTING + 5), "nested"),
        ("tasks", b" " * (MAX_BATCH_BYTES + 1), "the limit is"),
        ("tasks", [{}] * (MAX_BATCH + 1), f"the limit is {MAX_BATCH}"),
        ("tasks", 7, "JSON object"),
        ("tasks", terminal.task(weight_kg=float("nan")), "weight_kg: should be a finite number"),
        ("tasks", terminal.task(to="B9"), "unknown location 'B9'"),
        ("tasks", terminal.task(latest=now - 1), "ends before it starts"),
        ("tasks", terminal.task(earliest=now * 1000), "milliseconds"),
        ("tasks", terminal.task(earliest="2027-01-15T08:00:00"), "no UTC offset"),
        *(("tasks", terminal.task(f"T{mark}1"), "id: an id cannot hold") for mark in "/+#\n\x00"),
        ("tasks/cancel", {}, "id: is missing"),
        (state, terminal.state(soc=85), "85% is 0.85"),
        (state, terminal.state(status="asleep"), "status: should be 'ready'"),
        (state, {"status": "ready", "time": now}, "location: is missing"),
        (state, terminal.state(note="x" * MAX_BYTES), "the limit is"),
        ("vehicles//state", terminal.state(), "cannot be empty"),
        ("vehicles/AGV9/battery", {"time": now, "soc": 0.5}, "its first state enrols it"),
        ("stations/SW9/state", {"time": now, "bays": 1}, "unknown location"),
        ("stations/B1/state", {"time": now, "bays": 1}, "no swap station"),
        (
            "stations/SW1/state",
            {"time": now, "batteries_ready": 10**12},
            "batteries_ready: should be less than",
        ),
        ("lanes/state", {"time": now, "from": "B1", "to": "B2", "open": False}, "no lane"),
        ("clock", {"time": "soon"}, "time: 'soon' is neither seconds nor"),
    ]


async def test_each_unusable_message_gets_its_cause_and_the_daemon_carries_on(lockstep_terminal):
    cases = unusable(lockstep_terminal)
    for topic, payload, _ in cases:
        lockstep_terminal.probe.send(topic, payload)
    lockstep_terminal.report()
    lockstep_terminal.offer()
    await lockstep_terminal.step()

    rejections = lockstep_terminal.probe.seen("rejected")
    assert [each["topic"] for each in rejections] == [f"terminal/v1/{topic}" for topic, _, _ in cases]
    for rejection, (_, _, words) in zip(rejections, cases, strict=True):
        assert words in rejection["reason"]
    kinds = ("tasks", "vehicles", "locations", "clock")
    counts = [await lockstep_terminal.daemon.metric("agv_rejections_total", kind=kind) for kind in kinds]
    assert sum(counts) == len(cases)
    assert await lockstep_terminal.daemon.metric("agv_internal_errors_total") == 0
    await lockstep_terminal.dispatched()


async def test_one_bad_task_in_a_list_does_not_sink_the_others(lockstep_terminal):
    lockstep_terminal.probe.send(
        "tasks",
        [
            lockstep_terminal.task("T1"),
            lockstep_terminal.task("T2", to="B9"),
            None,
            lockstep_terminal.task("T3"),
        ],
    )
    await lockstep_terminal.step()

    assert [lockstep_terminal.statuses(name) for name in ("T1", "T2", "T3")] == [
        ["accepted"],
        ["rejected"],
        ["accepted"],
    ]
    assert "B9" in (await lockstep_terminal.status("rejected", "T2"))["reason"]
    assert await lockstep_terminal.daemon.metric("agv_task_statuses_total", status="rejected") == 1
    assert "item 2" in lockstep_terminal.probe.seen("rejected")[1]["reason"]


async def test_a_bad_copy_or_revision_leaves_an_accepted_task_standing(lockstep_terminal):
    lockstep_terminal.offer()
    lockstep_terminal.offer(weight_kg=-1)
    lockstep_terminal.offer(to="B9", rev=1)
    await lockstep_terminal.step()

    said = [(each["status"], each["rev"]) for each in lockstep_terminal.probe.seen("tasks/T1/status")]
    assert said == [("accepted", 0), ("accepted", 0), ("rejected", 1)]
    assert await lockstep_terminal.daemon.metric("agv_tasks", status="accepted") == 1


async def test_an_invalid_task_that_reuses_an_id_for_another_move_is_rejected(lockstep_terminal):
    lockstep_terminal.offer(due_in=5000)
    lockstep_terminal.offer(to="B9")
    lockstep_terminal.offer(weight_kg=-1, **{"from": "QC2"})
    await lockstep_terminal.step()

    assert lockstep_terminal.statuses() == ["accepted", "rejected", "rejected"]
    reason = (await lockstep_terminal.status("rejected"))["reason"]
    assert reason == "to: unknown location 'B9'; the id is in use for a move from QC1 to B1"
    assert await lockstep_terminal.daemon.metric("agv_tasks", status="accepted") == 1


async def test_other_spellings_give_the_same_task(probe, embed_daemon):
    await embed_daemon(SMALL_TERMINAL | {"tasks": {"time_zone": "Asia/Shanghai"}}, clock="external").ready()
    terminal = LockstepTerminal(probe)
    plain = terminal.task(weight_kg=1000)
    spellings = [
        json.dumps(plain | {"id": "T0"}).encode(),
        json.dumps(plain | {"id": "T1", "colour": "red"}).encode("utf-8-sig"),
        json.dumps(plain | {"id": "T2", "weight_kg": "1000", "earliest": str(terminal.now)}).encode("utf-16"),
        json.dumps(plain | {"id": "T3", "earliest": "2027-01-15T08:00:00Z"}).encode(),
        json.dumps(plain | {"id": "T4", "earliest": "2027-01-15 16:00:00"}).encode(),
    ]
    for number, payload in enumerate(spellings):
        probe.send("tasks", payload)
        terminal.report(f"AGV{number}", soc="1", status="READY")
    await terminal.step()

    tasks = [command["task"] | {"id": ""} for command in terminal.commands(type="dispatch")]
    assert tasks == [tasks[0]] * len(spellings)


async def test_ids_with_markup_braces_and_other_alphabets_stay_as_they_are(lockstep_terminal):
    task, vehicle = '<b>{0}"箱', "車 {id}\\"
    lockstep_terminal.report(vehicle)
    lockstep_terminal.offer(task)
    await lockstep_terminal.step()

    await lockstep_terminal.dispatched(task, vehicle)
    assert await lockstep_terminal.daemon.metric("agv_vehicle_soc", vehicle=vehicle) == 1


async def test_open_tasks_and_vehicles_are_limited_and_so_are_the_labels(probe, embed_daemon):
    limits = SMALL_TERMINAL["dispatch"] | {"max_open_tasks": 2, "max_vehicles": 2}
    daemon = await embed_daemon(SMALL_TERMINAL | {"dispatch": limits}, clock="external").ready()
    terminal = LockstepTerminal(probe)
    for number in range(4):
        terminal.report(f"AGV{number}")
        terminal.offer(f"T{number}", due_in=5000)
    await terminal.step()

    assert [terminal.statuses(f"T{number}") for number in range(4)] == [["accepted"]] * 2 + [["rejected"]] * 2
    assert len(probe.seen("rejected")) == 4
    assert (await daemon.get("/metrics"))[1].count("agv_vehicle_soc{") == 2


async def test_a_clock_is_refused_on_the_wall_clock(probe, embed_daemon):
    await embed_daemon().ready()
    probe.send("clock", {"time": 5})

    assert "--clock external" in (await probe.expect("rejected"))["reason"]


async def test_stale_retained_messages_move_nothing(terminal, embed_daemon):
    probe = terminal.probe
    probe.send("vehicles/gone/state", terminal.state(time=terminal.now - 3600), retain=True)
    probe.send("vehicles/here/state", terminal.state(location="QC2"), retain=True)
    probe.send("tasks", terminal.task("old"), retain=True).wait_for_publish()
    daemon = await embed_daemon().ready()
    assert "retain" in (await probe.expect("rejected"))["reason"]
    terminal.offer()

    await terminal.dispatched(vehicle="here")

    assert not terminal.statuses("old")
    assert await daemon.metric("agv_vehicles", status="ready") == 1


async def test_a_retained_will_does_not_stop_a_vehicle_that_has_since_returned(terminal, embed_daemon):
    terminal.probe.send("vehicles/AGV1/state", {"status": "offline"}, retain=True).wait_for_publish()
    daemon = await embed_daemon().ready()
    terminal.report()
    await until(lambda: daemon.metric("agv_vehicles", status="ready"))
    await daemon.stop()
    await embed_daemon().ready()
    terminal.offer()

    await terminal.dispatched()
