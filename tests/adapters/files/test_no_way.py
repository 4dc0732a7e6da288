"""The values that other tools write for "no way", in files and through the Python API."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from adapters.files.config import read_config
from adapters.schema.errors import InputError
from adapters.simulator.world.road_network import RoadNetwork
from solver import solve
from solver.model.physics import Physics
from solver.model.roads import LaneGraph
from solver.model.site import Lane
from tests.support.builders import matrix_with, problem, site

PLACES = '[{id = "Q", kind = "quay", x = 0, y = 0}, {id = "B", kind = "yard", x = 0, y = 90}]'
MATRIX = "distance_m = [[0, METRES], [99998, 0]]"
LANES = 'lanes = [{from = "Q", to = "B", length_m = METRES}, {from = "B", to = "Q", length_m = 99998}]'
NO_WAY = [99_999, 1e9, 2**31 - 1, 2**63 - 1, 2**64 - 1, 1e308, math.inf]


def toml(roads, metres):
    return f"[terminal]\nlocations = {PLACES}\n{roads.replace('METRES', str(metres))}\n"


@pytest.mark.parametrize("roads", [MATRIX, LANES], ids=["matrix", "lanes"])
@pytest.mark.parametrize("metres", [*NO_WAY, '"Infinity"'])
def test_the_solver_and_the_simulator_find_no_way_in_a_file(save, roads, metres):
    config = read_config(save(toml(roads, metres), "terminal.toml"))
    for network in (Physics(config.site), RoadNetwork(config.site)):
        assert (network.metres("Q", "B"), network.metres("B", "Q")) == (math.inf, 99_998)
    assert config.no_way_entries == 1


@pytest.mark.parametrize("roads", [MATRIX, LANES], ids=["matrix", "lanes"])
@pytest.mark.parametrize("metres", [-1, "-inf", "nan"])
def test_other_odd_lengths_are_refused(save, roads, metres):
    with pytest.raises(InputError, match=r"(distance_m\[0\]\[1\]|length_m): should be greater than or equal"):
        read_config(save(toml(roads, metres), "terminal.toml"))


@pytest.mark.parametrize("metres", [*NO_WAY, np.iinfo(np.int32).max, np.finfo(np.float32).max])
def test_the_python_api_finds_no_way(metres):
    by_matrix = site(distance_m=matrix_with({("QC1", "B1"): metres}))
    lanes = (Lane("QC1", "B1", metres), Lane("B1", "QC1"))
    by_lanes = replace(site(), terminal=replace(site().terminal, lanes=lanes))
    for on in (by_matrix, by_lanes):
        assert solve(problem(on=on), iterations=1).unserved == {"T1": "there is no way from QC1 to B1"}
    assert LaneGraph(by_lanes.terminal, by_lanes.fleet).way("QC1", "B1") is None


def test_check_counts_them_and_warns_of_those_on_the_diagonal(cli, save, instance):
    matrix = instance["terminal"]["distance_m"] = [[10] * 7 for _ in range(7)]
    assert "no way" not in cli("check", save(instance)).out
    matrix[0][:4] = [2**31 - 1, math.inf, None, 99_999]
    outcome = cli("check", save(json.dumps(instance)))
    assert "99999 m or more, read as no way: 3." in outcome.out
    assert "from a location to itself for QC1," in outcome.err
