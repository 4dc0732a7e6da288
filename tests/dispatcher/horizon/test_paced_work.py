"""Cranes that set the pace, with sequences as terminals send them, and three vehicles."""

import math
import random
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import pytest

from dispatcher.core import Dispatcher
from dispatcher.horizon.crane_order import MOST_LINES
from dispatcher.service.overdue import overdue_cranes, overdue_tasks
from dispatcher.state.effects import Measured, QueueForecast
from dispatcher.state.events import LocationReported, Override, TaskCancelled, TaskOffered, Tick
from tests.dispatcher.harness import START, Harness, site, task
from tests.dispatcher.strict_terminal import Agv, StrictTerminal, move

EITHER_WAY = pytest.mark.parametrize("load", [False, True], ids=["discharges", "loads"])


def moves(seqs, crane="QC1", **fields):
    return [move(seq, crane, **fields) for seq in seqs]


def span_s(terminal, crane="QC1"):
    starts = [start for name, start in terminal.starts.items() if name.startswith(crane)]
    return starts[-1] - starts[0]


@EITHER_WAY
@pytest.mark.parametrize("by_rule", [False, True])
def test_a_crane_with_vehicles_enough_never_waits(load, by_rule):
    terminal = StrictTerminal(by_rule=by_rule)
    terminal.expect(*moves(range(10, 90, 10), load=load))
    assert terminal.finish(1000)
    assert span_s(terminal) == 7 * 90
    assert not terminal.commands("cancel")


def test_a_dispatch_always_has_both_times():
    terminal = StrictTerminal(starts=("B2",))
    terminal.expect(move(1))
    terminal.play(5)
    [command] = terminal.commands("dispatch")
    assert command.task.earliest == command.time
    assert command.task.latest == pytest.approx(command.time + 110, abs=2)


def test_a_task_with_no_times_and_no_queue_is_due_from_its_arrival(harness):
    harness.offer(replace(task(), earliest=-math.inf, latest=-math.inf))
    [command] = harness.tick()
    assert (command.task.earliest, command.task.latest) == (START, START)


def test_a_vehicle_is_not_sent_long_before_its_crane_needs_it():
    terminal = StrictTerminal(starts=("B1",) * 6)
    terminal.expect(*moves(range(1, 9)))
    terminal.play(10)
    assert [command.task.seq for command in terminal.commands("dispatch")] in ([1], [1, 2])


@EITHER_WAY
@pytest.mark.parametrize("late_s", [10, 200])
def test_the_first_moves_may_arrive_last(load, late_s):
    terminal, tasks = StrictTerminal(), moves(range(1, 7), load=load)
    terminal.expect(*tasks, tell=False)
    terminal.offer(*tasks[3:])
    terminal.play(late_s)
    terminal.offer(*tasks[:3])
    assert terminal.finish(900)


@pytest.mark.parametrize("timed", [True, False])
def test_the_next_vessel_starts_again_at_one(timed):
    terminal = StrictTerminal()
    window = {"earliest": START + 7200, "latest": START + 7300} if timed else {}
    terminal.expect(*moves(range(41, 47)))
    terminal.play(0 if timed else 60)
    terminal.expect(*moves(range(1, 4), **window))
    terminal.play(600)
    assert list(terminal.starts)[:6] == [f"QC1-{seq}" for seq in range(41, 47)]
    assert span_s(terminal) == 90 * (len(terminal.starts) - 1)


@EITHER_WAY
def test_two_vessels_that_are_announced_at_once_stay_apart_when_a_first_move_is_cancelled(load):
    terminal = StrictTerminal()
    tasks = [move(seq, load=load, name=f"QC1-{vessel}{seq}") for vessel in "AB" for seq in range(1, 5)]
    terminal.offer(*tasks)
    terminal.handle(TaskCancelled("QC1-A1"))
    terminal.expect(*tasks[1:], tell=False)
    assert terminal.finish(700)


@pytest.mark.parametrize("later_s", [0, 60])
def test_loads_with_no_times_from_41_on_come_before_the_next_vessels(later_s):
    terminal = StrictTerminal()
    terminal.expect(*moves(range(41, 47), load=True))
    terminal.play(later_s)
    terminal.expect(*moves(range(1, 7), load=True))
    assert terminal.finish(1200)


def test_the_next_vessels_list_may_be_shuffled():
    terminal = StrictTerminal()
    terminal.expect(*moves(range(1, 7), load=True))
    terminal.play(200)
    following = [move(seq, load=True, name=f"next-{seq}") for seq in range(1, 6)]
    terminal.expect(*following, tell=False)
    terminal.offer(*(following[k] for k in (3, 2, 0, 4, 1)))
    assert terminal.finish(900)


def test_a_stop_does_not_reverse_an_order_that_the_crane_has_confirmed():
    terminal = StrictTerminal()
    terminal.expect(*moves(range(41, 47), load=True), *moves(range(1, 4), load=True))
    terminal.play(100)
    terminal.free_at["QC1"] = terminal.now + 700
    assert terminal.finish(700 + 8 * 90)
    assert [command.task.seq for command in terminal.commands("dispatch")] == [*range(41, 47), 1, 2, 3]


@pytest.mark.parametrize("after_s", [0, 5])
def test_a_first_move_that_is_cancelled_and_sent_again_stays_first(after_s):
    terminal, tasks = StrictTerminal(starts=("B2",) * 3), moves(range(1, 6), load=True)
    terminal.offer(*tasks)
    terminal.play(after_s)
    terminal.handle(TaskCancelled("QC1-1"))
    terminal.expect(move(1, load=True, name="again"))
    terminal.expect(*tasks[1:], tell=False)
    assert terminal.finish(700)


def test_a_held_load_does_not_draw_the_whole_fleet_in_behind_it():
    terminal = StrictTerminal(starts=("B1",) * 4)
    terminal.expect(*moves(range(1, 9), load=True))
    while terminal.record("QC1-1").status != "loaded":
        terminal.play(5)
    broken = terminal.record("QC1-1").vehicle
    del terminal.fleet[broken]
    terminal.report(broken, status="fault")
    terminal.play(600)
    assert "may be waiting for QC1-1, which is held" in terminal.core.cranes()[0].waiting
    terminal.handle(Override(action="requeue", task_id="QC1-1"))
    assert terminal.finish(900)


@pytest.mark.parametrize("start", ["B2", "QC1"], ids=["on its way", "at the pick-up"])
@pytest.mark.parametrize("deaf", [False, True])
def test_a_stuck_vehicle_holds_its_crane_up_only_for_minutes(start, deaf):
    terminal = StrictTerminal(starts=(start, "B2", "B2"))
    terminal.expect(*moves(range(1, 7)))
    terminal.play(5)
    [first] = [command for command in terminal.commands("dispatch") if command.task.seq == 1]
    stuck = terminal.fleet[first.vehicle]
    stuck.arrives_at, stuck.seq = math.inf, 10**6 if deaf else stuck.seq
    while terminal.order["QC1"] and terminal.now < START + 1500:
        terminal.play(5)
        stuck.arrives_at = math.inf
    assert not terminal.order["QC1"]


def test_a_task_that_has_been_recalled_twice_does_not_stay_with_a_vehicle_that_is_stuck_at_the_crane():
    terminal = StrictTerminal(starts=("QC1",))
    terminal.expect(move(1))
    terminal.stored.tasks["QC1-1"] = replace(terminal.record("QC1-1"), recalls=2)
    terminal.restart()
    terminal.play(5)
    terminal.fleet["V1"].arrives_at, terminal.fleet["V2"] = math.inf, Agv("B1")
    assert terminal.finish(200)
    assert terminal.record("QC1-1").vehicle == "V2"


def test_tasks_that_come_before_the_first_clock_are_dated_by_it():
    terminal = StrictTerminal(starts=())
    terminal.core = Dispatcher(terminal.site, terminal.dispatch, lockstep=True)
    for one in (move(1), replace(task(), earliest=-math.inf, latest=-math.inf)):
        terminal.core.handle(TaskOffered(one), 0.0)
    terminal.core.handle(Tick(), 1.8e9)
    assert (terminal.record("QC1-1").offered, terminal.record("T1").task.latest) == (1.8e9, 1.8e9)


@pytest.mark.parametrize("late", [7, 2])
def test_a_late_move_is_served_although_the_crane_let_a_load_pass_it(late):
    terminal = StrictTerminal()
    terminal.expect(*moves([seq for seq in range(1, 13) if seq != late], load=True))
    while terminal.record("QC1-8").status != "loaded":
        terminal.play(5)
    terminal.offer(move(late, load=True))
    order = terminal.order["QC1"]
    order.insert(order.index("QC1-8") + 1, f"QC1-{late}")
    assert terminal.finish(2000)


def test_a_wrong_guess_at_the_order_is_given_up_when_the_crane_does_not_take_it():
    terminal = StrictTerminal()
    terminal.expect(*moves((5, 6, 7)))
    terminal.play(5)
    terminal.expect(*moves((1, 2)))
    assert terminal.finish(1200)


@EITHER_WAY
@pytest.mark.parametrize("seed", range(4))
def test_cranes_may_be_resequenced_at_any_moment(load, seed):
    rng, terminal = random.Random(seed), StrictTerminal()
    tasks = {one.id: one for crane in ("QC1", "QC2") for one in moves(range(1, 9), crane, load=load)}
    terminal.expect(*tasks.values())
    terminal.play(rng.randrange(20, 300))
    for order in terminal.order.values():
        seqs = [tasks[name].seq for name in order]
        rng.shuffle(order)
        terminal.offer(*(replace(tasks[name], seq=seq) for name, seq in zip(order, seqs, strict=True)), rev=1)
    assert terminal.finish(3000)
    terminal.play(200)
    assert sorted(terminal.delivered) == sorted(tasks)


@EITHER_WAY
@pytest.mark.parametrize("announced", [True, False])
def test_a_paused_crane_does_not_hold_up_the_other(load, announced):
    terminal = StrictTerminal()
    terminal.expect(*moves(range(1, 7), load=load), *moves(range(1, 9), "QC2", load=load, block="B2"))
    terminal.play(100)
    terminal.free_at["QC1"] = until = terminal.now + 1500
    if announced:
        terminal.handle(LocationReported(location="QC1", time=terminal.now, ready_at=until))
    terminal.play(1400)
    assert terminal.order["QC2"] == []
    assert terminal.core.cranes()[0].waiting.count("it has paused" if announced else "has stood there") == 1
    assert terminal.finish(700)
    assert min(start for start in terminal.starts.values() if start >= until) == until


def test_a_crane_with_priority_goes_first_and_the_other_is_not_forgotten():
    terminal = StrictTerminal(starts=("B1",))
    terminal.expect(*moves(range(1, 5), block="B2"), *moves(range(1, 5), "QC2", delay_per_s=2))
    assert terminal.finish(3000)
    assert terminal.starts["QC2-4"] < terminal.starts["QC1-4"]


def test_vehicles_that_reach_a_discharging_crane_out_of_order_exchange_tasks():
    terminal = StrictTerminal(starts=("B2", "B2"), cycle_s=40, configured_s=40)
    terminal.expect(*moves((1, 2)))
    terminal.play(30)
    first, second = sorted(terminal.commands("dispatch"), key=lambda command: command.task.seq)
    terminal.fleet[first.vehicle].arrives_at += 600
    assert terminal.finish(600)
    assert [(c.vehicle, c.task.seq) for c in terminal.commands("dispatch")][2] == (second.vehicle, 1)
    assert terminal.starts["QC1-1"] < START + 200


def test_a_stuck_vehicle_loses_its_task_to_another():
    terminal = StrictTerminal(starts=("B2", "B2"))
    terminal.expect(move(1))
    terminal.play(5)
    terminal.fleet[terminal.commands("dispatch")[0].vehicle].slowness = math.inf
    terminal.fleet[terminal.commands("dispatch")[0].vehicle].arrives_at = math.inf
    assert terminal.finish(400)


def test_a_fleet_that_is_far_slower_than_configured_is_not_recalled_for_ever():
    terminal = StrictTerminal(starts=("B2",) * 3)
    for agv in terminal.fleet.values():
        agv.slowness = 4
    terminal.expect(*moves((1, 2, 3), block="B2"))
    assert terminal.finish(2500)


@EITHER_WAY
def test_stale_windows_give_way_to_the_cranes_progress(load):
    """The windows expect 40 s a move and were due ten minutes ago, and no cycle is configured."""
    terminal = StrictTerminal(cycle_s=120)
    times = [START - 600 + 40 * seq for seq in range(12)]
    terminal.expect(*(move(seq, load=load, earliest=at, latest=at + 30) for seq, at in enumerate(times)))
    terminal.play(900)
    [status] = terminal.core.cranes()
    assert status.cycle_s == pytest.approx(120, rel=0.1)
    assert list(overdue_tasks(terminal.core)) and not overdue_cranes(terminal.core, [status])
    assert terminal.finish(600)
    assert span_s(terminal) == 11 * 120
    assert status.forecast.finish == pytest.approx(terminal.starts["QC1-11"] + 28, abs=60)


def test_forecasts_come_every_half_minute_and_end_with_an_empty_one():
    terminal = StrictTerminal(configured_s=90)
    terminal.expect(*moves(range(1, 6)))
    terminal.play(600)
    forecasts = [effect for effect in terminal.effects if isinstance(effect, QueueForecast)]
    first, last = forecasts[0], forecasts[-1]
    assert [each.id for each in first.next] == [f"QC1-{seq}" for seq in range(1, 6)]
    assert all(each.vehicle for each in first.next)
    assert first.moves_per_hour == pytest.approx(37, abs=3)
    assert first.finish == pytest.approx(terminal.starts["QC1-5"] + 30, abs=30)
    assert all(25 <= b.time - a.time <= 40 for a, b in pairwise(forecasts))
    assert (last.next, last.finish) == ((), None) and forecasts[-2].next


def test_a_cranes_waiting_is_counted_by_cause_and_survives_a_restart():
    terminal = StrictTerminal(starts=("B2",), configured_s=90)
    terminal.expect(*moves((1, 2), block="B2"))
    terminal.play(30)
    assert terminal.core.cranes()[0].waiting == "V1 is still driving, to fetch QC1-1"
    assert terminal.finish(600)
    terminal.play(60)
    terminal.restart()
    [status] = terminal.core.cranes()
    waited_s = terminal.starts["QC1-2"] - START - 90
    assert (status.moves, status.wait_s["block"]) == (2, 0)
    assert status.wait_s["driving"] == pytest.approx(220, abs=15)
    assert sum(status.wait_s.values()) == pytest.approx(waited_s, abs=5)
    assert sum(e.crane_wait_s for e in terminal.effects if isinstance(e, Measured)) == pytest.approx(
        waited_s, abs=5
    )


def test_an_operator_is_told_when_every_vehicle_has_a_load_that_cannot_be_delivered():
    harness = Harness()
    harness.report("V", location="B1")
    harness.offer(move(2, load=True))
    harness.answer(harness.tick()[0], "loaded")
    harness.offer(move(1, load=True))
    harness.tick()
    assert "every vehicle has a load" in harness.core.cranes()[0].waiting


def test_paced_and_windowed_tasks_share_the_fleet():
    terminal = StrictTerminal()
    terminal.expect(*moves(range(1, 7)))
    terminal.offer(task("yard move", "B2", "B1", earliest=START + 300))
    terminal.play(700)
    assert span_s(terminal) == 5 * 90 and "yard move" in terminal.delivered
    assert sum(e.delay_s for e in terminal.effects if isinstance(e, Measured)) < 30


def test_a_task_that_is_pinned_to_another_vehicle_can_be_planned_while_its_recall_is_unanswered(harness):
    harness.offer(move(1))
    [command] = harness.tick()
    harness.answer(command, "accepted")
    harness.handle(Override(action="pin", task_id="QC1-1", vehicle="far"))
    harness.wait(100)
    assert [c.vehicle for c in harness.commands("dispatch")] == ["near", "far"]


def test_a_queue_for_every_task_does_not_swell_the_plan(harness):
    harness.offer(*(move(1, name=f"T{k}", queue=f"Q{k}") for k in range(2 * MOST_LINES)))
    assert len(harness.core.plan_request().problem.tasks) == MOST_LINES


def test_an_erratic_crane_gets_its_vehicles_sooner_than_a_steady_one():
    def mean_lead_s(cycles_s):
        terminal = StrictTerminal(starts=("B1",) * 5, configured_s=90)
        terminal.expect(*moves(range(1, 25)))
        while terminal.order["QC1"]:
            terminal.cycle_s = cycles_s[len(terminal.starts) % 2]
            terminal.play(5)
        return fmean(terminal.starts[c.task.id] - c.time for c in terminal.commands("dispatch")[-8:])

    assert mean_lead_s((50, 130)) > mean_lead_s((90, 90)) + 30


def test_a_vehicle_swaps_early_only_when_the_cranes_can_spare_it():
    def commands(paused_s):
        harness = Harness(site(alpha=0.25, must_swap_below=0.2, may_swap_below=0.5))
        harness.report("V", location="B2", soc=0.25)
        harness.handle(LocationReported(location="QC2", time=START, ready_at=START + paused_s))
        harness.offer(*moves(range(1, 6), "QC2", block="B2"))
        return [command.type for command in harness.tick()]

    assert (commands(paused_s=0), commands(paused_s=800)) == (["dispatch"], ["swap"])
