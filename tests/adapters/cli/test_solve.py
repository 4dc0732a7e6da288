import json
import os
import re
import subprocess

import pytest

from benchmarks.solution_checker import judge
from tests.support.daemon import COMMAND, ROOT, SMALL_TERMINAL


@pytest.fixture
def solve(cli, tmp_path):
    def solve(*arguments, iterations=50):
        outcome = cli("solve", *arguments, "--out", "plan.json", "--iterations", iterations)
        assert outcome.code == 0, outcome.err
        return json.loads((tmp_path / "plan.json").read_text()), outcome

    return solve


@pytest.mark.parametrize("algorithm", ["alns", "paper", "lns", "exact"])
def test_the_plan_costs_what_the_solution_checker_says(solve, save, instance, algorithm):
    for vehicle in instance["vehicles"]:
        vehicle["soc"] = 0.3  # under the threshold, so every plan has a swap
    instance["costs"]["per_swap"] = 7
    plan, outcome = solve(save(instance), "--algorithm", algorithm)
    verdict, cost = judge(instance, plan), plan["cost"]
    assert verdict["swaps"] > 0
    assert {key: cost[key] for key in verdict} == pytest.approx(verdict)
    assert sum(value for key, value in cost.items() if key.endswith("_cost")) == pytest.approx(cost["total"])
    assert 0 < plan["lower_bound"] <= cost["avoidable"]
    assert {name: [visit["id"] for visit in visits] for name, visits in plan["visits"].items()} == plan[
        "routes"
    ]
    assert f"{cost['avoidable']:,.2f}" in outcome.out


def test_epoch_times_are_scored_as_the_solution_checker_scores_them(solve, save, instance):
    for task in instance["tasks"]:
        task |= {"earliest": task["earliest"] + 1.9e9, "latest": task["latest"] + 1.9e9}
    plan, outcome = solve(save(instance))
    assert "no `ready` is given for AGV1, AGV2" in outcome.err
    verdict = judge(instance, plan)
    assert {key: plan["cost"][key] for key in verdict} == pytest.approx(verdict)


def test_a_task_that_cannot_be_served_is_named_and_the_rest_planned(solve, save, instance):
    instance["tasks"][0]["weight_kg"] = 1e9
    plan, outcome = solve(save(instance))
    [unserved] = plan["unserved"]
    assert unserved["id"] == "T1"
    assert f"Not served: T1: {unserved['reason']}" in outcome.err
    assert "battery" in unserved["reason"]
    assert sum(stop.startswith("T") for route in plan["routes"].values() for stop in route) == 7


@pytest.mark.parametrize("missing", ["tasks", "vehicles"])
def test_an_empty_list_gives_an_empty_plan_and_a_report(solve, save, instance, tmp_path, missing):
    instance[missing] = []
    plan, _ = solve(save(instance), "--report", "plan.html")
    assert not any(plan["routes"].values())
    assert len(plan["unserved"]) == len(instance["tasks"])
    assert f"0 of {len(instance['tasks'])}" in (tmp_path / "plan.html").read_text()


def test_a_work_list_gives_the_same_plan_as_the_same_tasks_in_the_instance(solve, save, instance):
    rows = [instance["tasks"][0].keys(), *(task.values() for task in instance["tasks"])]
    text = "\n".join(";".join(map(str, row)) for row in rows).replace("id", "Move", 1)
    own, _ = solve(save(instance))
    empty, work_list = save(instance | {"tasks": []}), save(text, "list.csv", "utf-16")
    listed, _ = solve(empty, "--tasks", work_list, "--set", "tasks.columns.id=Move")
    assert listed["visits"] == own["visits"]


def test_a_warm_start_keeps_what_a_longer_search_found_and_copes_with_changes(solve, save, root):
    instance = json.loads((root / "benchmarks/data/instances/L5.json").read_text())
    cold, _ = solve(save(instance), iterations=1)
    good, _ = solve(save(instance), iterations=2000)
    warm, _ = solve(save(instance), "--start", "plan.json", iterations=1)
    assert warm["cost"]["avoidable"] <= good["cost"]["avoidable"] + 1e-6 < cold["cost"]["avoidable"]
    instance["tasks"][0]["id"] = "new"
    del instance["vehicles"][0]
    stale, _ = solve(save(instance), "--start", "plan.json")
    assert stale["cost"]["total"] == pytest.approx(judge(instance, stale)["total"])


def test_a_plan_with_partial_charges_scores_the_same_when_read_back(solve, cli, save, instance):
    instance["energy"] |= {"mode": "charge", "reserve": 0.3}
    instance["fleet"]["battery_kwh"] = 20
    instance["energy"]["charge_kw"] = 30
    plan, _ = solve(path := save(instance))
    assert any(visit.get("until_soc", 1) < 1 for visits in plan["visits"].values() for visit in visits)
    checked = cli("check", path, "plan.json")
    assert checked.code == 0
    assert f"Avoidable cost  {plan['cost']['avoidable']:,.2f}\n" in checked.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "absent/plan.json"], "--out: cannot write absent/plan.json"),
        (["--out", "."], "--out: cannot write .: Is a directory"),
        (["--out", "input.json"], "--out: this would overwrite input.json"),
        (["--out", "plan.json", "--report", "plan.json"], "--report: this would overwrite"),
        (["--out", "plan.json", "--seconds", "inf"], "--seconds: should be a finite number"),
    ],
)
def test_a_bad_option_is_found_before_the_search(cli, save, instance, tmp_path, monkeypatch, flags, message):
    monkeypatch.setattr("solver.solve", lambda *_, **__: pytest.fail("the search began"))
    path = save(instance)
    outcome = cli("solve", path, *flags)
    assert outcome.code == 2
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("compiled", [True, False])
def test_it_says_so_when_it_has_to_compile(solve, save, instance, monkeypatch, compiled):
    monkeypatch.setattr("solver.warmup.is_compiled", lambda: compiled)
    assert ("Compiling" in solve(save(instance))[1].err) is not compiled


PACED = "id,from,to,queue,seq\nA,QC1,B1,Kai Süd,1\nB,QC1,B1,Kai Süd,2\n"
ONE_VEHICLE = SMALL_TERMINAL | {"vehicles": [{"id": "V", "location": "QC1", "soc": 1}]}


def test_a_list_without_times_is_planned_in_the_crane_s_order_and_its_figures_shown(solve, save, tmp_path):
    plan, outcome = solve(save(ONE_VEHICLE), "--tasks", save(PACED, "list.csv"), "--report", "plan.html")
    # B's turn comes after 90 s. The vehicle is back after two hand-overs of 30 s and twice 100 m at 3 m/s.
    assert [(visit["id"], visit["at_crane"]) for visit in plan["visits"]["V"]] == [("A", 0), ("B", 126.667)]
    wait_s = {"no_vehicle": 3.333, "block": 0, "driving": 33.333}
    assert plan["queues"] == {
        "Kai Süd": {"moves": 2, "moves_per_hour": 45.957, "finish": 156.667, "wait_s": wait_s}
    }
    assert re.search("Kai Süd +2 +46.0 +0:02:37 +37 s +3 s +0 s +33 s\n", outcome.out)
    assert "<td>Kai Süd</td><td>2</td><td>46.0</td>" in (tmp_path / "plan.html").read_text()


def test_check_refuses_a_plan_against_the_crane_s_order(cli, save):
    def check(*route):
        plan = save({"routes": {"V": route}}, "plan.json")
        return cli("check", save(ONE_VEHICLE), plan, "--tasks", save(PACED, "list.csv"))

    assert "Crane waiting   37 s\n" in check("A", "B").out
    refused = check("B", "A")
    assert (refused.code, "is not allowed" in refused.err) == (1, True)


def test_a_queue_s_name_is_printed_where_the_locale_lacks_its_letters(save):
    files = save(ONE_VEHICLE), save({"routes": {"V": ["A", "B"]}}, "plan.json")
    command = (*COMMAND, "check", *files, "--tasks", save(PACED, "list.csv"))
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = subprocess.run(command, cwd=ROOT, env=ascii_only, capture_output=True, text=True, timeout=120)
    assert r"Kai S\xfcd" in result.stdout, result.stderr


def test_exact_names_the_key_that_it_does_not_cover(cli, save, instance):
    instance["fleet"]["types"] = {"heavy": {"mass_kg": 34_000}}
    outcome = cli("solve", save(instance), "--algorithm", "exact", "--out", "plan.json")
    assert outcome.code == 2 and ": fleet.types: the algorithm exact does not cover this" in outcome.err
