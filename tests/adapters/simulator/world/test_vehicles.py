"""A vehicle keeps to the protocol. On the test site 100 m take 100 s and 1% of the battery."""

from itertools import pairwise

import pytest
from pytest import approx

from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.disturbances import Breakdown
from dispatcher.state.effects import TaskStatus
from tests.adapters.simulator.harness import SimulatorHarness
from tests.support.builders import locations_with, site, task, vehicle


def test_a_dispatch_drives_waits_picks_up_and_drops():
    harness = SimulatorHarness([vehicle(location="QC2", soc=0.9)], [task(earliest=250)])
    harness.dispatch()
    harness.until(500)
    assert [harness.first(step).time for step in ("accepted", "loaded", "done")] == [0, 280, 400]
    assert harness.first("done").location == "B1"
    assert harness.first("done").soc == approx(0.9 - 0.03 + 0.002)  # the drop charges for 20 s
    assert (harness.score.empty_kwh, harness.score.loaded_kwh, harness.score.delay_s) == approx((2, 1, 0))


@pytest.mark.parametrize(("price", "cost"), [(None, 14), (2.0, 280)])
def test_delay_costs_the_tasks_own_price_or_else_the_sites(price, cost):
    harness = SimulatorHarness([vehicle(location="QC2")], [task(delay_per_s=price)])
    harness.dispatch()
    score = harness.until(500).score
    assert (score.delay_s, score.delay_cost, score.avoidable) == approx((140, cost, cost + 2))


@pytest.mark.parametrize(("mode", "soc"), [("hybrid", 0.613), ("charge", 0.613), ("swap", 0.6)])
def test_waiting_for_a_load_charges_except_in_swap_mode(mode, soc):
    harness = SimulatorHarness(
        [vehicle(location="B1", soc=0.6)], [task("T1", "B1", "QC1", 100)], site(mode=mode)
    )
    harness.dispatch()
    assert harness.until(200).first("loaded").soc == approx(soc)


def test_an_idle_vehicle_does_not_charge_and_reports_every_30_s():
    states = SimulatorHarness([vehicle(location="B1", soc=0.5)]).until(100).states()
    assert [(s.time, s.soc, s.command_id) for s in states] == [(t, 0.5, None) for t in (0, 30, 60, 90)]


def test_a_driving_vehicle_reports_its_position_and_the_last_location_reached():
    harness = SimulatorHarness()
    harness.send("park", location="B2")
    state = harness.until(245).last()
    assert (state.location, state.x, state.y, state.soc) == ("QC1", 200, approx(40), approx(0.976))
    assert all(b.time - a.time <= 30 for a, b in pairwise(harness.states()))


def test_a_vehicle_joins_when_it_is_ready():
    assert SimulatorHarness([vehicle(ready=50)]).until(60).states()[0].time == 50


def test_a_repeat_is_answered_but_not_obeyed_twice():
    harness = SimulatorHarness()
    command = harness.dispatch()
    heard = len(harness.until(200).states())
    harness.terminal.apply([command])
    assert len(harness.states()) == heard + 1
    assert harness.until(600).last().command_status == "done"
    assert (harness.score.loaded_kwh, harness.score.breaches) == (approx(1), [])


def test_a_command_that_has_been_passed_is_ignored():
    harness = SimulatorHarness()
    harness.send("park", location="QC2", seq=5)
    harness.send("park", location="B1", seq=4)
    assert (harness.until(300).last().location, harness.score.breaches) == ("QC2", [])


def test_a_new_command_replaces_a_park_from_where_the_vehicle_is():
    harness = SimulatorHarness()
    harness.send("park", location="QC2")
    harness.until(50).dispatch()
    assert harness.until(300).first("loaded").time == approx(130)
    assert (harness.score.empty_kwh, harness.score.breaches) == (approx(1), [])


def test_a_charge_ends_at_its_level():
    harness = SimulatorHarness([vehicle(soc=0.5)])
    harness.send("charge", location="B1", until_soc=0.52)
    done = harness.until(600).first("done")
    assert (done.time, done.soc, harness.last().soc) == approx((400, 0.52, 0.52))


def test_a_charge_that_is_replaced_keeps_what_it_gained():
    harness = SimulatorHarness([vehicle(location="B1", soc=0.5)])
    harness.send("charge", location="B1", until_soc=1.0)
    harness.until(200).send("park", location="QC1")
    assert harness.until(400).last().soc == approx(0.51)


def test_a_cancel_before_the_pick_up_is_obeyed():
    harness = SimulatorHarness([vehicle(location="QC2")])
    sent = harness.dispatch()
    harness.until(50).send("cancel", cancels=sent.id)
    state = harness.until(500).last()
    assert (state.command_id, state.command_status, state.x) == (sent.id, "cancelled", approx(150))
    assert (harness.score.done, harness.score.recalls) == (0, 1)


def test_a_loaded_vehicle_carries_on_through_a_cancel():
    harness = SimulatorHarness()
    sent = harness.dispatch()
    harness.until(50).send("cancel", cancels=sent.id)
    assert harness.last().command_status == "loaded"
    assert (harness.until(200).last().command_status, harness.score.done) == ("done", 1)


def test_a_cancel_that_overtook_its_command_keeps_it_from_being_obeyed():
    harness = SimulatorHarness()
    harness.send("cancel", cancels="c1", seq=2)
    harness.send("dispatch", task=task(), seq=1)
    state = harness.until(300).last()
    assert (state.command_id, state.command_status, harness.score.done) == ("c1", "cancelled", 0)


def test_slowness_and_drain_differ_from_the_configuration_but_the_cost_does_not():
    harness = SimulatorHarness(
        on=site(mode="swap"), conditions=ShiftConditions(pace=1.5, handover=2, drain=1.6)
    )
    harness.dispatch()
    done = harness.until(400).first("done")
    assert (done.time, done.soc, harness.score.loaded_kwh) == approx((250, 0.984, 1))


def test_a_flat_battery_stops_the_vehicle_where_it_is():
    harness = SimulatorHarness([vehicle(soc=0.02)])
    harness.send("swap", location="SW1")
    state = harness.until(600).last()
    assert (state.status, state.command_status, state.x) == ("fault", "failed", approx(200))
    assert "flat batteries (1): AGV1" in harness.terminal.close().problems()


def test_a_breakdown_before_the_pick_up_fails_the_command():
    harness = SimulatorHarness([vehicle(location="QC2")], breakdowns={"T1": Breakdown(False, 0.5, 300)})
    harness.dispatch()
    failed = harness.until(150).first("failed")
    assert (failed.time, failed.status) == (100, "fault")
    harness.send("park", location="B1")
    assert (harness.last().command_id, harness.last().command_status) == ("c2", "failed")
    assert harness.until(400).last().status == "ready"
    harness.dispatch()
    assert (harness.until(700).score.done, harness.score.breakdowns, harness.score.breaches) == (1, 1, [])


def test_a_breakdown_with_a_load_delivers_after_the_repair():
    harness = SimulatorHarness(breakdowns={"T1": Breakdown(True, 0.5, 300)})
    harness.dispatch()
    state = harness.until(100).last()
    assert (state.status, state.command_status) == ("fault", "loaded")
    assert harness.until(500).first("done").time == approx(450)


def test_a_task_from_another_sender_is_carried_too():
    harness = SimulatorHarness(tasks=[])
    harness.send("dispatch", task=task("T9"))
    score = harness.until(200).terminal.close()
    assert (score.done, score.tasks, score.problems()) == (1, 1, [])


def two_live_commands(harness):
    harness.dispatch()
    harness.send("park", location="B1")


def one_task_to_two(harness):
    harness.dispatch()
    harness.dispatch(vehicle="AGV2")


def one_seq_twice(harness):
    harness.send("park", location="B1", seq=1)
    harness.send("park", location="B2", seq=1)


@pytest.mark.parametrize(
    ("commit_breach", "words"),
    [
        (two_live_commands, "before c1 had ended"),
        (one_task_to_two, "already taken"),
        (one_seq_twice, "two different commands"),
        (lambda harness: harness.dispatch(vehicle="LOW"), "must swap"),
        (lambda harness: harness.send("swap", location="SW1"), "a swap at a charge of 0.95"),
        (lambda harness: harness.send("swap", "LOW", location="B1"), "does not swap"),
        (lambda harness: harness.send("charge", location="B2", until_soc=1.0), "has no charger"),
        (lambda harness: harness.send("park", location="Atlantis"), "no location"),
        (lambda harness: harness.send("dispatch", task=task("T9", "Atlantis")), "no task"),
        (
            lambda harness: harness.terminal.apply([TaskStatus(id="T1", rev=0, status="done", time=0)]),
            "called done",
        ),
    ],
)
def test_a_breach_by_the_dispatcher_is_named(commit_breach, words):
    fleet = [vehicle(), vehicle("AGV2"), vehicle("LOW", soc=0.4)]
    harness = SimulatorHarness(fleet, on=site(locations_with("B2", chargers=0)))
    commit_breach(harness)
    (breach,) = harness.score.breaches
    assert words in breach


def test_a_task_done_twice_and_one_never_done_are_counted():
    harness = SimulatorHarness([vehicle(), vehicle("AGV2")], [task(), task("T2")])
    one_task_to_two(harness)
    score = harness.until(1060).terminal.close()
    assert (score.done, score.done_twice, score.never_done) == (1, ["T1"], ["T2"])
    assert score.delay_s == approx(1000)
