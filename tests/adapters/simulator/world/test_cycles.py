"""Cranes and blocks with cycles. On the test site 100 m take 100 s, a pick-up 30 s and a drop 20 s."""

import math
import statistics
from dataclasses import replace

import pytest
from pytest import approx

from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.crane_order import CraneOrder
from adapters.simulator.world.disturbances import Announcement, MoveNotice, Outage
from dispatcher.state.events import LocationReported, TaskCancelled, TaskOffered
from tests.adapters.simulator.harness import SimulatorHarness, paced
from tests.support.builders import locations_with, site, task, vehicle

EXACT = ShiftConditions(cycle_noise=0)


def discharges(count=2, at="QC1", **options):
    """As many vehicles as moves, all in one place."""
    numbers = range(1, count + 1)
    fleet, tasks = [vehicle(f"AGV{n}", at) for n in numbers], [paced(f"T{n}", seq=n) for n in numbers]
    return SimulatorHarness(fleet, tasks, **{"conditions": EXACT} | options)


def send_all(harness):
    for number in reversed(range(1, len(harness.tasks) + 1)):
        harness.dispatch(f"T{number}", f"AGV{number}")
    return harness


def loaded_at(harness):
    return [harness.first("loaded", name).time for name in harness.terminal.vehicles]


def offers(harness):
    harness.states()
    return {(e.task.id, e.rev): e.task.seq for e in harness.news if isinstance(e, TaskOffered)}


@pytest.mark.parametrize(
    ("cycle_s", "ends"), [(None, [30, 120, 210]), (50, [30, 80, 130]), (5, [30, 60, 90])]
)
def test_a_crane_serves_one_vehicle_a_cycle_in_order(cycle_s, ends):
    harness = send_all(discharges(3, on=site(locations_with("QC1", cycle_s=cycle_s)))).until(400)
    assert loaded_at(harness) == ends
    assert (harness.score.crane_waiting, harness.score.ceiling) == (0, approx(3 * 3600 / ends[-1]))


def test_a_block_serves_vehicles_as_they_come():
    tasks = [task(f"T{n}", "B1", "QC1") for n in (1, 2, 3)]
    fleet = [vehicle("AGV1", "B2"), vehicle("AGV2", "QC1"), vehicle("AGV3", "B1")]
    harness = SimulatorHarness(fleet, tasks, site(locations_with("B1", cycle_s=250)), EXACT)
    assert loaded_at(send_all(harness).until(600)) == [530, 280, 30]
    assert harness.score.cranes == {}


def test_a_cycle_is_drawn_for_its_task_and_place():
    conditions = ShiftConditions(seed=4)
    factors = [conditions.cycle_factor(f"T{n}", "QC1") for n in range(4000)]
    assert (statistics.fmean(factors), statistics.stdev(map(math.log, factors))) == approx(
        (1, 0.25), abs=0.01
    )
    assert conditions.cycle_factor("T1", "B1") != factors[1]
    harness = send_all(discharges(conditions=conditions)).until(400)
    assert loaded_at(harness)[1] == approx(90 * factors[1] + 30)


def test_a_cranes_waiting_is_split_by_cause_and_priced():
    load = paced("T1", "B1", "QC1", seq=1, delay_per_s=2)
    harness = SimulatorHarness([vehicle(location="B2")], [load], conditions=EXACT)
    harness.until(40).dispatch()
    score = harness.until(500).score
    assert score.cranes["QC1"].wait_s == {"no_vehicle": 40, "driving": 300, "block": 30}
    assert (score.delay_s, score.crane_wait_s, score.delay_cost) == (370, 370, 740)
    assert (score.crane_moves_per_hour, score.ceiling) == approx((3600 / 390, 3600 / 20))


def test_a_crane_waits_for_the_commands_earliest_but_not_for_the_tasks():
    harness = SimulatorHarness(tasks=[paced("T1", seq=1, earliest=100)], conditions=EXACT)
    harness.send("dispatch", task=replace(harness.tasks["T1"], earliest=150, latest=150))
    assert loaded_at(harness.until(300)) == [180]
    assert harness.score.cranes["QC1"].wait_s == {"no_vehicle": 50, "driving": 0, "block": 0}


def test_a_crane_that_is_out_of_service_is_not_waiting():
    harness = send_all(discharges(1, "B2", outages=(Outage("crane", ("QC1",), 100, 250),))).until(400)
    assert harness.score.delay_s == 300 - 150


def test_a_pause_is_announced_and_is_not_waiting():
    harness = send_all(discharges(pauses={"T1": 200})).until(400)
    assert (loaded_at(harness), harness.score.delay_s) == ([30, 320], 0)
    assert LocationReported(location="QC1", time=30, ready_at=290) in harness.news


def test_two_vehicles_can_exchange_their_discharges():
    harness = discharges()
    harness.dispatch("T2", "AGV1")
    harness.until(20).send("cancel", cancels="c1")
    harness.dispatch("T1", "AGV1")
    harness.dispatch("T2", "AGV2")
    assert (loaded_at(harness.until(300)), harness.score.breaches) == ([50, 140], [])


def test_a_vehicle_that_is_recalled_gives_up_its_place_at_a_block():
    tasks = [task(f"T{n}", "B1", "QC1") for n in (1, 2, 3)]
    fleet = [vehicle(f"AGV{n}", "B1") for n in (1, 2, 3)]
    harness = send_all(SimulatorHarness(fleet, tasks, site(locations_with("B1", cycle_s=60)), EXACT))
    harness.until(40).send("cancel", "AGV2", cancels="c1")
    assert harness.until(200).first("loaded", "AGV1").time == 90


def test_a_cancel_is_too_late_once_a_crane_with_a_cycle_has_begun():
    harness = send_all(discharges(1))
    harness.until(10).send("cancel", cancels="c1")
    assert (harness.until(200).last().command_status, harness.score.recalls) == ("done", 0)


def test_twenty_moves_of_a_crane_are_known():
    harness = discharges(25)
    assert list(offers(harness).values()) == list(range(1, 21))
    harness.dispatch()
    assert list(offers(harness.until(40)).values()) == list(range(1, 22))


def test_a_revision_of_seq_reorders_the_crane():
    first, second = paced("T1", seq=1), paced("T2", seq=2)
    revised = (Announcement(0, first), Announcement(0, second), Announcement(50, replace(first, seq=3), 1))
    harness = discharges(offers=revised)
    harness.dispatch("T2", "AGV2")
    harness.until(60).dispatch("T1")
    assert loaded_at(harness.until(300)) == [170, 80]


def test_disturbances_follow_the_cranes_progress():
    notices = {"T2": MoveNotice(postponed=1), "T4": MoveNotice(cancelled=3), "T5": MoveNotice(announced=3)}
    harness = discharges(5, notices=notices)
    before = {(f"T{n}", 0): n for n in (1, 2, 3, 4)}
    assert (offers(harness), TaskCancelled("T4") in harness.news) == (before, False)
    harness.dispatch()
    assert offers(harness.until(40)) == before | {("T2", 1): 3, ("T3", 1): 2, ("T5", 0): 5}
    assert TaskCancelled("T4") in harness.news


def test_a_load_on_board_is_not_cancelled():
    tasks = [paced("T1", seq=1), paced("T2", "B1", "QC1", seq=2)]
    notices = {"T2": MoveNotice(cancelled=1)}
    harness = SimulatorHarness([vehicle(), vehicle("AGV2", "B1")], tasks, notices=notices)
    harness.dispatch("T2", "AGV2")
    harness.until(50).dispatch("T1")
    assert (harness.until(400).score.done, TaskCancelled("T2") in harness.news) == (2, False)


@pytest.mark.parametrize(("announced", "delivered"), [(0, 0), (50, 1)])
def test_a_load_passes_only_a_move_that_was_not_known_at_its_pickup(announced, delivered):
    first, second = (paced(f"T{n}", "B1", "QC1", seq=n) for n in (1, 2))
    schedule = (Announcement(announced, first), Announcement(0, second))
    harness = SimulatorHarness([vehicle(location="B1")], [first, second], offers=schedule)
    harness.dispatch("T2")
    assert harness.until(500).score.done == delivered


def test_a_call_that_stands_still_is_given_up_and_its_crane_has_waited():
    harness = discharges()
    harness.dispatch("T2")
    assert (harness.until(3000).terminal.over, harness.until(4000).terminal.over) == (False, True)
    score = harness.terminal.close()
    assert (score.deadlock, score.delay_s, score.crane_waiting) == (True, 4000, 1)


def test_moves_behind_one_that_starts_in_two_hours_are_no_standstill():
    harness = SimulatorHarness(tasks=[paced("T1", seq=1, earliest=7200), paced("T2", seq=2)])
    assert (harness.until(7000).terminal.over, harness.until(11_000).terminal.over) == (False, True)


@pytest.mark.parametrize(
    ("listed", "order"),
    [
        ([(30, None), (10, None), (20, None)], [1, 2, 0]),
        ([(1, None), (2, None), (1, None), (2, None)], [0, 1, 2, 3]),
        ([(2, None), (3, None), (1, None), (2, None)], [0, 1, 2, 3]),
        ([(1, 7200), (2, 7290), (41, 0), (42, 90)], [2, 3, 0, 1]),
        ([(41, None), (42, None), (1, 7200), (2, None)], [0, 1, 2, 3]),
        ([(2, 0), (1, 300)], [1, 0]),
        ([(1, 0), (2, 10), (1, 20), (2, 30)], [0, 2, 1, 3]),
    ],
)
def test_a_queue_is_ordered_by_vessel_and_then_by_seq(listed, order):
    tasks = [
        paced(str(n), seq=seq, earliest=-math.inf if time is None else time)
        for n, (seq, time) in enumerate(listed)
    ]
    position = CraneOrder(tasks, {each.id: 0.0 for each in tasks}).position
    assert [int(each.id) for each in sorted(tasks, key=position)] == order
