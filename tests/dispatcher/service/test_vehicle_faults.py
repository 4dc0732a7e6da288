"""Vehicles that misbehave, over a real broker. The core's own tests go into each in depth."""

import pytest

from tests.support.probe import Probe


@pytest.fixture
async def sent(lockstep_terminal):
    """AGV1 has just been sent for T1, and AGV2 stands further off."""
    lockstep_terminal.report("AGV1")
    lockstep_terminal.report("AGV2", location="QC2")
    lockstep_terminal.offer(latest=lockstep_terminal.now)
    await lockstep_terminal.step()
    return await lockstep_terminal.dispatched()


async def wait_with_agv2_alive(terminal, seconds):
    for _ in range(seconds // 20):
        last = next(reversed(terminal.commands("AGV2")), None)
        terminal.report("AGV2", last, location="QC2")
        await terminal.step(20)


async def test_a_vehicle_that_reboots_loses_its_task_to_a_new_command(lockstep_terminal, sent):
    lockstep_terminal.report(command=sent)
    await lockstep_terminal.step()
    lockstep_terminal.report()
    await lockstep_terminal.step()

    assert lockstep_terminal.statuses() == ["accepted", "assigned", "accepted", "assigned"]


async def test_a_silent_vehicle_that_returns_loaded_keeps_the_task(lockstep_terminal, sent):
    lockstep_terminal.report(command=sent)
    await wait_with_agv2_alive(lockstep_terminal, 120)
    second = await lockstep_terminal.dispatched(vehicle="AGV2")
    lockstep_terminal.report(command=sent, progress="loaded")
    await lockstep_terminal.step()

    assert lockstep_terminal.commands("AGV2", type="cancel", command=second["id"])
    await lockstep_terminal.status("loaded", vehicle="AGV1")


async def test_a_switch_to_manual_as_the_command_arrives_moves_the_task(lockstep_terminal, sent):
    lockstep_terminal.report(status="manual")
    await lockstep_terminal.step()

    assert lockstep_terminal.commands("AGV1", type="cancel", command=sent["id"])
    await lockstep_terminal.dispatched(vehicle="AGV2")


async def test_a_last_will_after_pick_up_holds_the_task(broker, lockstep_terminal, sent):
    lockstep_terminal.report(command=sent, progress="loaded")
    await lockstep_terminal.status("loaded")
    will = ("terminal/v1/vehicles/AGV1/state", '{"status": "offline"}', 1)
    with Probe(broker.port, prepare=lambda client: client.will_set(*will)) as vehicle:
        vehicle.cut_off()
        held = await lockstep_terminal.status("held")

    assert "offline" in held["reason"]
    assert await lockstep_terminal.daemon.metric("agv_tasks", status="held") == 1


async def test_a_cancel_that_loses_the_race_with_the_pick_up_ends_as_done(lockstep_terminal, sent):
    lockstep_terminal.probe.send("tasks/cancel", {"id": "T1"})
    lockstep_terminal.report(command=sent, progress="loaded")
    await lockstep_terminal.step(60)
    lockstep_terminal.report(command=sent, progress="done", location="B1")
    await lockstep_terminal.step()

    assert lockstep_terminal.statuses() == ["accepted", "assigned", "loaded", "done"]


@pytest.mark.parametrize("offset_s", [-300, 300])
async def test_a_vehicle_whose_clock_is_minutes_off_does_its_work(terminal, embed_daemon, offset_s):
    await embed_daemon().ready()
    terminal.report(time=terminal.now + offset_s)
    terminal.offer()
    command = await terminal.dispatched()
    for progress in ("accepted", "loaded", "done"):
        terminal.report(command=command, progress=progress, time=terminal.now + offset_s)

    done = await terminal.status("done")

    assert abs(done["time"] - terminal.now) < 30


async def test_a_failed_swap_is_ordered_again(lockstep_terminal):
    lockstep_terminal.report(soc=0.2)
    await lockstep_terminal.step()
    [swap] = lockstep_terminal.commands(type="swap")
    lockstep_terminal.report(command=swap, progress="failed", location="SW1", soc=0.19)
    await lockstep_terminal.step()
    await lockstep_terminal.step(20)

    assert lockstep_terminal.commands(type="swap")[-1]["seq"] > swap["seq"]


async def test_a_charge_that_is_cut_short_is_ordered_again(lockstep_terminal):
    lockstep_terminal.report(location="B1", soc=0.7)
    await lockstep_terminal.step()
    [charge] = lockstep_terminal.commands(type="charge")
    lockstep_terminal.report(command=charge, progress="failed", location="B1", soc=0.71)
    await lockstep_terminal.step()
    await lockstep_terminal.step(20)

    assert lockstep_terminal.commands(type="charge")[-1]["seq"] > charge["seq"]
