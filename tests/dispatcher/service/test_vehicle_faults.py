"""Vehicles that misbehave, over a real broker. The core's own tests go into each in depth."""

import pytest

from tests.support.probe import Probe


@pytest.fixture
async def sent(stepped):
    """AGV1 has just been sent for T1, and AGV2 stands further off."""
    stepped.report("AGV1")
    stepped.report("AGV2", location="QC2")
    stepped.offer(latest=stepped.now)
    await stepped.step()
    return await stepped.dispatched()


async def wait_with_agv2_alive(yard, seconds):
    for _ in range(seconds // 20):
        last = next(reversed(yard.commands("AGV2")), None)
        yard.report("AGV2", last, location="QC2")
        await yard.step(20)


async def test_a_vehicle_that_reboots_loses_its_task_to_a_new_command(stepped, sent):
    stepped.report(command=sent)
    await stepped.step()
    stepped.report()
    await stepped.step()

    assert stepped.statuses() == ["accepted", "assigned", "accepted", "assigned"]


async def test_a_silent_vehicle_that_returns_loaded_keeps_the_task(stepped, sent):
    stepped.report(command=sent)
    await wait_with_agv2_alive(stepped, 120)
    second = await stepped.dispatched(vehicle="AGV2")
    stepped.report(command=sent, progress="loaded")
    await stepped.step()

    assert stepped.commands("AGV2", type="cancel", command=second["id"])
    await stepped.status("loaded", vehicle="AGV1")


async def test_a_switch_to_manual_as_the_command_arrives_moves_the_task(stepped, sent):
    stepped.report(status="manual")
    await stepped.step()

    assert stepped.commands("AGV1", type="cancel", command=sent["id"])
    await stepped.dispatched(vehicle="AGV2")


async def test_a_last_will_after_pick_up_holds_the_task(broker, stepped, sent):
    stepped.report(command=sent, progress="loaded")
    await stepped.status("loaded")
    will = ("terminal/v1/vehicles/AGV1/state", '{"status": "offline"}', 1)
    with Probe(broker.port, prepare=lambda client: client.will_set(*will)) as vehicle:
        vehicle.cut_off()
        held = await stepped.status("held")

    assert "offline" in held["reason"]
    assert await stepped.daemon.metric("agv_tasks", status="held") == 1


async def test_a_cancel_that_loses_the_race_with_the_pick_up_ends_as_done(stepped, sent):
    stepped.probe.send("tasks/cancel", {"id": "T1"})
    stepped.report(command=sent, progress="loaded")
    await stepped.step(60)
    stepped.report(command=sent, progress="done", location="B1")
    await stepped.step()

    assert stepped.statuses() == ["accepted", "assigned", "loaded", "done"]


@pytest.mark.parametrize("offset_s", [-300, 300])
async def test_a_vehicle_whose_clock_is_minutes_off_does_its_work(yard, embed_daemon, offset_s):
    await embed_daemon().ready()
    yard.report(time=yard.now + offset_s)
    yard.offer()
    command = await yard.dispatched()
    for progress in ("accepted", "loaded", "done"):
        yard.report(command=command, progress=progress, time=yard.now + offset_s)

    done = await yard.status("done")

    assert abs(done["time"] - yard.now) < 30


async def test_a_failed_swap_is_ordered_again(stepped):
    stepped.report(soc=0.2)
    await stepped.step()
    [swap] = stepped.commands(type="swap")
    stepped.report(command=swap, progress="failed", location="SW1", soc=0.19)
    await stepped.step()
    await stepped.step(20)

    assert stepped.commands(type="swap")[-1]["seq"] > swap["seq"]


async def test_a_charge_that_is_cut_short_is_ordered_again(stepped):
    stepped.report(location="B1", soc=0.7)
    await stepped.step()
    [charge] = stepped.commands(type="charge")
    stepped.report(command=charge, progress="failed", location="B1", soc=0.71)
    await stepped.step()
    await stepped.step(20)

    assert stepped.commands(type="charge")[-1]["seq"] > charge["seq"]
