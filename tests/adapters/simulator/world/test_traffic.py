"""Vehicles under traffic control, released by hand. They drive 3 m/s, so most lanes take 10 s."""

from dataclasses import replace

import pytest
from pytest import approx

from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.disturbances import Breakdown, Outage
from dispatcher.state.effects import Alert
from solver import Energy, Fleet, Vehicle
from tests.adapters.simulator.harness import SimulatorHarness, faulty
from tests.support.builders import task
from tests.support.lane_sites import corridor, lane_site

TO_CRANE = "B1 J C1 C2 Q1"


def terminal(starts="B1", site=None, earliest=0.0, soc=0.9, energy=None, **options):
    site = site or corridor()
    site = replace(site, fleet=Fleet(speed_empty_mps=3, speed_loaded_mps=3), energy=energy or site.energy)
    vehicles = [Vehicle(f"AGV{n}", start, soc) for n, start in enumerate(starts.split(), 1)]
    tasks = [task("T1", "Q1", "B1", earliest, latest=earliest + 100, pickup_s=20, drop_s=20)]
    return SimulatorHarness(vehicles, tasks, site, **options)


def numbers(state):
    return state.node, state.step, state.released


def conflicts(harness):
    assert harness.score.conflicts == len(harness.score.breaches)
    return [breach.split(", ", 1)[1] for breach in harness.score.breaches]


def test_a_vehicle_with_no_command_drives_what_is_released_and_reports_each_node():
    harness = terminal().release("B1 J C1", first=7).until(100)
    reported = [(state.time, *numbers(state)) for state in harness.states()[:4]]
    assert reported == [(0, "B1", None, None), (0, "B1", 7, 9), (10, "J", 8, 9), (20, "C1", 9, 9)]
    assert (harness.last().location, harness.last().x, harness.score.traffic_wait_s) == ("B1", 30, 0)
    assert harness.score.empty_kwh == approx(harness.terminal.world.roads.kwh(60))


def test_reaching_a_node_ends_the_step():
    simulation = terminal().release("B1 J").terminal
    simulation.take_events()
    simulation.advance(60)
    assert simulation.now == 10


def test_repeats_old_routes_and_routes_from_elsewhere_do_no_harm():
    harness = terminal().release("J C1", first=3)
    assert numbers(harness.last()) == ("B1", None, None)
    harness.release("B1 J").release("B1 J C1").until(15).release("B1 J").release("B1 J C1")
    harness.release("Q1 C2", first=4).until(100)
    assert (numbers(harness.last()), harness.score.breaches) == (("C1", 2, 2), [])


def test_a_route_that_is_lost_moves_nothing_and_still_occupies():
    harness = terminal("B1 B2")
    radio = harness.terminal.vehicles["AGV1"].radio
    radio.has_link = False
    harness.release("B1 J")
    radio.has_link = True
    assert numbers(harness.until(40).last()) == ("B1", None, None)
    assert conflicts(harness.release("B2 J", "AGV2")) == [
        "AGV2 was released to J, which has no room beside AGV1"
    ]


def test_a_command_waits_for_releases_and_the_wait_is_scored():
    harness = terminal()
    harness.dispatch()
    harness.until(50).release("B1 J C1").until(100).release("C1 C2 Q1", first=2).until(200)
    assert (harness.first("loaded").time, harness.score.traffic_wait_s) == (140, approx(50 + 30))
    harness.release("Q1 C2 C1 J B1", first=4).until(300)
    assert (harness.first("done").time, harness.score.traffic_wait_s) == (260, approx(80 + 60))
    assert harness.score.loaded_kwh == approx(
        harness.terminal.world.roads.kwh(120, harness.tasks["T1"].weight_kg)
    )


def test_a_vehicle_that_waits_is_moved_aside_and_picks_up_once_it_is_back():
    harness = terminal("Q1", earliest=25)
    harness.dispatch()
    harness.until(5).release("Q1 C2").until(60)
    assert (harness.last().node, harness.last().command_status) == ("C2", "accepted")
    assert harness.release("C2 Q1", first=1).until(100).first("loaded").time == 90


def test_a_hand_over_that_has_begun_is_finished_first():
    harness = terminal("Q1")
    harness.dispatch()
    harness.until(5).release("Q1 C2").until(100)
    assert (harness.first("loaded").time, next(s.time for s in harness.states() if s.node == "C2")) == (
        20,
        30,
    )


def test_a_vehicle_that_is_moved_aside_charges_only_while_it_is_there():
    harness = terminal(soc=0.5, energy=Energy(mode="charge"))
    harness.send("charge", location="B1", until_soc=0.9)
    away = harness.until(5).release("B1 J").until(20).last()
    assert (harness.until(100).last().soc, away.charging) == (away.soc, False)
    assert harness.release("J B1", first=1).until(111).last().charging


def test_cancelled_is_reported_once_the_vehicle_stands():
    harness = terminal()
    command = harness.dispatch()
    harness.release(TO_CRANE).until(5).send("cancel", cancels=command.id)
    harness.until(6).send("cancel", cancels=command.id)
    cancelled = harness.until(100).first("cancelled")
    assert (cancelled.time, cancelled.node, harness.score.recalls) == (40, "Q1", 1)
    assert harness.last().command_status == "cancelled"


def test_one_factor_of_noise_serves_a_whole_leg():
    conditions = ShiftConditions(noise=0.5)
    harness = terminal(conditions=conditions)
    harness.dispatch()
    arrival = next(s.time for s in harness.release(TO_CRANE).until(300).states() if s.node == "Q1")
    assert arrival == approx(40 * conditions.travel_factor("T1", False))


def test_a_broken_vehicle_stops_between_nodes_and_drives_on_once_repaired():
    harness = terminal(breakdowns={"T1": Breakdown(loaded=False, fraction=0.375, repair_s=300)})
    harness.dispatch()
    broken = harness.release(TO_CRANE).until(300).last()
    assert (broken.status, broken.command_status, broken.node, broken.x) == (
        "fault",
        "failed",
        "J",
        approx(15),
    )
    assert next(s.time for s in harness.until(400).states() if s.node == "Q1") == approx(340)


def test_a_battery_runs_flat_with_no_command():
    harness = terminal(soc=0.0005).release(TO_CRANE).until(100)
    assert (harness.score.flat, harness.last().status, harness.last().node) == (["AGV1"], "fault", "J")


def test_a_towed_vehicle_ends_on_a_free_node_with_no_numbers():
    ends = set()
    for seed in range(20):
        options = {"conditions": ShiftConditions(seed), "faults": faulty("towed", end=60)}
        harness = terminal("B1 B2", soc=0.5, energy=Energy(mode="charge"), **options).release("B1")
        harness.release("B2 J C1", "AGV2").send("charge", location="B1", until_soc=0.9)
        back = harness.until(61).last()
        assert (back.status, back.step, back.released) == ("ready", None, None)
        assert numbers(harness.release(back.node, first=5).last()) == (back.node, 5, 5)
        ends.add(back.node)
    assert {"B1", "C2", "Q1"} <= ends and ends.isdisjoint({"J", "C1"})


def test_a_node_is_free_once_the_next_is_reached():
    harness = terminal("B1 B2").release("B1 J C1").until(19).release("B2 J", "AGV2")
    assert conflicts(harness) == ["AGV2 was released to J, which has no room beside AGV1"]
    assert conflicts(terminal("B1 B2").release("B1 J C1").until(20).release("B2 J", "AGV2")) == []


@pytest.mark.parametrize(("positions", "count"), [(1, 1), (2, 0)])
def test_a_location_has_room_for_its_positions(positions, count):
    assert len(conflicts(terminal("B1 B2", corridor(B2=positions)).release("B1 J B2"))) == count


def test_vehicles_that_start_over_the_room_are_no_conflict():
    assert conflicts(terminal("B1 B1").release("B1 J C1").release("B1", "AGV2").until(50)) == []


def test_two_vehicles_against_each_other_are_a_conflict():
    site = lane_site({"B1": (0, 0), "Q1": (30, 0)}, "B1-Q1", {"B1": 2, "Q1": 2})
    harness = terminal("B1 Q1", site).release("B1 Q1").release("Q1 B1", "AGV2")
    assert conflicts(harness) == ["AGV2 was released over the lane from Q1 to B1, against AGV1"]
    assert conflicts(terminal("B1 B1", site).release("B1 Q1").release("B1 Q1", "AGV2")) == []


@pytest.mark.parametrize(
    ("start", "end", "clearance_m", "too_close_to"),
    [
        ((15, 20), (15, -20), 0, "the lane from B1 to Q1"),  # they cross
        ((15, 20), (15, 4), 5, "the lane from B1 to Q1"),
        ((15, 20), (15, 5), 5, None),
        ((-4, 20), (-4, -20), 5, "B1"),
        ((-4, 20), (-4, -20), 0, None),
    ],
)
def test_what_crosses_or_is_within_the_clearance_is_a_conflict(start, end, clearance_m, too_close_to):
    points = {"B1": (0, 0), "Q1": (30, 0), "B2": start, "B3": end}
    site = lane_site(points, "B1>Q1 B2>B3", clearance_m=clearance_m)
    found = conflicts(terminal("B1 B2", site).release("B1 Q1").release("B2 B3", "AGV2"))
    expected = f"AGV2 was released to the lane from B2 to B3, which is too close to AGV1 on {too_close_to}"
    assert found[:1] == ([expected] if too_close_to else [])


def test_a_lane_that_does_not_exist_is_a_conflict_and_is_not_driven():
    harness = terminal().release("B1 C1").until(50)
    assert conflicts(harness) == ["AGV1 was released over the lane from B1 to C1, which does not exist"]
    assert harness.last().node == "B1"


def test_a_release_cannot_be_changed():
    harness = terminal().release("B1 J B2").release("B1 J B3")
    assert conflicts(harness) == ["AGV1 was released to other nodes than before under the same numbers"]


@pytest.mark.parametrize(("time", "count"), [(5, 0), (10, 0), (15, 1), (60, 0)])
def test_a_closed_lane_is_a_conflict_once_that_is_known(time, count):
    harness = terminal(outages=(Outage("lane", ("J", "C1"), 10, 60),)).until(time).release("B1 J C1")
    harness.until(time + 8).release("B1 J C1").until(100)
    assert conflicts(harness) == ["AGV1 was released over the lane from J to C1, which is closed"] * count
    assert harness.last().node == "C1"


@pytest.mark.parametrize(("faults", "deadlocked"), [((), ["AGV1"]), (faulty("stuck", "AGV2"), [])])
def test_a_vehicle_that_is_never_released_is_a_deadlock_unless_another_cannot_move(faults, deadlocked):
    harness = terminal("B1 Q1", faults=faults)
    harness.dispatch()
    harness.until(4000).terminal.apply(
        [Alert(kind="vehicle_stalled", subject="AGV1", reason="waits", time=0)]
    )
    assert harness.terminal.over
    score = harness.terminal.close()
    assert (score.traffic_deadlock, len(score.false_alarms)) == (deadlocked, len(deadlocked))
    assert any("traffic deadlock" in problem for problem in score.problems()) == bool(deadlocked)


def test_a_stuck_vehicle_has_not_stalled_while_it_waits_for_a_release():
    harness = terminal(faults=faulty("stuck"))
    harness.dispatch()
    (stall,) = harness.until(500).release(TO_CRANE).until(600).terminal.close().stalls
    assert stall.waited_s == approx(100 - 40 - 20)


def test_a_hold_may_name_the_vehicle_in_the_way():
    harness = terminal("B1 Q1")
    harness.dispatch()
    assert harness.until(100).publish("held", reason="AGV2 blocks AGV1").score.false_holds == []
