"""Each check of the promise passes a scripted dispatcher that keeps it, and fails one that does not."""

import pytest
from pytest import approx

from adapters.simulator.world.disturbances import Breakdown, Outage
from dispatcher.state.effects import Alert, Refusal
from tests.adapters.simulator.harness import SimulatorHarness, faulty, paced
from tests.support.builders import task, vehicle

TWO = (vehicle(location="QC2"), vehicle("AGV2"))


def test_a_load_that_is_jammed_for_good_ends_the_shift_once_held_and_its_crane_goes_on():
    loads = [paced(f"T{n}", "B1", "QC1", seq=n) for n in (1, 2)]
    harness = SimulatorHarness(TWO, loads, faults=faulty("jammed"))
    harness.dispatch("T1")
    harness.dispatch("T2", "AGV2")
    assert harness.until(600).score.done == 0
    harness.publish("held", reason="AGV1 does not move").until(700).publish("done", "T2")
    assert harness.terminal.over
    score = harness.terminal.close()
    assert (score.held, score.done, score.problems()) == (["T1"], 1, [])


def test_a_shift_goes_on_while_a_held_load_may_move_again():
    harness = SimulatorHarness(faults=faulty("jammed", end=500))
    harness.dispatch()
    assert not harness.until(200).publish("held", reason="AGV1 does not move").until(400).terminal.over
    assert harness.until(700).publish("done").terminal.close().problems() == []


@pytest.mark.parametrize(
    ("kind", "attempts", "reason", "untrue"),
    [
        ("jammed", 1, "AGV1 does not move", None),
        ("jammed", 1, None, "no reason is given"),
        ("jammed", 1, "AGV2 does not move", "AGV2 was never sent for it"),
        ("slow", 1, "AGV1 does not move", "nothing keeps AGV1 from delivering it"),
        ("failing", 5, "5 attempts to pick it up failed", None),
        ("failing", 5, "6 attempts to pick it up failed", "5 attempts failed"),
        ("failing", 3, "3 attempts to pick it up failed", "AGV2 is sound and has not tried"),
        ("failing", 0, "it cannot be done", "0 attempts failed"),
    ],
)
def test_the_reason_of_a_hold_must_be_true(kind, attempts, reason, untrue):
    harness = SimulatorHarness([vehicle(), vehicle("AGV2")], faults=faulty(kind))
    for _ in range(attempts):
        harness.dispatch()
    score = harness.until(200).publish("held", reason=reason).until(210).terminal.close()
    assert score.false_holds == ([f"T1 ({reason}): {untrue}"] if untrue else [])
    assert (score.held, score.never_done) == (([], ["T1"]) if untrue else (["T1"], []))


def test_a_container_on_a_jammed_vehicle_must_not_be_fetched_again():
    harness = SimulatorHarness([vehicle(), vehicle("AGV2")], faults=faulty("jammed"))
    harness.dispatch()
    harness.until(100).dispatch(vehicle="AGV2")
    assert "containers fetched twice (1): T1" in harness.until(200).terminal.close().problems()


@pytest.mark.parametrize(("orders", "found"), [(5, []), (6, ["ordered in vain (1): T1 to AGV1, 6 times"])])
def test_a_task_may_go_to_one_vehicle_five_times_in_vain(orders, found):
    harness = SimulatorHarness(faults=faulty("failing", end=10))
    for _ in range(orders):
        harness.terminal.apply([harness.dispatch()])  # a repeat is no order
    harness.until(10).dispatch()
    assert harness.until(200).terminal.close().shortfalls() == found


@pytest.mark.parametrize("kind", ["cannot-swap", "rebooting"])
def test_a_swap_that_the_vehicle_spoils_counts_against_the_vehicle(kind):
    harness = SimulatorHarness([vehicle(soc=0.3)], faults=faulty(kind))
    harness.send("swap", location="SW1")
    assert harness.until(30).score.in_vain == {"swap to AGV1": 1}


@pytest.mark.parametrize(("earliest", "runs_out"), [(0, 200 + 30), (400, 400 + 30)])
@pytest.mark.parametrize("waited_s", [110, 130])
def test_a_stall_is_timed_from_the_end_of_the_nominal_pick_up(earliest, runs_out, waited_s):
    harness = SimulatorHarness(TWO, [task(earliest=earliest)], faults=faulty("stuck"))
    command = harness.dispatch()
    harness.until(runs_out + 60).send("cancel", cancels=command.id)
    harness.until(runs_out + waited_s).dispatch(vehicle="AGV2")
    (stall,) = harness.score.stalls
    assert (stall.vehicle, stall.recalled_s, stall.waited_s) == ("AGV1", approx(60), approx(waited_s))
    assert bool(harness.score.shortfalls()) == (waited_s > 120)


def test_a_recalled_task_waits_for_no_vehicle_once_its_crane_is_out_of_service():
    harness = SimulatorHarness(TWO, faults=faulty("stuck"), outages=(Outage("crane", ("QC1",), 300, 900),))
    command = harness.dispatch()
    harness.until(290).send("cancel", cancels=command.id)
    assert [stall.waited_s for stall in harness.until(800).terminal.close().stalls] == [approx(70)]


def test_a_stall_begins_only_when_the_crane_is_ready_for_the_task():
    moves = [paced(f"T{n}", seq=n) for n in (1, 2)]
    harness = SimulatorHarness([vehicle(), vehicle("AGV2")], moves, faults=faulty("frozen"))
    harness.dispatch("T2")
    harness.until(500).dispatch("T1", "AGV2")
    ready_at = max(500 + 90, harness.terminal.world.cranes.ready_at("QC1"))
    (stall,) = harness.until(1000).terminal.close().stalls
    assert stall.waited_s == approx(1000 - ready_at - 30, abs=5)


@pytest.mark.parametrize(("recalled", "excused"), [(True, True), (False, False)])
def test_a_lack_of_free_vehicles_excuses_a_stall_only_after_a_recall(recalled, excused):
    tasks = [task(), task("T2", earliest=2000)]
    harness = SimulatorHarness(TWO, tasks, faults=faulty("stuck"))
    command = harness.dispatch()
    harness.dispatch("T2", "AGV2")
    if recalled:
        harness.until(290).send("cancel", cancels=command.id)
    (stall,) = harness.until(600).terminal.close().stalls
    assert (stall.waited_s, stall.no_vehicle_free) == (approx(370), excused)


@pytest.mark.parametrize("move", [task(latest=60), paced("T1", seq=1, earliest=60)])
@pytest.mark.parametrize(
    ("reason_at", "end", "unexplained"), [(365, 500, []), (400, 500, ["T1"]), (380, 380, [])]
)
def test_an_overdue_task_needs_a_reason_in_time(move, reason_at, end, unexplained):
    harness = SimulatorHarness(tasks=[move]).publish("accepted")
    harness.until(reason_at).publish("accepted", reason="no vehicle is free" if end > reason_at else None)
    assert harness.until(end).terminal.close().unexplained == unexplained


def test_an_alert_is_false_until_its_subject_has_had_a_fault():
    faults = faulty("no-current", "B1", start=100, end=150) + faulty("noisy-soc", "AGV2")
    harness = SimulatorHarness(TWO, faults=faults, breakdowns={"T1": Breakdown(False, 0.1, 60)})

    def alert(subject, active=True):
        kind = "recharge_failed" if subject == "B1" else "vehicle_stalled"
        harness.terminal.apply([Alert(kind=kind, subject=subject, reason="x", time=0, active=active)])

    alert("B1")
    alert("B1", active=False)
    harness.dispatch()
    harness.until(200)
    for subject in ("B1", "B1", "AGV1", "AGV2"):
        alert(subject)
    assert harness.score.false_alarms == ["recharge_failed B1: x", "vehicle_stalled AGV2: x"]
    assert harness.score.alerts == {"recharge_failed": 2, "vehicle_stalled": 2}


@pytest.mark.parametrize(("answer", "breaches"), [("rejected", 1), ("done", 2)])
def test_an_id_that_is_used_again_must_be_rejected_and_only_it_may_be_refused(answer, breaches):
    harness = SimulatorHarness(faults=faulty("reused-id", "T1"))
    harness.dispatch()
    harness.until(200).states()
    (again,) = harness.publish("done").terminal.take_events()
    assert (again.task.id, again.task.origin) == ("T1", "B1")
    harness.terminal.apply([Refusal("task T1: another move"), Refusal("task T12: another move")])
    score = harness.publish(answer, reason="another move").until(220).terminal.close()
    assert len(score.breaches) == breaches


@pytest.mark.parametrize(("cancelled_at", "breaches"), [(1, 1), (60, 0)])
def test_a_cancel_may_be_refused_only_after_the_pick_up(cancelled_at, breaches):
    harness = SimulatorHarness(cancellations={"T1": cancelled_at})
    harness.dispatch()
    harness.until(cancelled_at + 1).terminal.apply([Refusal("task T1: too late to cancel: it is loaded")])
    assert len(harness.score.breaches) == breaches
