"""The rule that plans for busy vehicles and swaps early."""

from dataclasses import replace

import pytest

from adapters.files.instances import Scenario
from adapters.simulator.baselines.assignment import AssignmentDispatcher
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import SWAP_WORTHS, new_simulation, simulate
from adapters.simulator.world.conditions import ShiftConditions
from solver.model.site import Location
from tests.support.builders import FLEET, LOCATIONS, locations_with, problem, site, task, vehicle

# B3 lies beside the station.
SWAPPING = site((*LOCATIONS, Location("B3", "yard", 390, 100)), mode="swap", may_swap_below=0.6)


def scenario_of(vehicles, tasks, on=None):
    return Scenario("test", problem(vehicles, tasks, on), {each.id: 0.0 for each in tasks})


def play(scenario, worth=0.4, look_ahead_s=900, conditions=None):
    simulation = new_simulation(scenario, conditions or ShiftConditions())
    order = simulation.world.cranes.order
    return simulation.play(AssignmentDispatcher(scenario.problem.site, order, look_ahead_s, worth))


def work(score):
    """What each vehicle did, in order."""
    return {
        name: [span.label for span in spans if span.activity in ("loaded", "swap")]
        for name, spans in score.timeline.items()
    }


@pytest.mark.parametrize(("earliest", "expected"), [(200, (["T1", "T2"], [])), (80, (["T1"], ["T2"]))])
def test_a_task_waits_for_a_busy_vehicle_only_if_that_will_be_in_time(earliest, expected):
    """The one that does T1 is free at B1 after 150 s. The other needs 100 s to get there."""
    fleet = [vehicle("A"), vehicle("B")]
    tasks = [task("T1", "QC1", "B1"), task("T2", "B1", "QC1", earliest, latest=earliest + 50)]
    score = play(scenario_of(fleet, tasks, site(mode="swap")))
    assert (sorted(work(score).values()), score.delay_s) == (sorted(expected), 0)


@pytest.mark.parametrize(
    ("location", "soc", "worth", "swaps"),
    [("B3", 0.55, 0.4, 1), ("B3", 0.55, 0, 0), ("B3", 0.65, 0.4, 0), ("QC1", 0.55, 0.4, 0)],
)
def test_a_vehicle_swaps_early_only_near_the_station_and_if_the_model_allows(location, soc, worth, swaps):
    tasks = [task("T1", location, "B1", 700)]
    score = play(scenario_of([vehicle("A", location, soc)], tasks, SWAPPING), worth)
    assert (score.swaps, score.problems()) == (swaps, [])


def test_a_vehicle_does_not_swap_early_if_its_task_would_be_late():
    score = play(scenario_of([vehicle("A", "B3", 0.55)], [task("T1", "B3", "B1", 100)], SWAPPING))
    assert (score.swaps, score.delay_s) == (0, 0)


def test_the_low_vehicle_gets_the_task_that_ends_near_the_station():
    fleet = [vehicle("LOW", "QC1", 0.5), vehicle("FULL", "QC1")]
    tasks = [task("AWAY", "QC1", "B1"), task("THERE", "QC1", "B3")]
    assert work(play(scenario_of(fleet, tasks, SWAPPING))) == {"LOW": ["THERE"], "FULL": ["AWAY"]}


@pytest.mark.parametrize(("spare", "start"), [([], 350), ([vehicle("SPARE", "SW1")], 100)])
def test_the_last_idle_vehicle_does_not_queue_behind_a_move_that_has_none(spare, start):
    """FIRST is kept for A, which is free at its block after 350 s. B stands where SECOND is."""
    first = task("FIRST", "B2", "QC1", 350, queue="QC1", seq=1)
    second = task("SECOND", "B1", "QC1", 100, latest=800, queue="QC1", seq=2)
    fleet = [vehicle("A", "QC1"), vehicle("B", "B1"), *spare]
    score = play(scenario_of(fleet, [task("T1", "QC1", "B2"), first, second], site(mode="swap")))
    assert [(s.label, round(s.start, -1)) for s in score.timeline["B"] if s.activity == "loaded"] == [
        ("SECOND", start)
    ]


def test_it_plays_at_its_best_settings_and_beats_the_simple_rules():
    shift = generate_shift(ShiftSpec(cranes=2, hours=0.5, profile="paper", mode="swap", seed=0))
    best = simulate(shift, "assignment", ShiftConditions())
    worth = best.rule_settings["swap_worth"]
    tried = {each: play(shift, each).avoidable for each in SWAP_WORTHS}
    assert tried[worth] == min(tried.values()) < tried[SWAP_WORTHS[0]]
    assert best.avoidable == play(shift, worth, best.look_ahead_s).avoidable < tried[worth]
    assert best.avoidable < 0.9 * simulate(shift, "matching", ShiftConditions()).avoidable


def test_a_vehicle_that_was_recalled_gets_work_again():
    tasks = [task(f"T{n}", "QC2", "B1", 600 * n) for n in range(1, 7)]
    shift = scenario_of([vehicle()], tasks, site(mode="swap"))
    score = play(shift, conditions=ShiftConditions(cancellations=0.5))
    assert (score.recalls > 0, score.problems()) == (True, [])


def test_a_heavy_load_does_not_take_the_only_able_vehicle_from_a_more_urgent_task():
    """The heavy load is where that vehicle stands, and cannot be planned after the light one."""
    types = replace(FLEET, max_load_kg=30_000, types={"heavy": FLEET})
    on = site(locations_with("SW1", batteries=0), fleet=types, mode="swap", reserve=0.3)
    fleet = [vehicle("HEAVY", type="heavy"), vehicle("TOO_LOW", soc=0.3)]
    tasks = [task("URGENT", "B1", "QC1", 100), task("LATER", "QC1", "B1", 700, weight_kg=50_000)]
    score = play(scenario_of(fleet, tasks, on))
    assert (work(score)["HEAVY"], score.delay_s) == (["URGENT", "LATER"], 0)
