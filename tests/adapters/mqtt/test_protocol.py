"""The native topics, as a client sees them."""

from datetime import UTC, datetime

from pytest import approx

from adapters.mqtt import pacing
from dispatcher.service import leader_session
from solver.model.site import Costs, Fleet
from tests.support.daemon import SMALL_TERMINAL
from tests.support.probe import Probe
from tests.support.scripted_terminal import LockstepTerminal
from tests.support.waiting import until


async def test_a_task_goes_from_receipt_to_done_on_the_wall_clock(terminal, embed_daemon):
    daemon = await embed_daemon().ready()
    terminal.report()
    terminal.offer()
    command = await terminal.dispatched()
    terminal.report(command=command, progress="loaded")
    terminal.report(command=command, progress="done", location="B1")

    done = await terminal.status("done")

    assert terminal.statuses() == ["accepted", "assigned", "loaded", "done"]
    assert done.keys() == {"id", "rev", "status", "time", "vehicle", "reason"}
    assert done["vehicle"] == "AGV1"
    assert command.keys() == {"id", "seq", "time", "type", "task"}
    assert command["task"].keys() >= {
        "id",
        "from",
        "to",
        "earliest",
        "latest",
        "weight_kg",
        "pickup_s",
        "drop_s",
    }
    assert await daemon.metric("agv_moves_total") == 1
    assert await daemon.metric("agv_energy_kwh_total", leg="loaded") > 0


async def test_status_is_retained_and_follows_a_clean_stop(broker, embed_daemon):
    daemon = await embed_daemon().ready()
    with Probe(broker.port) as late:
        late.ignore_all_but("status")  # RabbitMQ gives a wildcard no retained message
        await late.expect("status", status="online")
    await daemon.stop()
    with Probe(broker.port) as later:
        later.ignore_all_but("status")
        assert await later.expect("status") == {"status": "offline"}


async def test_a_stop_with_receipts_still_to_send_says_offline_and_sends_them_later(
    terminal, embed_daemon, monkeypatch
):
    monkeypatch.setattr(leader_session, "FLUSH_S", 0.3)
    with monkeypatch.context() as slow:
        slow.setattr(pacing, "BURST", 5)
        slow.setattr(pacing, "PER_SECOND", 0)
        daemon = await embed_daemon().ready()
        terminal.probe.send("tasks", [terminal.task(f"T{number}", due_in=5000) for number in range(20)])
        await terminal.status("accepted", "T0")
        await daemon.stop()
    await terminal.probe.expect("status", status="offline")
    assert not terminal.statuses("T19")

    embed_daemon()

    await terminal.status("accepted", "T19")
    assert terminal.statuses("T0") == ["accepted"]


async def test_a_command_is_repeated_unchanged_until_the_state_names_it(lockstep_terminal):
    lockstep_terminal.report()
    lockstep_terminal.offer()
    await lockstep_terminal.step()
    await lockstep_terminal.step(5)
    first, second = lockstep_terminal.commands()
    lockstep_terminal.report(command=first)
    await lockstep_terminal.step(5)

    assert first == second
    assert len(lockstep_terminal.commands()) == 2
    assert await lockstep_terminal.daemon.metric("agv_commands_total", type="dispatch") == 1
    assert await lockstep_terminal.daemon.metric("agv_command_repeats_total") == 1


async def test_a_repeat_gets_the_status_again_and_a_higher_rev_replaces(lockstep_terminal):
    lockstep_terminal.offer(due_in=500)
    lockstep_terminal.offer(due_in=500, weight_kg=1000)
    lockstep_terminal.offer(rev=1, to="QC2")
    lockstep_terminal.report()
    await lockstep_terminal.step()

    assert [each["rev"] for each in lockstep_terminal.probe.seen("tasks/T1/status", status="accepted")] == [
        0,
        0,
        1,
    ]
    assert (await lockstep_terminal.dispatched())["task"]["to"] == "QC2"


async def test_a_cancel_after_dispatch_recalls_the_vehicle(lockstep_terminal):
    lockstep_terminal.report()
    lockstep_terminal.offer()
    await lockstep_terminal.step()
    command = await lockstep_terminal.dispatched()
    lockstep_terminal.report(command=command)
    lockstep_terminal.probe.send("tasks/cancel", {"id": "T1"})
    await lockstep_terminal.step()
    [cancel] = lockstep_terminal.commands(type="cancel")
    lockstep_terminal.report(command=command, progress="cancelled")
    await lockstep_terminal.step()

    assert (cancel["command"], cancel["seq"]) == (command["id"], command["seq"] + 1)
    assert lockstep_terminal.statuses()[-1] == "cancelled"


async def test_a_battery_reading_sends_an_idle_vehicle_to_swap(lockstep_terminal):
    lockstep_terminal.report()
    await lockstep_terminal.step()
    lockstep_terminal.probe.send("vehicles/AGV1/battery", {"time": lockstep_terminal.now, "soc": 0.2})
    await lockstep_terminal.step(10)

    assert lockstep_terminal.commands()[-1]["type"] == "swap"
    assert lockstep_terminal.commands()[-1]["location"] == "SW1"
    assert await lockstep_terminal.daemon.metric("agv_vehicle_soc", vehicle="AGV1") == 0.2
    assert await lockstep_terminal.daemon.metric("agv_swap_queue", station="SW1") == 1


async def test_a_closed_station_takes_no_vehicle_until_it_opens(lockstep_terminal):
    lockstep_terminal.probe.send(
        "stations/SW1/state", {"time": lockstep_terminal.now, "bays": 0, "batteries_ready": 3}
    )
    lockstep_terminal.report(soc=0.2)
    await lockstep_terminal.step()
    assert not lockstep_terminal.commands(type="swap")

    lockstep_terminal.probe.send("stations/SW1/state", {"time": lockstep_terminal.now, "bays": 1})
    await lockstep_terminal.step(10)
    assert lockstep_terminal.commands(type="swap")


async def test_a_crane_out_of_service_makes_its_task_overdue(lockstep_terminal):
    lockstep_terminal.probe.send("locations/QC1/state", {"time": lockstep_terminal.now, "in_service": False})
    lockstep_terminal.report()
    lockstep_terminal.offer()
    await lockstep_terminal.step(70)
    assert not lockstep_terminal.commands(type="dispatch")
    assert await lockstep_terminal.daemon.metric("agv_cranes_waiting") == 1
    assert await lockstep_terminal.daemon.metric("agv_task_overdue_seconds") == 10

    lockstep_terminal.probe.send("locations/QC1/state", {"time": lockstep_terminal.now, "in_service": True})
    await lockstep_terminal.step()
    assert lockstep_terminal.commands(type="dispatch")


async def test_a_closed_lane_holds_work_back_until_it_opens(probe, embed_daemon):
    ring = ["QC1", "B1", "B2", "SW1", "QC2", "QC1"]
    lanes = [{"from": ring[i], "to": ring[i + 1]} for i in range(len(ring) - 1)]
    config = SMALL_TERMINAL | {"terminal": SMALL_TERMINAL["terminal"] | {"lanes": lanes}}
    await embed_daemon(config, clock="external").ready()
    terminal = LockstepTerminal(probe)
    probe.send("lanes/state", {"time": terminal.now, "from": "QC1", "to": "B1", "open": False})
    terminal.report()
    terminal.offer()
    await terminal.step()
    assert not terminal.commands(type="dispatch")

    probe.send("lanes/state", {"time": terminal.now, "from": "QC1", "to": "B1", "open": True})
    await terminal.step()
    assert terminal.commands(type="dispatch")


async def test_a_repeated_or_late_clock_is_answered_and_time_does_not_go_back(lockstep_terminal):
    await lockstep_terminal.step(100)
    latest = lockstep_terminal.now
    await lockstep_terminal.step(0)
    await lockstep_terminal.step(-50)
    lockstep_terminal.offer()

    assert len(lockstep_terminal.probe.seen("clock/done", time=latest)) == 2
    assert (await lockstep_terminal.status("accepted"))["time"] == latest


async def test_a_clock_in_iso_8601_is_answered_in_seconds(lockstep_terminal):
    moment = lockstep_terminal.now + 7
    lockstep_terminal.probe.send("clock", {"time": datetime.fromtimestamp(moment, UTC).isoformat()})
    await lockstep_terminal.probe.expect("clock/done", time=moment)


async def test_commands_come_before_clock_done(lockstep_terminal):
    for number in range(40):
        lockstep_terminal.report(f"AGV{number}")
        lockstep_terminal.offer(f"T{number}")
    await lockstep_terminal.step()

    topics = [topic for topic, _ in lockstep_terminal.probe.messages]
    assert len(lockstep_terminal.commands(type="dispatch")) == 40
    assert topics[-1] == "clock/done"


async def test_terminals_on_one_broker_are_kept_apart_by_prefix(broker, terminal, embed_daemon, tmp_path):
    await embed_daemon().ready()
    other = await embed_daemon(prefix="terminal/v1/north", state=str(tmp_path / "north")).ready()
    with Probe(broker.port, "terminal/v1/north") as north:
        north.send("tasks", terminal.task("N1"))
        terminal.offer("T1")
        await terminal.status("accepted")
        await until(lambda: north.seen("tasks/N1/status"))

        assert not north.seen("tasks/T1/status")
        assert not terminal.statuses("N1")
        assert await other.metric("agv_tasks", status="accepted") == 1


async def test_the_metrics_follow_the_plan(lockstep_terminal):
    lockstep_terminal.report(location="QC2")
    lockstep_terminal.offer(due_in=400)
    await lockstep_terminal.step()
    metric = lockstep_terminal.daemon.metric

    assert await metric("agv_plan_tasks") == 1
    # The one cost is the empty drive from QC2 to QC1, which no plan can avoid.
    fleet = Fleet()
    newtons = fleet.alpha * fleet.mass_kg + fleet.beta * fleet.speed_empty_mps**2
    cost = Costs().energy_per_kwh * fleet.motor_factor * fleet.discharge_factor * newtons * 200 / 3.6e6
    assert await metric("agv_plan_cost") == approx(cost)
    assert await metric("agv_plan_lower_bound") == approx(cost)
    assert await metric("agv_solve_seconds_count") == 2
    assert await metric("agv_pace_ratio") == 1
