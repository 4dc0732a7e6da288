"""Vehicles that go on reporting, and get nowhere."""

import pytest

from dispatcher.state.effects import Alert, TaskStatus
from dispatcher.state.events import LocationReported, Override, PickReleased, TaskCancelled
from tests.dispatcher.harness import START, Harness, task
from tests.dispatcher.strict_terminal import StrictTerminal, move


def with_frozen_vehicle(start, *faults):
    terminal = StrictTerminal(starts=(start, "B2", "B2"))
    terminal.fleet["V1"].faults = ("frozen", *faults)
    return terminal


@pytest.mark.parametrize(("start", "forecast_s"), [("B1", 10 + 30), ("QC1", 30)], ids=["on its way", "there"])
@pytest.mark.parametrize("faults", [(), ("deaf",)], ids=["obedient", "deaf"])
@pytest.mark.parametrize("one", [task(), move(1)], ids=["window", "paced"])
def test_a_stuck_vehicles_task_goes_to_another_within_two_minutes(start, forecast_s, faults, one):
    terminal = with_frozen_vehicle(start, *faults)
    terminal.expect(one)
    terminal.play(600)
    first, second = terminal.commands("dispatch")
    assert (first.vehicle, terminal.delivered) == ("V1", [one.id])
    assert second.time - first.time <= forecast_s + 120


def test_a_vehicle_that_never_moves_is_suspended_for_ever_longer():
    terminal = with_frozen_vehicle("B1")
    assert terminal.deliver(*(task(f"T{n}", earliest=START + 300 * n) for n in range(12)), within_s=4000)
    assert 2 <= sum(command.vehicle == "V1" for command in terminal.commands("dispatch")) <= 4
    assert terminal.alerts() - {("tasks_overdue", "")} == {("vehicle_suspended", "V1")}
    times = [e.time for e in terminal.effects if isinstance(e, Alert) and e.subject == "V1"]
    assert [round((times[n + 1] - times[n]) / 60) for n in (0, 2, 4)] == [2, 8, 30]


@pytest.mark.parametrize("sign", ["position", "charge"])
def test_a_slow_vehicle_keeps_its_task_while_it_shows_that_it_moves(harness, sign):
    command = harness.dispatched(task(origin="B1"))
    for step in range(1, 11):
        harness.answer(
            command,
            "accepted",
            **({"x": 6 * step, "y": 0} if sign == "position" else {"soc": 0.9 - step / 100}),
        )
        harness.wait(30)
    assert harness.record().vehicle == "near" and not harness.commands("cancel")


def test_a_vehicle_that_drives_in_circles_loses_its_task_in_the_end(harness):
    command = harness.dispatched(task(origin="B1"))
    for step in range(20):
        harness.answer(command, "accepted", x=100 * (step % 2), y=200)
        harness.wait(30)
    assert harness.commands("cancel")[0].cancels == command.id


def test_the_only_vehicle_keeps_its_task_and_the_operator_is_told():
    terminal = StrictTerminal(starts=("B1",))
    terminal.fleet["V1"].faults = ("frozen",)
    terminal.offer(task())
    terminal.play(400)
    assert [alert.kind for alert in terminal.core.alerts()] == ["vehicle_stalled", "tasks_overdue"]
    assert terminal.record().reason == "overdue: V1 makes no progress on its way to fetch T1"
    terminal.fleet["V1"].faults = ()
    terminal.play(200)
    assert terminal.delivered == ["T1"] and not terminal.core.alerts()
    assert sum(isinstance(effect, Alert) and not effect.active for effect in terminal.effects) == 2


def jammed_with_a_load():
    terminal = StrictTerminal(starts=("QC1", "SW1"))
    terminal.offer(task())
    while terminal.record().status != "loaded":
        terminal.play(5)
    terminal.fleet["V1"].faults = ("frozen",)
    return terminal


def test_the_next_task_does_not_wait_for_a_vehicle_that_is_jammed_with_a_load():
    terminal = jammed_with_a_load()
    assert terminal.deliver(task("T2", "B2", "QC2", earliest=START + 200), within_s=450)
    terminal.play(60)
    assert (terminal.record().status, terminal.record().vehicle) == ("held", "V1")
    assert ("vehicle_stalled", "V1") in terminal.alerts()
    terminal.fleet["V1"].faults = ()
    terminal.play(60)
    assert terminal.history()[-3:] == ["held", "loaded", "done"]


@pytest.mark.parametrize("cause", ["window", "pause"])
def test_a_vehicle_that_has_to_wait_is_not_stalled(cause):
    harness = Harness(lead_s=400)
    harness.report("near")
    harness.report("far", location="QC2")
    harness.dispatched(task(earliest=START + 400 * (cause == "window")))
    if cause == "pause":
        harness.handle(LocationReported(location="QC1", time=START, ready_at=START + 400))
    harness.wait(490)
    assert not harness.commands("cancel") and harness.alerts() <= {("tasks_overdue", "")}
    harness.wait(30)
    assert harness.commands("cancel")


def test_time_in_which_the_dispatcher_was_down_is_no_lack_of_progress(harness):
    harness.dispatched(task(origin="B1"))
    harness.now += 3600
    harness.restart()
    harness.wait(50)
    assert not harness.commands("cancel")
    harness.wait(20)
    assert harness.commands("cancel")


@pytest.mark.parametrize(
    ("override", "within_s"),
    [
        (Override(action="withdraw", vehicle="V1"), 25),
        (Override(action="pin", task_id="T1", vehicle="V2"), 25),
        (Override(action="release", task_id="T1"), 5),
        (Override(action="retire", vehicle="V1"), 5),
    ],
    ids=lambda value: getattr(value, "action", ""),
)
def test_an_operator_can_force_a_task_from_a_vehicle_that_ignores_cancels(override, within_s):
    terminal = with_frozen_vehicle("B1", "deaf")
    terminal.offer(task())
    terminal.play(10)
    terminal.handle(override)
    terminal.play(within_s)
    assert terminal.record().vehicle in ("V2", "V3")


def test_a_load_that_an_operator_releases_stays_held_until_it_is_queued_again():
    terminal = jammed_with_a_load()
    terminal.handle(Override(action="release", task_id="T1"))
    terminal.play(30)
    assert terminal.record().status == "held"
    terminal.handle(Override(action="requeue", task_id="T1"))
    terminal.play(500)
    assert (terminal.record().status, terminal.record().vehicle) == ("done", "V2")


def test_a_cancel_takes_effect_although_its_vehicle_is_stuck_and_deaf():
    terminal = with_frozen_vehicle("B1", "deaf")
    terminal.offer(task())
    terminal.play(10)
    terminal.handle(TaskCancelled("T1"))
    terminal.play(120)
    assert terminal.record().status == "cancelled"


@pytest.mark.parametrize(
    ("answer", "ends"), [("loaded", ("loaded", "near")), ("cancelled", ("assigned", "far"))]
)
def test_a_task_whose_pick_is_released_waits_for_its_vehicles_word(harness, answer, ends):
    command = harness.dispatched()
    harness.handle(PickReleased("near", command.id))
    harness.report("near", status="offline")
    harness.wait(85, quiet=["near"])
    assert harness.record().status == "assigned" and not harness.commands("cancel")
    harness.wait(300, quiet=["near"])
    assert harness.record().reason == "near is out of reach, and may have picked it up"
    assert len(harness.commands("dispatch")) == 1
    harness.handle(Override(action="withdraw", vehicle="near"))
    harness.answer(command, answer, status="ready")
    harness.tick()
    assert (harness.record().status, harness.record().vehicle) == ends


def test_the_sender_is_told_once_why_a_task_is_overdue():
    harness = Harness()
    harness.report("V", status="fault")
    harness.offer(task())
    harness.wait(355)
    assert harness.history() == ["accepted"]
    harness.wait(600)
    _, told = [effect for effect in harness.effects if isinstance(effect, TaskStatus)]
    assert (told.status, told.reason) == (
        "accepted",
        "overdue: no vehicle can take it (V: its status is fault)",
    )
    assert harness.alerts() == {("tasks_overdue", "")}


def test_a_vehicle_that_goes_to_and_fro_loses_its_task(harness):
    command = harness.dispatched(task(origin="B1"))
    for step in range(20):
        harness.answer(command, "accepted", location=("B2", "QC2")[step % 2])
        harness.wait(30)
    assert harness.commands("cancel")[0].cancels == command.id


def test_no_second_vehicle_is_sent_while_the_first_may_be_in_mid_lift(harness):
    command = harness.dispatched(task(origin="B1"))
    harness.wait(10)
    harness.answer(command, "accepted", location="B1")
    harness.wait(300)
    assert harness.record().status == "assigned" and ("vehicle_stalled", "near") in harness.alerts()
    harness.wait(150)
    assert harness.record().reason == "near did not answer its recall, and may have picked it up"
    harness.answer(command, "loaded")
    assert harness.record().status == "loaded" and len(harness.commands("dispatch")) == 1


def test_a_pick_up_that_is_said_to_be_under_way_is_given_ten_minutes(harness):
    harness.answer(harness.dispatched(), "accepted", handing_over=True)
    harness.wait(600)
    assert not harness.commands("cancel") and ("vehicle_stalled", "near") in harness.alerts()
    harness.wait(60)
    assert harness.commands("cancel")


class TerminalWithSlowCrane(StrictTerminal):
    """QC1 takes one vehicle at a time, though no task has a queue and no cycle is configured."""

    def _begins(self, one, location):
        waiting = [
            agv for agv in self.fleet.values() if agv.location == location and agv.status == "accepted"
        ]
        if location != "QC1":
            return True
        if (
            self.now < self.free_at[location]
            or min(waiting, key=lambda agv: agv.arrives_at).command.task != one
        ):
            return False
        self.free_at[location] = self.now + self.cycle_s
        return True


def test_vehicles_that_stand_in_line_at_a_crane_are_not_stalled():
    terminal = TerminalWithSlowCrane(starts=("B1",) * 4, cycle_s=120)
    assert terminal.deliver(*(task(f"T{n}") for n in range(4)), within_s=600)
    assert not terminal.commands("cancel")


def test_a_crane_that_stops_without_notice_is_blamed_and_the_other_is_served():
    terminal = TerminalWithSlowCrane(starts=("B1",) * 3, cycle_s=30)
    terminal.free_at["QC1"] = START + 1800
    stopped = [task(f"A{n}", earliest=START + 100 * n) for n in range(4)]
    terminal.offer(*stopped)
    assert terminal.deliver(
        *(task(f"B{n}", "QC2", earliest=START + 200 * n) for n in range(1, 6)), within_s=1150
    )
    assert ("pickups_failed", "QC1") in terminal.alerts()
    assert terminal.deliver(*stopped, within_s=1400)
    assert (
        not any(kind == "vehicle_suspended" for kind, _ in terminal.alerts()) and not terminal.core.alerts()
    )


def test_the_task_behind_a_load_that_its_crane_does_not_take_is_explained():
    terminal = StrictTerminal(starts=("B1",))
    terminal.expect(move(1, load=True), move(2, load=True))
    terminal.free_at["QC1"] = START + 9000
    terminal.play(400)
    assert terminal.record("QC1-2").reason == "overdue: its crane has not taken QC1-1 from V1 yet"
    terminal.free_at["QC1"] = 0
    terminal.handle(Override(action="pause"))
    terminal.play(500)
    assert terminal.record("QC1-2").reason == "overdue: dispatching is paused"


def test_a_working_vehicle_whose_crane_begins_as_it_is_recalled_keeps_its_task(harness):
    harness.answer(harness.dispatched(task("T0", destination="QC1")), "done")
    command = harness.dispatched()
    while not harness.commands("cancel"):
        harness.wait(5)
    harness.wait(35)
    harness.answer(command, "loaded")
    assert harness.history() == ["accepted", "assigned", "loaded"]
