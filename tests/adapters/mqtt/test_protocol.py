"""The native topics, as a client sees them."""

from datetime import UTC, datetime

from adapters.mqtt import pacing
from dispatcher.service import leader_session
from tests.support.daemon import SMALL_TERMINAL
from tests.support.probe import Probe
from tests.support.waiting import until
from tests.support.yard import SteppedYard


async def test_a_task_goes_from_receipt_to_done_on_the_wall_clock(yard, embed_daemon):
    daemon = await embed_daemon().ready()
    yard.report()
    yard.offer()
    command = await yard.dispatched()
    yard.report(command=command, progress="loaded")
    yard.report(command=command, progress="done", location="B1")

    done = await yard.status("done")

    assert yard.statuses() == ["accepted", "assigned", "loaded", "done"]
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
        await late.expect("status", status="online")
    await daemon.stop()
    with Probe(broker.port) as later:
        assert await later.expect("status") == {"status": "offline"}


async def test_a_stop_with_receipts_still_to_send_says_offline_and_sends_them_later(
    yard, embed_daemon, monkeypatch
):
    monkeypatch.setattr(leader_session, "FAREWELL_S", 0.3)
    with monkeypatch.context() as slow:
        slow.setattr(pacing, "BURST", 5)
        slow.setattr(pacing, "PER_SECOND", 0)
        daemon = await embed_daemon().ready()
        yard.probe.send("tasks", [yard.task(f"T{number}", due_in=5000) for number in range(20)])
        await yard.status("accepted", "T0")
        await daemon.stop()
    await yard.probe.expect("status", status="offline")
    assert not yard.statuses("T19")

    embed_daemon()

    await yard.status("accepted", "T19")
    assert yard.statuses("T0") == ["accepted"]


async def test_a_command_is_repeated_unchanged_until_the_state_names_it(stepped):
    stepped.report()
    stepped.offer()
    await stepped.step()
    await stepped.step(5)
    first, second = stepped.commands()
    stepped.report(command=first)
    await stepped.step(5)

    assert first == second
    assert len(stepped.commands()) == 2
    assert await stepped.daemon.metric("agv_commands_total", type="dispatch") == 1
    assert await stepped.daemon.metric("agv_command_repeats_total") == 1


async def test_a_repeat_gets_the_status_again_and_a_higher_rev_replaces(stepped):
    stepped.offer(due_in=500)
    stepped.offer(due_in=500, to="B2")
    stepped.offer(rev=1, to="QC2")
    stepped.report()
    await stepped.step()

    assert [each["rev"] for each in stepped.probe.seen("tasks/T1/status", status="accepted")] == [0, 0, 1]
    assert (await stepped.dispatched())["task"]["to"] == "QC2"


async def test_a_cancel_after_dispatch_recalls_the_vehicle(stepped):
    stepped.report()
    stepped.offer()
    await stepped.step()
    command = await stepped.dispatched()
    stepped.report(command=command)
    stepped.probe.send("tasks/cancel", {"id": "T1"})
    await stepped.step()
    [cancel] = stepped.commands(type="cancel")
    stepped.report(command=command, progress="cancelled")
    await stepped.step()

    assert (cancel["command"], cancel["seq"]) == (command["id"], command["seq"] + 1)
    assert stepped.statuses()[-1] == "cancelled"


async def test_a_battery_reading_sends_an_idle_vehicle_to_swap(stepped):
    stepped.report()
    await stepped.step()
    stepped.probe.send("vehicles/AGV1/battery", {"time": stepped.now, "soc": 0.2})
    await stepped.step(10)

    assert stepped.commands()[-1]["type"] == "swap"
    assert stepped.commands()[-1]["location"] == "SW1"
    assert await stepped.daemon.metric("agv_vehicle_soc", vehicle="AGV1") == 0.2
    assert await stepped.daemon.metric("agv_swap_queue", station="SW1") == 1


async def test_a_closed_station_takes_no_vehicle_until_it_opens(stepped):
    stepped.probe.send("stations/SW1/state", {"time": stepped.now, "bays": 0, "batteries_ready": 3})
    stepped.report(soc=0.2)
    await stepped.step()
    assert not stepped.commands(type="swap")

    stepped.probe.send("stations/SW1/state", {"time": stepped.now, "bays": 1})
    await stepped.step(10)
    assert stepped.commands(type="swap")


async def test_a_crane_out_of_service_makes_its_task_overdue(stepped):
    stepped.probe.send("locations/QC1/state", {"time": stepped.now, "in_service": False})
    stepped.report()
    stepped.offer()
    await stepped.step(70)
    assert not stepped.commands(type="dispatch")
    assert await stepped.daemon.metric("agv_cranes_waiting") == 1
    assert await stepped.daemon.metric("agv_task_overdue_seconds") == 10

    stepped.probe.send("locations/QC1/state", {"time": stepped.now, "in_service": True})
    await stepped.step()
    assert stepped.commands(type="dispatch")


async def test_a_closed_lane_holds_work_back_until_it_opens(probe, embed_daemon):
    ring = ["QC1", "B1", "B2", "SW1", "QC2", "QC1"]
    lanes = [{"from": ring[i], "to": ring[i + 1]} for i in range(len(ring) - 1)]
    config = SMALL_TERMINAL | {"terminal": SMALL_TERMINAL["terminal"] | {"lanes": lanes}}
    await embed_daemon(config, clock="external").ready()
    yard = SteppedYard(probe)
    probe.send("lanes/state", {"time": yard.now, "from": "QC1", "to": "B1", "open": False})
    yard.report()
    yard.offer()
    await yard.step()
    assert not yard.commands(type="dispatch")

    probe.send("lanes/state", {"time": yard.now, "from": "QC1", "to": "B1", "open": True})
    await yard.step()
    assert yard.commands(type="dispatch")


async def test_a_repeated_or_late_clock_is_answered_and_time_does_not_go_back(stepped):
    await stepped.step(100)
    latest = stepped.now
    await stepped.step(0)
    await stepped.step(-50)
    stepped.offer()

    assert len(stepped.probe.seen("clock/done", time=latest)) == 2
    assert (await stepped.status("accepted"))["time"] == latest


async def test_a_clock_in_iso_8601_is_answered_in_seconds(stepped):
    moment = stepped.now + 7
    stepped.probe.send("clock", {"time": datetime.fromtimestamp(moment, UTC).isoformat()})
    await stepped.probe.expect("clock/done", time=moment)


async def test_commands_come_before_clock_done(stepped):
    for number in range(40):
        stepped.report(f"AGV{number}")
        stepped.offer(f"T{number}")
    await stepped.step()

    topics = [topic for topic, _ in stepped.probe.messages]
    assert len(stepped.commands(type="dispatch")) == 40
    assert topics[-1] == "clock/done"


async def test_terminals_on_one_broker_are_kept_apart_by_prefix(broker, yard, embed_daemon, tmp_path):
    await embed_daemon().ready()
    other = await embed_daemon(prefix="terminal/v1/north", state=str(tmp_path / "north")).ready()
    with Probe(broker.port, "terminal/v1/north") as north:
        north.send("tasks", yard.task("N1"))
        yard.offer("T1")
        await yard.status("accepted")
        await until(lambda: north.seen("tasks/N1/status"))

        assert not north.seen("tasks/T1/status")
        assert not yard.statuses("N1")
        assert await other.metric("agv_tasks", status="accepted") == 1


async def test_the_metrics_follow_the_plan(stepped):
    stepped.report(location="QC2")
    stepped.offer(due_in=400)
    await stepped.step()
    metric = stepped.daemon.metric

    assert await metric("agv_plan_tasks") == 1
    assert 0 <= await metric("agv_plan_lower_bound") <= await metric("agv_plan_cost")
    assert await metric("agv_plan_cost") > 0
    assert await metric("agv_solve_seconds_count") == 2
    assert await metric("agv_pace_ratio") == 1
