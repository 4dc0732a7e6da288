"""Every command gives the warnings of `check`, and large terminals stay within memory."""

import json

import pytest

from adapters.files import large_terminals
from tests.support.ports import free_port

IN_DEGREES = {
    "terminal": {
        "locations": [
            {"id": "QC1", "kind": "quay", "x": 4.0512, "y": 51.9501},
            {"id": "B1", "kind": "yard", "x": 4.0533, "y": 51.9522},
        ]
    },
    "vehicles": [{"id": "A", "location": "B1", "soc": 0.9}],
}
LIGHT = "id,from,to,earliest,latest,weight_kg,queue\nT1,QC1,B1,60,120,27.5,Q\n"


def warnings(outcome):
    return [line for line in outcome.err.splitlines() if line.startswith("Warning")]


def test_each_command_warns_as_check_does(cli, save):
    files = save(IN_DEGREES), "--tasks", save(LIGHT, "list.csv")
    expected = warnings(cli("check", *files))
    for cause in ("degrees", "nowhere to go", "without `seq`", "in tonnes"):
        assert cause in " ".join(expected)
    nobody = f"mqtt://127.0.0.1:{free_port()}"
    for command in (
        ("solve", *files, "--out", "plan.json", "--iterations", 1),
        ("check", *files, "plan.json"),
        ("simulate", *files, "--policy", "nearest"),
        ("compare", *files, "--policies", "nearest", "--seeds", 2, "--workers", 1),
        ("submit", files[2], "--config", files[0], "--start", "now", "--broker", nobody, "--timeout", 0.1),
    ):
        assert warnings(cli(*command)) == expected, command


async def test_the_daemon_logs_them(start_daemon):
    daemon = await start_daemon(config=IN_DEGREES).ready()
    assert "look like degrees" in daemon.log


def in_a_row(count, roads):
    places = [{"id": f"L{n}", "kind": "yard" if n else "quay", "x": 10 * n, "y": 0} for n in range(count)]
    lanes = [{"from": f"L{a}", "to": f"L{b}"} for n in range(1, count) for a, b in ((n - 1, n), (n, n - 1))]
    matrix = [[abs(a - b) * (10 if a < b else 20) for b in range(count)] for a in range(count)]
    return {
        "terminal": {"locations": places}
        | {"lanes": {"lanes": lanes}, "matrix": {"distance_m": matrix}}.get(roads, {}),
        "vehicles": [{"id": "A", "location": "L9", "soc": 0.9}],
        "tasks": [{"id": "T1", "from": "L5", "to": "L2", "earliest": 0, "latest": 0}],
    }


@pytest.mark.parametrize("roads", ["coordinates", "lanes", "matrix"])
def test_a_terminal_without_its_unused_locations_gives_the_same_plan(cli, save, tmp_path, monkeypatch, roads):
    path, costs = save(in_a_row(12, roads)), []
    for most in (12, 4):
        monkeypatch.setattr(large_terminals, "MAX_IN_USE", most)
        assert cli("solve", path, "--out", "plan.json", "--iterations", 1).code == 0
        costs.append(json.loads((tmp_path / "plan.json").read_text())["cost"])
    assert costs[0] == costs[1] and costs[0]["delay_s"] > 0
    assert "blocks: 3," in cli("check", path).out
    assert "there are 12, and the daemon takes at most 4" in cli("run", "--config", path).err
    monkeypatch.setattr(large_terminals, "MAX_IN_USE", 3)
    assert "use 4, and the limit is 3" in cli("check", path).err


def test_solve_says_when_it_had_no_time_to_search(cli, root):
    shift = root / "benchmarks/data/shifts/berth-swap.json"
    assert "too short to search" in cli("solve", shift, "--out", "plan.json", "--seconds", 0).err
