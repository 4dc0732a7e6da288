"""`generate`, `simulate` and `compare`, as a user calls them."""

import json
from collections import Counter
from itertools import groupby

import pytest
from pytest import approx

from adapters.cli.shift_options import PolicyName
from adapters.files.instances import read_scenario
from adapters.simulator.comparison import Variant, vary
from adapters.simulator.policies import CALL_RULES, DISPATCHER, WINDOW_RULES, ZONES
from adapters.simulator.scoring.estimates import estimate
from solver.model.problem import is_paced


@pytest.fixture
def run(cli):
    return lambda line: cli(*line.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, run):
    run("generate --out shift.json --cranes 2 --hours 0.3")
    run("generate --out call.json --cranes 2 --moves 10")
    return tmp_path


def test_every_policy_can_be_named():
    assert list(PolicyName) == [DISPATCHER, *WINDOW_RULES, *CALL_RULES, ZONES]


def test_a_generated_shift_has_the_size_and_kind_asked_for(run, folder):
    run("generate --out big.json --cranes 12 --hours 2 --vehicles 40 --mode SWAP --lanes --ordered --seed 4")
    shift = read_scenario(folder / "big.json")
    site, tasks = shift.problem.site, shift.problem.tasks
    kinds = [place.kind for place in site.terminal.locations]
    assert [kinds.count(kind) for kind in ("quay", "yard", "swap")] == [12, 48, 2]
    assert (len(shift.problem.vehicles), site.energy.mode, bool(site.terminal.lanes)) == (40, "swap", True)
    assert len(tasks) == approx(12 * 2 * 29, rel=0.1)
    assert all(task.queue in (task.origin, task.destination) for task in tasks)
    assert all(0 <= shift.announced[task.id] < task.earliest for task in tasks)


def test_a_seed_repeats_a_generated_shift(run, folder):
    for seed in (0, 1):
        run(f"generate --out {seed}.json --cranes 2 --hours 0.3 --seed {seed}")
    assert (
        (folder / "1.json").read_text()
        != (folder / "0.json").read_text()
        == (folder / "shift.json").read_text()
    )


@pytest.mark.parametrize("mode", ["hybrid", "swap", "charge"])
def test_the_dispatcher_plays_a_shift_in_each_mode(run, folder, mode):
    run(f"generate --out m.json --cranes 1 --hours 1 --vehicles 4 --profile paper --mode {mode} --blocks 12")
    result = run("simulate m.json --set dispatch.search_iterations=20 --out o.json --report r.html")
    score = json.loads((folder / "o.json").read_text())
    assert (result.code, score["done"]) == (0, score["tasks"]), result.err
    assert score["avoidable"] == approx(0.8 * score["empty_kwh"] + 0.2 * score["delay_s"])
    assert f"{score['avoidable']:,.1f}" in result.out
    assert "nearest" in (folder / "r.html").read_text()


def test_a_new_configuration_plays_a_work_list_with_calendar_times(run, folder):
    run("init")
    rows = [f"T{n};QC1;B{n};2031-03-01 08:0{2 * n}Z;2031-03-01 08:0{2 * n + 1}Z" for n in (1, 2, 3)]
    (folder / "list.csv").write_text("\n".join(["id;from;to;earliest;latest", *rows]))
    result = run("simulate terminal.toml --tasks list.csv")
    assert (result.code, "3 of 3" in result.out) == (0, True), result.err


def test_a_task_with_a_stray_date_is_refused_and_not_waited_for(run, folder):
    (folder / "list.csv").write_text("id,from,to,earliest,latest\nT1,QC1,B1,0,30\nT2,QC1,B1,9000000,9000030")
    result = run("simulate shift.json --tasks list.csv")
    assert (result.code, "task T2: it is 104 days into the shift" in result.err) == (2, True), result.err


def test_a_shift_that_goes_wrong_says_so_and_fails(run):
    result = run("simulate shift.json --policy nearest --look-ahead 120 --drain 10 --set fleet.alpha=5")
    assert (result.code, "flat batteries" in result.err) == (1, True)


def test_compare_gives_each_variant_the_runs_that_simulate_gives(run, folder):
    result = run("compare shift.json --policies nearest,opentcs --fleets 6,8 --seeds 2 --out all.json")
    run("simulate shift.json --policy opentcs --noise 0.15 --seed 1 --out one.json")
    variants = json.loads((folder / "all.json").read_text())["variants"]
    assert [(v["policy"], v["vehicles"]) for v in variants] == [
        (policy, size) for size in (6, 8) for policy in ("nearest", "opentcs")
    ]
    nearest, opentcs = (variant["avoidable"]["mean"] for variant in variants[:2])
    assert variants[1]["saving_percent"]["mean"] == approx(100 * (1 - opentcs / nearest))
    assert "±" in result.out
    compared, alone = variants[1]["runs"][1], json.loads((folder / "one.json").read_text())
    assert compared.keys() >= {"avoidable", "delay_s", "done", "swaps"}
    assert compared.items() <= alone.items()


def test_simulate_and_compare_play_the_same_faults_and_name_what_a_rule_misses(run, folder):
    faults = "--misbehaving 0.5 --faults stuck,noisy-soc --noise 0.15"
    result = run(f"simulate shift.json --policy nearest --look-ahead 150 {faults} --out one.json")
    compared = run(f"compare shift.json --policies opentcs --seeds 1 --workers 1 {faults} --out all.json")
    alone = json.loads((folder / "one.json").read_text())
    assert {fault.split()[1] for fault in alone["faults"]} == {"stuck", "noisy-soc"}
    assert (
        json.loads((folder / "all.json").read_text())["variants"][0]["runs"][0]["faults"] == alone["faults"]
    )
    assert (result.code, alone["stalls"][0]["waited_s"] > 120) == (1, True)
    assert "reassigned late" in result.err
    assert "seed 0: reassigned late" in compared.err


def test_a_confidence_interval_is_students():
    found = estimate([1, 2, 3, 4, 5])
    assert (found.mean, found.margin) == approx((3, 2.776 * (2.5 / 5) ** 0.5), rel=1e-3)
    assert estimate([7]).margin is None


def test_a_larger_fleet_has_vehicles_with_names_of_their_own(folder):
    vehicles = vary(read_scenario(folder / "shift.json"), Variant("alns", "swap", 20)).problem.vehicles
    assert len({vehicle.id for vehicle in vehicles}) == 20


def test_a_generated_call_has_cycles_no_times_and_runs_of_discharges_and_loads(run, folder):
    run("generate --out big.json --cranes 8 --moves 100 --vehicles 20 --lanes")
    call = read_scenario(folder / "big.json").problem
    places = {place.id: place for place in call.site.terminal.locations}
    kinds = Counter((place.kind, place.y, place.cycle_s) for place in places.values())
    assert kinds == {("quay", 0, 90): 8, ("yard", 80, 60): 20, ("swap", 80, None): 1}
    assert (len(call.tasks), len(call.vehicles), call.site.energy.mode) == (800, 20, "swap")
    assert all(is_paced(t) and abs(places[t.origin].x - places[t.destination].x) <= 350 for t in call.tasks)
    moves = [task for task in call.tasks if task.queue == "QC3"]
    assert [task.seq for task in moves] == list(range(1, 101))
    runs = [len(list(group)) for _, group in groupby(moves, lambda task: task.origin == "QC3")]
    assert 15 <= min(runs[:-1]) <= max(runs) <= 40


def test_a_call_is_scored_for_each_crane(run, folder):
    result = run("simulate call.json --policy gangs --pauses 0.2 --out o.json --report r.html")
    score = json.loads((folder / "o.json").read_text(), parse_constant=pytest.fail)
    cranes = score["cranes"].values()
    assert (result.code, [crane["moves"] for crane in cranes]) == (0, [10, 10]), result.err
    assert score["crane_moves_per_hour"] == approx(3600 * 20 / sum(crane["finish_s"] for crane in cranes))
    assert 0 < score["crane_waiting"] == approx(1 - score["crane_moves_per_hour"] / score["ceiling"])
    assert score["delay_s"] == approx(sum(sum(crane["wait_s"].values()) for crane in cranes))
    assert (score["conditions"]["pauses"], score["ceiling"] < 36) == (0.2, True)
    page = (folder / "r.html").read_text()
    for shown in (f"{100 * score['crane_waiting']:.1f}", f"{score['cranes']['QC2']['moves_per_hour']:.1f}"):
        assert shown in result.out
        assert shown in page
    assert "inventory" in page


def test_compare_finds_the_smallest_fleet_for_a_target(run, folder):
    result = run("compare call.json --policies gangs --seeds 1 --workers 1 --target 30 --out o.json")
    written = json.loads((folder / "o.json").read_text())
    rates = {row["vehicles"]: row["crane_moves_per_hour"]["mean"] for row in written["variants"]}
    needed = written["fleets_needed"][0]["vehicles"]
    assert rates[needed - 1] < 30 <= rates[needed]
    assert f"gangs, swap: {needed} vehicles for 30 moves an hour" in result.out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--target 60 --cycle-noise 0", "no fleet makes 60 moves an hour, since the cranes' ceiling is 43.1"),
        ("--target 35 --fleets 1,2", "35 moves an hour is not reached"),
    ],
)
def test_compare_says_why_no_fleet_reaches_a_target(run, flags, words):
    assert words in run(f"compare call.json --policies gangs --seeds 1 --workers 1 {flags}").out


def test_a_call_that_would_take_too_long_is_refused(run, folder):
    call = json.loads((folder / "call.json").read_text())
    call["terminal"]["locations"][0]["cycle_s"] = 400_000
    (folder / "slow.json").write_text(json.dumps(call))
    assert "task QC1-10: it is 42 days into the shift" in run("simulate slow.json --policy gangs").err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate shift.json --noise 15", "--noise: should be from 0 to 1, not 15"),
        ("simulate shift.json --drain nan", "--drain: should be from 0.1 to 10, not nan"),
        ("simulate shift.json --jitter -1", "--jitter: should be from 0 to 3600, not -1"),
        ("simulate shift.json --misbehaving 20", "--misbehaving: should be from 0 to 1, not 20"),
        ("simulate shift.json --faults stuck", "--faults: applies only with --misbehaving"),
        ("compare shift.json --misbehaving 0.2 --faults stuk", "--faults: 'stuk' should be one of stuck,"),
        ("simulate shift.json --speed 10", "only with --broker"),
        ("simulate shift.json --look-ahead 60", "only to a rule"),
        ("simulate shift.json --out shift.json", "overwrite"),
        ("simulate shift.json --broker 127.0.0.1", "--broker: should be mqtt://"),
        ("simulate shift.json --broker x --policy nearest", "the running daemon dispatches"),
        ("simulate shift.json --broker x --clock wall --speed 2", "real time"),
        ("simulate call.json --policy nearest", "--policy: nearest needs a `latest`"),
        ("simulate shift.json --policy gangs", "--policy: gangs is for calls"),
        ("simulate call.json --policy gangs --look-ahead 60", "--look-ahead: gangs has none"),
        ("simulate call.json --cycle-noise 2", "--cycle-noise: should be from 0 to 1, not 2"),
        ("compare call.json --policies matching", "use one of alns, gangs, weighted, inventory"),
        ("compare call.json --target 0", "--target: should be from 1 to"),
        ("compare shift.json --target 35", "--target: applies only to a call"),
        ("generate --out x.json --moves 0", "--moves: should be from 1 to"),
        ("generate --out x.json --moves 5 --hours 1", "--hours: a call has no times"),
        ("simulate nowhere.json", "nowhere.json: No such file"),
        ("compare shift.json --policies nearest,best", "'best' should be one of"),
        ("compare shift.json --fleets 0", "--fleets: should be from 1 to"),
        ("compare shift.json --modes diesel", "--modes: 'diesel' should be one of"),
        ("generate --out x.json --cranes 0", "--cranes: should be from 1 to"),
        ("generate --out x.json --cranes 1000 --hours 1000", "--hours: should be from 0.01 to"),
        (
            "generate --out x.json --mode charge --stations 1",
            "--stations: a terminal in `charge` mode has none",
        ),
        ("generate --out no/such/x.json", "--out: cannot write no/such/x.json"),
    ],
)
def test_a_mistake_is_named(run, line, words):
    result = run(line)
    assert (result.code, words in result.err) == (2, True), result.err
