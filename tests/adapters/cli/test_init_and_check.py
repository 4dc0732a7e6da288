import json
import re

import pytest

from adapters.files.config import read_config
from adapters.files.instances import load_instance
from benchmarks.solution_checker import judge

ROUTES = {"AGV1": ["T2", "T4", "T6", "T8"], "AGV2": ["T1", "T3", "T5", "T7"]}


@pytest.mark.parametrize("flags", [[], ["--lanes"], ["--mode", "charge"], ["--profile", "paper"]], ids=str)
def test_what_init_writes_passes_check_without_a_warning(cli, flags):
    assert cli("init", "--cranes", 3, "--blocks", 7, "--vehicles", 11, *flags).code == 0
    checked = cli("check", "terminal.toml", "--tasks", "terminal-tasks.csv")
    assert (checked.code, checked.err) == (0, "")
    assert "Cranes: 3, blocks: 7" in checked.out
    assert "vehicles: 11, tasks: 30" in checked.out


def test_the_shipped_profiles_are_what_init_writes(cli, root, tmp_path):
    for profile in ("paper", "realistic"):
        cli("init", "--profile", profile, "--out", f"{profile}.toml")
        assert (tmp_path / f"{profile}.toml").read_text() == (root / f"config/{profile}.toml").read_text()
    assert (tmp_path / "paper-tasks.csv").read_text() == (root / "config/work-list.csv").read_text()


def test_the_paper_profile_has_the_figures_of_the_benchmarks(root):
    ours, theirs = (
        read_config(root / name).site for name in ("config/paper.toml", "benchmarks/data/instances/S1.json")
    )
    assert (ours.fleet, ours.energy, ours.costs) == (theirs.fleet, theirs.energy, theirs.costs)


def test_the_settings_that_init_comments_out_are_valid(cli, tmp_path):
    cli("init")
    path = tmp_path / "terminal.toml"
    before, tasks, after = path.read_text().partition("[tasks]")
    lines = (line.removeprefix("# ") if " = " in line else line for line in after.splitlines())
    path.write_text(before + tasks + "\n".join(lines))
    assert load_instance(path).config.tasks.columns["id"] == "Move"


@pytest.mark.parametrize("name", ["terminal.toml", "terminal-tasks.csv"])
def test_init_overwrites_nothing(cli, save, tmp_path, name):
    mine = save("mine", name)
    outcome = cli("init")
    assert (outcome.code, mine.read_text(), list(tmp_path.iterdir())) == (2, "mine", [mine])
    assert f"{name} exists" in outcome.err


def test_check_names_a_mistake_without_a_traceback(cli, save, instance):
    outcome = cli("check", save(instance).name, "--set", "energy.reserv=0.1")
    assert outcome.code == 2
    assert outcome.err == "agv-dispatch: input.json: energy: unknown key 'reserv'; did you mean 'reserve'?\n"


@pytest.mark.parametrize("assignment", ["mode", "mode=swap", "energy.mode.of=1"])
def test_a_malformed_override_is_refused(cli, save, instance, assignment):
    outcome = cli("check", save(instance), "--set", "energy.mode=swap", "--set", assignment)
    assert outcome.code == 2
    assert "SECTION.KEY=VALUE" in outcome.err


def test_check_warns_of_what_is_valid_but_unlikely(cli, save, instance):
    instance["terminal"]["locations"][-1]["bays"] = 0
    instance["terminal"]["distance_m"] = [[None] + [10] * 6] * 7
    instance["tasks"][0]["weight_kg"] = 24
    instance["tasks"][2]["weight_kg"] = 1e8
    outcome = cli("check", save(instance))
    assert outcome.code == 0
    for warning in (
        "no swap station is open",
        "terminal for QC1\n",
        "T1; is it in tonnes",
        "T3; is its unit right",
        "not enough, for T2, T3,",
    ):
        assert warning in outcome.err


def test_check_warns_of_queues_that_cannot_be_meant(cli, save, instance):
    moves = "id,from,to,queue,seq\nA,QC1,B1,Q,1\nB,B1,QC1,Q,2\n"
    assert cli("check", save(instance), "--tasks", save(moves, "list.csv")).err == ""
    moves += "C,QC1,B1,Q,\nD,QC1,B1,,4\nE,QC1,B1,Q,2\nF,B1,B2,Q,5\nG,QC2,B1,Q,6\n"
    outcome = cli("check", save(instance), "--tasks", save(moves, "list.csv"))
    assert outcome.code == 0
    assert outcome.err.replace("Warning: ", "").splitlines() == [
        "`queue` has no effect without `seq`, which is missing for C",
        "`seq` has no effect without `queue`, which is missing for D",
        "a `seq` is used more than once, as if for another vessel: 2 in Q (B, E)",
        "there is a `queue`, but no crane at either end, for F",
        "the tasks of a queue are at several cranes, which then take turns: Q",
    ]


def test_check_scores_a_plan_as_the_solution_checker_does(cli, save, instance):
    plan = {"routes": ROUTES, "made_by": "another tool"}
    outcome = cli("check", save(instance), save(json.dumps(plan), "plan.json", "utf-16"))
    assert outcome.code == 0
    assert f"Avoidable cost  {judge(instance, plan)['avoidable']:,.2f}\n" in outcome.out


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"AGV1": ["T2", "T4"]}, "Not served: T6: it is in no route"),
        ({"AGV1": ["T2", "T4", "T6", "T1"]}, "T1 is carried more than once"),
        ({"AGV1": ["T2", "T4", "T6", "T9"]}, "there is no task T9"),
        ({"AGV1": ["SW1", "T2", "T4", "T6", "T8"]}, r"AGV1 is too full \(.*\) to swap at SW1"),
        ({"AGV9": []}, "there is no vehicle AGV9"),
    ],
)
def test_check_fails_a_plan_that_breaks_a_rule(cli, save, instance, change, cause):
    outcome = cli("check", save(instance), save({"routes": ROUTES | change}, "plan.json"))
    assert outcome.code == 1
    assert re.search(cause, outcome.err), outcome.err
