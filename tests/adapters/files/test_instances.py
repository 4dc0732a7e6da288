import json
import math
from dataclasses import replace
from functools import reduce
from operator import getitem

import numpy as np
import pytest

from adapters.files.config import read_config
from adapters.files.instances import read_instance, read_scenario, write_scenario
from adapters.files.layouts import lay_out
from adapters.schema.errors import InputError
from dispatcher.settings import DispatchSettings
from solver.model.physics import Physics
from solver.model.site import Costs, Energy, Fleet, Site

MINIMAL = '[terminal]\nlocations = [{ id = "B1", kind = "yard", x = 0, y = 0 }]\n'


def refusal(path):
    with pytest.raises(InputError) as error:
        read_instance(path)
    return str(error.value).removeprefix(f"{path}: ")


def test_every_benchmark_file_loads_whole(root):
    paths = list(root.glob("benchmarks/data/*/*.json"))
    assert paths
    for path in paths:
        document, problem = json.loads(path.read_text()), read_instance(path)
        assert [task.latest for task in problem.tasks] == [
            task.get("latest", math.inf) for task in document["tasks"]
        ]
        assert problem.site.energy == Energy(**document["energy"])


def test_a_configuration_needs_only_locations(save):
    config = read_config(save(MINIMAL, "small.toml"))
    assert (config.site.fleet, config.site.energy, config.site.costs) == (Fleet(), Energy(), Costs())
    assert (config.name, config.dispatch) == ("small", DispatchSettings())


def test_overrides_change_one_key_and_keep_its_neighbours(save, instance):
    config = read_config(save(instance), {"fleet": {"beta": "2"}, "tasks": {"time_zone": "UTC"}})
    assert (config.site.fleet.alpha, config.site.fleet.beta, str(config.context.zone)) == (5, 2, "UTC")


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        ("flet", {}, "unknown key 'flet'; did you mean 'fleet'?"),
        ("fleet.battery", 1, "fleet: unknown key 'battery'; did you mean 'battery_kwh'?"),
        ("fleet.speed_empty_mps", 0, "fleet.speed_empty_mps: should be greater than 0"),
        ("fleet", [], "fleet: should be a table"),
        ("energy.reserve", 10, "energy.reserve: should be a fraction from 0 to 1, not 10; 10% is 0.1"),
        ("energy.mode", "diesel", "energy.mode: should be 'hybrid', 'swap' or 'charge', not 'diesel'"),
        ("costs.delay_per_s", float("nan"), "costs.delay_per_s: should be a finite number"),
        ("dispatch", {"windows_s": 1}, "dispatch: unknown key 'windows_s'; did you mean 'window_s'?"),
        ("dispatch", {"window_s": -1}, "dispatch.window_s: should be greater than"),
        ("daemon", {"brokr": ""}, "daemon: unknown key 'brokr'; did you mean 'broker'?"),
        ("terminal", {}, "terminal.locations: is missing"),
        ("terminal.locations.1.id", "QC1", "terminal: 2 locations or junctions have the id 'QC1'"),
        ("terminal.locations.0.bays", 2, "terminal.locations[0]: bays is for a location of kind 'swap'"),
        ("terminal.distance_m", [[0]], "terminal: distance_m has 1 rows for 7 locations"),
        ("terminal.distance_m", [[0]] * 7, "terminal: distance_m[0] has 1 entries for 7 locations"),
        ("terminal.distance_m", [[-1]], "terminal.distance_m[0][0]: should be greater than or equal to 0"),
        ("terminal.lanes", [{"from": "B1", "to": "J"}], "terminal: lanes[0]: unknown location or junction"),
        ("vehicles.0.soc", 85, "vehicles[0].soc: should be a fraction from 0 to 1, not 85; 85% is 0.85"),
        ("vehicles.1.location", "X", "vehicles[1].location: unknown location 'X'"),
        ("vehicles.1.id", "AGV1", "vehicles: 2 vehicles have the id 'AGV1'"),
        ("tasks.1.wieght_kg", 1, "tasks[1]: unknown key 'wieght_kg'; did you mean 'weight_kg'?"),
        ("tasks.1.id", "T1", "tasks: 2 tasks have the id 'T1'"),
        ("tasks", {"time_zone": "Berlin/Europe"}, "tasks.time_zone: unknown time zone 'Berlin/Europe'"),
        ("tasks", {"encoding": "ansi9"}, "tasks.encoding: unknown encoding 'ansi9'"),
        ("tasks", {"columns": {"form": "A"}}, "tasks.columns: unknown key 'form'; did you mean 'from'?"),
    ],
)
def test_a_mistake_is_named_with_its_place(save, instance, where, value, message):
    *path, key = (int(step) if step.isdigit() else step for step in where.split("."))
    reduce(getitem, path, instance)[key] = value
    assert refusal(save(instance)).startswith(message)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ('{"costs": {"per_swap": 1,}}', "a comma too many"),
        ('{"costs":\xa0{}}', "non-breaking space"),
        ("[1]", "one JSON object"),
        ('{"terminal": \n}', "line 2"),
        ('{"costs": {}, "costs": {}}', "'costs' is given twice"),
        ("[" * 100_000, "nested too deeply"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_broken_file_is_refused(save, content, message):
    assert message in refusal(save(content))


def test_a_decimal_comma_in_toml_is_explained(save):
    message = refusal(save(MINIMAL + "[energy]\nreserve = 0,1\n", "t.toml"))
    assert "line 4" in message
    assert message.endswith("a number needs a decimal point")


@pytest.mark.parametrize("daemon", [{"password": 123456}, {"broker": "mqt://me:123456@localhost"}])
def test_a_refused_secret_is_not_echoed(save, instance, daemon):
    message = refusal(save(instance | {"daemon": daemon}))
    assert message.startswith("daemon.")
    assert "123456" not in message


def test_a_missing_file_is_refused(tmp_path):
    assert refusal(tmp_path / "absent.json") == "No such file or directory"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_gives_the_same_configuration(save, encoding):
    text = "# Kai Süd, près de l'écluse\r\n" + MINIMAL.replace("B1", "Kühlblock")
    [block] = read_config(save(text, "t.toml", encoding)).site.terminal.locations
    assert block.id == "Kühlblock"


def test_an_id_that_depends_on_the_code_page_is_refused(save):
    message = refusal(save(MINIMAL.replace("B1", "Plac-čtyři"), "t.toml", "cp1250"))
    assert message.startswith("line 2: the encoding is ambiguous")


def test_empty_lists_and_unreachable_pairs_are_valid(save, instance):
    instance |= {"tasks": [], "vehicles": []}
    instance["terminal"]["distance_m"] = [[None] * 7] * 7
    problem = read_instance(save(instance))
    assert (problem.tasks, problem.vehicles, problem.site.terminal.distance_m[0][1]) == ((), (), None)


def test_a_shift_on_the_calendar_starts_near_its_tasks_but_an_instance_at_zero(save, instance):
    for task in instance["tasks"]:
        task |= {"earliest": task["earliest"] + 1.9e9, "latest": task["latest"] + 1.9e9}
    path = save(instance)
    assert read_scenario(path).start == 1.9e9 + 49 - 900
    assert {vehicle.ready for vehicle in read_instance(path).vehicles} == {0}


def test_a_written_scenario_reads_back(root, tmp_path):
    shift = read_scenario(root / "benchmarks/data/shifts/berth-ordered.json")
    site = replace(shift.problem.site, terminal=lay_out(5, 20, lanes=True))
    shift = replace(shift, problem=replace(shift.problem, site=site), dispatch=DispatchSettings(window_s=600))
    write_scenario(tmp_path / "shift.json", shift)
    assert read_scenario(tmp_path / "shift.json") == shift


@pytest.mark.parametrize("size", [(1, 1, 0), (3, 3, 2), (7, 2, 3), (5, 20, 1)])
def test_lanes_link_every_pair_of_a_laid_out_terminal(size):
    metres = Physics(Site(lay_out(*size, lanes=True))).matrices.metres
    assert np.isfinite(metres).all()
    assert (metres >= Physics(Site(lay_out(*size))).matrices.metres - 1e-9).all()
