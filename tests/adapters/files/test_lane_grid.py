from collections import Counter
from pathlib import Path

import pytest

from adapters.files.instances import load_instance
from adapters.files.lane_checks import lane_findings
from adapters.files.lane_grid import lay_out_grid, starting_positions
from solver.model.site import Site, Traffic
from solver.routing.guarantee import coverage
from solver.routing.network import network_of


@pytest.mark.parametrize("size", [(1, 1, 0), (1, 1, 1), (2, 8, 1), (7, 2, 0), (3, 4, 5), (8, 20, 1)], ids=str)
def test_a_grid_of_any_size_is_one_way_and_within_the_guarantee(size):
    terminal = lay_out_grid(*size)
    site = Site(terminal, traffic=Traffic(enabled=True, clearance_m=10))
    kinds = Counter((place.kind, place.positions) for place in terminal.locations)
    assert (kinds["quay", 3], kinds["yard", 5], kinds["swap", 6]) == size
    ends = {(lane.origin, lane.destination) for lane in terminal.lanes}
    assert ends.isdisjoint((b, a) for a, b in ends)
    assert lane_findings(site) == []
    assert coverage(network_of(site)).most_vehicles >= 3 * size[0]


def test_vehicles_spread_over_the_blocks_before_they_fill_the_rest():
    terminal = lay_out_grid(1, 2, 1)
    assert Counter(starting_positions(terminal, 4)) == {"B1": 2, "B2": 2}
    assert Counter(starting_positions(terminal, 17)) == {"B1": 5, "B2": 5, "SW1": 6, "QC1": 1}


@pytest.mark.parametrize("command", [["init"], ["generate", "--hours", 0.1], ["generate", "--moves", 3]])
def test_what_is_laid_out_as_a_grid_passes_check(cli, command):
    name = "grid.toml" if command == ["init"] else "grid.json"
    assert cli(*command, "--grid", "--cranes", 2, "--blocks", 3, "--vehicles", 15, "--out", name).code == 0
    assert load_instance(Path(name)).problem.site.terminal.lanes == lay_out_grid(2, 3, 1).lanes
    checked = cli("check", name)
    assert (checked.code, checked.err) == (0, "")
    assert "The guarantee against deadlock covers this layout" in checked.out


def test_a_fleet_for_which_the_grid_has_no_room_is_refused(cli, tmp_path):
    outcome = cli("init", "--grid", "--cranes", 1, "--blocks", 1, "--vehicles", 15)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert "--vehicles: the grid has positions for 14, not 15" in outcome.err
