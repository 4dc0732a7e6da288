"""How each kind of fault behaves. On the test site 100 m take 100 s and 1% of the battery."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from pytest import approx

from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import new_simulation
from adapters.simulator.world.conditions import ShiftConditions
from adapters.simulator.world.disturbances import YEAR_S, Announcement, draw_disturbances
from adapters.simulator.world.fault_kinds import FAULT_KINDS
from dispatcher.state.events import LocationReported, TaskOffered
from tests.adapters.simulator.harness import SimulatorHarness, faulty
from tests.support.builders import locations_with, site, task, vehicle


def offers(harness) -> list[TaskOffered]:
    harness.states()
    return [event for event in harness.news if isinstance(event, TaskOffered)]


@pytest.mark.parametrize(
    ("kind", "x", "progress", "done_at"),
    [
        ("stuck", 150, "accepted", 1000 + 150 + 150),
        ("frozen", 0, "accepted", 1000 + 150),
        ("jammed", 0, "loaded", 1000 + 120),
    ],
)
def test_a_vehicle_stands_and_says_ready_until_its_fault_passes(kind, x, progress, done_at):
    harness = SimulatorHarness([vehicle(location="QC2")], faults=faulty(kind, start=50, end=1000))
    harness.dispatch()
    state = harness.until(990).last()
    assert (state.x, state.y, state.status, state.command_status) == (approx(x), 0, "ready", progress)
    assert harness.until(1400).first("done").time == approx(done_at)


def test_a_slow_vehicle_takes_five_times_as_long_to_drive():
    harness = SimulatorHarness(faults=faulty("slow"))
    harness.dispatch()
    assert harness.until(600).first("done").time == approx(30 + 500 + 20)


@pytest.mark.parametrize(("kind", "answer"), [("stuck", "cancelled"), ("deaf", "accepted")])
def test_only_a_deaf_vehicle_ignores_a_cancel_and_it_does_not_drive_off_later(kind, answer):
    harness = SimulatorHarness([vehicle(), vehicle("AGV2")], faults=faulty(kind, end=400))
    harness.send("cancel", cancels=harness.dispatch().id)
    harness.dispatch(vehicle="AGV2")
    assert harness.until(390).last().command_status == answer
    assert harness.until(900).last().command_status == "cancelled"
    assert (harness.score.done, harness.score.breaches, harness.score.fetched_twice) == (1, [], [])


@pytest.mark.parametrize(("kind", "dispatch"), [("failing", "failed"), ("cannot-swap", "accepted")])
def test_a_vehicle_fails_orders_and_stays_ready(kind, dispatch):
    harness = SimulatorHarness([vehicle(soc=0.3)], faults=faulty(kind))
    harness.send("swap", location="SW1")
    assert (harness.last().command_status, harness.last().status) == ("failed", "ready")
    harness.dispatch()
    assert (harness.last().command_status, harness.score.breaches) == (dispatch, [])


def test_a_rebooting_vehicle_forgets_its_command_unless_it_is_loaded():
    harness = SimulatorHarness([vehicle(location="QC2")], faults=faulty("rebooting"))
    harness.dispatch()
    state = harness.until(50).last()
    assert (state.time, state.x, state.command_id) == (40, approx(180), None)
    loaded = SimulatorHarness(tasks=[task(pickup_s=5)], faults=faulty("rebooting"))
    loaded.dispatch()
    assert loaded.until(130).first("done").time == 125


def test_a_towed_vehicle_leaves_its_charger_to_another_and_still_names_the_charge():
    fleet = [vehicle(name, "B1", 0.5) for name in ("AGV1", "AGV2")]
    one_charger = site(locations_with("B1", chargers=1))
    harness = SimulatorHarness(fleet, on=one_charger, faults=faulty("towed", end=100))
    for name in ("AGV1", "AGV2"):
        harness.send("charge", name, location="B1", until_soc=0.9)
    assert (harness.until(90).last().status, harness.last("AGV2").charging) == ("manual", True)
    state = harness.until(110).last()
    assert (state.status, state.command_status, state.location != "B1") == ("ready", "accepted", True)
    harness.send("cancel", cancels="c1")
    assert harness.last().command_status == "cancelled"


@pytest.mark.parametrize(("kind", "wills"), [("radio-gaps", 0), ("disconnecting", 1)])
def test_a_vehicle_drives_on_through_a_gap_in_its_link(kind, wills):
    harness = SimulatorHarness(faults=faulty(kind))
    radio, terminal = harness.terminal.vehicles["AGV1"].radio, harness.terminal
    command = harness.send("park", location="SW1")
    while radio.has_link:
        harness.until(terminal.now + 1)
    heard = len(harness.states())
    harness.send("cancel", cancels=command.id)
    while not radio.has_link:
        harness.until(terminal.now + 1)
    *in_the_gap, back = harness.states()[heard:]
    assert [state.status for state in in_the_gap] == ["offline"] * wills
    assert (back.status, back.command_status, back.x) == ("ready", "accepted", approx(back.time))


@pytest.mark.parametrize(
    ("kind", "place", "progress"),
    [
        ("failing-charger", "B1", "failed"),
        ("no-current", "B1", "accepted"),
        ("failing-station", "SW1", "failed"),
        ("endless-swap", "SW1", "accepted"),
    ],
)
def test_a_broken_place_gives_no_energy_and_is_not_announced(kind, place, progress):
    order = "swap" if place == "SW1" else "charge"
    harness = SimulatorHarness([vehicle(location=place, soc=0.3)], faults=faulty(kind, place, end=1000))
    harness.send(order, location=place, until_soc=0.32)
    assert (harness.until(990).last().command_status, harness.last().soc) == (progress, 0.3)
    assert not any(isinstance(event, LocationReported) for event in harness.news)
    assert harness.score.in_vain == {f"{order} at {place}": 1}
    if progress == "failed":
        harness.until(1000).send(order, location=place, until_soc=0.32)
    assert harness.until(1400).last().command_status == "done"


def readings(kind, soc) -> list[float]:
    return [s.soc for s in SimulatorHarness([vehicle(soc=soc)], faults=faulty(kind)).until(900).states()]


def test_sensors_misread_the_charge():
    assert set(readings("coarse-soc", 0.83)) == {0.85}
    assert (set(readings("overfull-soc", 1.0)), set(readings("overfull-soc", 0.9))) == ({1.004}, {0.9})
    assert 0.01 < max(abs(soc - 0.8) for soc in readings("noisy-soc", 0.8)) <= 0.02
    wild = readings("wild-soc", 0.9)
    assert min(wild) <= 0.6
    assert all(0.9 in pair for pair in pairwise(wild))


def test_a_wild_reading_does_not_excuse_a_swap():
    harness = SimulatorHarness([vehicle(location="SW1", soc=0.9)], faults=faulty("wild-soc"))
    while harness.last().soc == 0.9:
        harness.until(harness.terminal.now + 1)
    harness.send("swap", location="SW1")
    assert "asks for a swap at a charge of 0.90" in harness.score.breaches[0]


def test_a_sender_moves_latest_by_a_second_every_15_s_and_other_revisions_still_count():
    slip = Announcement(50.0, task(latest=200), rev=1)
    harness = SimulatorHarness(
        faults=faulty("creeping-latest", "T1"), offers=(Announcement(0.0, task()), slip)
    )
    latest = {offer.rev: offer.task.latest for offer in offers(harness.until(61))}
    assert latest == {0: 60, 1: 61, 2: 62, 3: 63, 4: 200, 5: 201}


def test_a_sender_revises_a_held_task_once():
    harness = SimulatorHarness(faults=faulty("jammed") + faulty("revising-held", ""))
    harness.dispatch()
    harness.publish("assigned").until(200).publish("held", reason="AGV1 stands").publish("held")
    assert [offer.rev for offer in offers(harness.until(300))] == [0, 1]


def test_each_kind_is_drawn_and_documented():
    shift = generate_shift(ShiftSpec(cranes=2, hours=0.2, lanes=True))
    schedules = [draw_disturbances(shift, ShiftConditions(seed, misbehaving=0.5)) for seed in range(30)]
    faults = [fault for schedule in schedules for fault in schedule.faults]
    assert {fault.kind for fault in faults} == set(FAULT_KINDS)
    assert (
        len({(f.start == shift.start, f.end == float("inf")) for f in faults if f.target == "vehicle"}) == 4
    )
    page = (Path(__file__).parents[4] / "docs" / "simulator.md").read_text(encoding="utf-8")
    assert [kind for kind in FAULT_KINDS if f"`{kind}`" not in page] == []


@pytest.mark.parametrize(
    ("mode", "chargers", "stations"), [("swap", 0, 0), ("charge", 7, 0), ("hybrid", 7, 1)]
)
def test_a_way_to_recharge_remains(mode, chargers, stations):
    shift = generate_shift(ShiftSpec(cranes=2, hours=0.2, mode=mode))
    struck = Counter(f.target for f in draw_disturbances(shift, ShiftConditions(misbehaving=1)).faults)
    assert (struck["vehicle"], struck["charger"], struck["station"]) == (6, chargers, stations)


def test_faults_leave_the_other_disturbances_as_they_are():
    shift = generate_shift(ShiftSpec(cranes=2, hours=0.5))
    plain = ShiftConditions(breakdowns=0.2, late=0.2, outages=3)
    without = draw_disturbances(shift, plain)
    drawn = draw_disturbances(shift, replace(plain, misbehaving=0.5, faults=("stuck",)))
    assert (len(drawn.faults), without.faults) == (3, ())
    assert replace(drawn, faults=(), order=without.order) == without


def start_of(kind):
    """A shift with one kind of fault, just after that has begun, and the fault."""
    shift = generate_shift(ShiftSpec(cranes=1, hours=0.2, lanes=True))
    conditions = ShiftConditions(misbehaving=1, faults=(kind,))
    (fault,) = draw_disturbances(shift, conditions).faults
    simulation = new_simulation(shift, conditions)
    simulation.world.env.run(fault.start + 1)
    return simulation, fault


def test_the_only_station_is_cut_off_for_a_while():
    simulation, fault = start_of("closed-approach")
    roads = simulation.world.roads
    assert roads.metres("SW1", "QC1") < roads.metres("QC1", "SW1") == float("inf")
    simulation.world.env.run(fault.end + 1)
    assert not roads.closed


def test_only_the_first_report_of_a_crane_is_dated_a_year_ahead():
    simulation, fault = start_of("future-report")
    simulation.world.env.run(fault.end + 1)
    first, *later = (event for event in simulation.take_events() if isinstance(event, LocationReported))
    assert (first.in_service, first.time) == (False, approx(fault.start + YEAR_S))
    assert (later[-1].in_service, max(report.time for report in later) < YEAR_S) == (True, True)
