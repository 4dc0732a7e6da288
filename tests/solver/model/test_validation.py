"""`solve` and `evaluate` refuse bad data, with the field and the cause."""

import math
from dataclasses import asdict, fields, replace
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

from solver import (
    Costs,
    Energy,
    Fleet,
    InvalidProblem,
    Junction,
    Lane,
    Location,
    Outlook,
    Site,
    Task,
    Terminal,
    Vehicle,
    evaluate,
    solve,
)
from tests.support.builders import LOCATIONS, locations_with, matrix_with, problem, site, stops, task, vehicle


def with_terminal(*locations, **roads):
    return problem(on=replace(site(), terminal=Terminal((*LOCATIONS, *locations), **roads)))


CASES = [
    (problem([vehicle(soc=90)]), "vehicles[0].soc: should be a fraction from 0 to 1, not 90; 90% is 0.9"),
    (problem([vehicle(soc=-0.1)]), "vehicles[0].soc: should be a fraction from 0 to 1, not -0.1"),
    (problem([vehicle(soc="0.9")]), "vehicles[0].soc: should be a number, not '0.9'"),
    (problem([vehicle(location="QC9")]), "vehicles[0].location: unknown location 'QC9'"),
    (
        problem([vehicle(location=LOCATIONS[0])]),
        "vehicles[0].location: should be an id, as text, not Location",
    ),
    (problem([vehicle(), vehicle()]), "vehicles: 2 vehicles have the id 'AGV1'"),
    (problem([{"id": "AGV1"}]), "vehicles[0]: should be of type Vehicle, not dict"),
    (problem(tasks=[task(), task()]), "tasks: 2 tasks have the id 'T1'"),
    (problem(tasks=[task(), task("T2", drop_s=-5)]), "tasks[1].drop_s: should be 0 or more, not -5"),
    (problem(tasks=[task(destination="b1")]), "tasks[0].destination: unknown location 'b1'"),
    (problem(tasks=[task(earliest=50, latest=20)]), "tasks[0].latest: the window ends before it starts"),
    (problem(tasks=[task(earliest=math.inf)]), "tasks[0].earliest: should be a time, not inf"),
    (replace(problem(), tasks=iter([task()])), "tasks: should be of type Collection, not list_iterator"),
    (replace(problem(), site=Terminal(LOCATIONS)), "site: should be of type Site, not Terminal"),
    (
        problem(on=site(mode="diesel")),
        "site.energy.mode: should be one of hybrid, swap, charge, not 'diesel'",
    ),
    (problem(on=site(reserve=10)), "site.energy.reserve: should be a fraction"),
    (problem(on=site(fleet=Fleet(battery_kwh=0))), "site.fleet.battery_kwh: should be above 0, not 0"),
    (problem(on=site(locations_with("SW1", bays=1.5))), "site.terminal.locations[4].bays: should be a whole"),
    (problem(on=Site(Terminal(list(LOCATIONS)))), "site.terminal.locations: should be made of tuples"),
    (with_terminal(Location("X", "crane", 0, 0)), "site.terminal.locations[5].kind: should be one of quay"),
    (with_terminal(junctions=(Junction("B1", 0, 0),)), "site.terminal: 2 locations or junctions have the id"),
    (with_terminal(lanes=(Lane("B1", "J1"),)), "site.terminal: lanes[0]: unknown location or junction 'J1'"),
    (with_terminal(lanes=(Lane("B1", "B2", -1),)), "site.terminal.lanes[0].length_m: should be 0 or more"),
    (with_terminal(distance_m=((0, 1), (1, 0))), "site.terminal: distance_m has 2 rows for 5 locations"),
    (
        with_terminal(distance_m=matrix_with({("B1", "B2"): -1})),
        "site.terminal.distance_m[2]: should be 0 or",
    ),
    (problem(tasks=[task(None)]), "tasks[0].id: should be an id, as text, not None"),
    (problem(tasks=[task(origin=["QC1"])]), "tasks[0].origin: should be an id, as text, not ['QC1']"),
    (problem(tasks=[task(weight_kg=Decimal(5))]), "tasks[0].weight_kg: should be a number, not Decimal"),
    (problem(on=site(charge_before_leaving="no")), "site.energy.charge_before_leaving: should be True or"),
    (problem(pinned={"T1": vehicle()}), "outlook.pinned['T1']: should be an id, as text, not Vehicle"),
    (problem(end_cost={"B1": -math.inf}), "outlook.end_cost['B1']: should be a cost, not -inf"),
    (problem(bays_free_at={"SW1": (math.inf,)}), "outlook.bays_free_at['SW1']: should be a time, not inf"),
    (problem([vehicle(soc=1.00001)]), "vehicles[0].soc: should be a fraction from 0 to 1, not 1.00001"),
    (problem(tasks=[task(drop_s=np.timedelta64(5, "ns"))]), "tasks[0].drop_s: should be a number, not"),
    (with_terminal(distance_m=100), "site.terminal.distance_m: should be of type tuple, not int"),
    (
        problem(on=site(locations_with("B1", chargers=-1))),
        "site.terminal.locations[2].chargers: should be 0 or",
    ),
    (problem(pace=0), "outlook.pace: should be above 0, not 0"),
    (problem(end_cost={"QC9": 1}), "outlook.end_cost['QC9']: unknown location 'QC9'"),
    (problem(bays_free_at={"SW1": 5}), "outlook.bays_free_at['SW1']: should be of type Collection, not int"),
]


@pytest.mark.parametrize(("bad", "message"), CASES, ids=[message for _, message in CASES])
def test_the_field_and_the_cause_are_named(bad, message):
    for call in (lambda: solve(bad), lambda: solve(bad, algorithm="exact"), lambda: evaluate(bad, {})):
        with pytest.raises(InvalidProblem) as refusal:
            call()
        assert str(refusal.value).startswith(message)


BUILD = {
    Task: lambda **bad: problem(tasks=[replace(task(), **bad)]),
    Vehicle: lambda **bad: problem([vehicle(**bad)]),
    Outlook: problem,
    Fleet: lambda **bad: problem(on=site(fleet=Fleet(**bad))),
    Energy: lambda **bad: problem(on=site(**bad)),
    Costs: lambda **bad: problem(on=site(costs=Costs(**bad))),
    Location: lambda **bad: problem(on=site(locations_with("SW1", **bad))),
    Junction: lambda **bad: with_terminal(junctions=(replace(Junction("J", 0, 0), **bad),)),
    Lane: lambda **bad: with_terminal(lanes=(Lane("B1", "B2", **bad),)),
}


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, field.name) for kind in BUILD for field in fields(kind) if field.type in (float, float | None)],
)
def test_no_number_goes_unchecked(kind, name):
    with pytest.raises(InvalidProblem, match=rf"\.{name}: should be a number, not nan"):
        evaluate(BUILD[kind](**{name: math.nan}), {})


def test_a_route_of_plain_ids_is_refused():
    with pytest.raises(InvalidProblem, match=r"routes\['AGV1'\]\[0\]: should be of type Stop, not str"):
        evaluate(problem(), {"AGV1": ["T1"]})
    with pytest.raises(InvalidProblem, match=r"start\['AGV1'\]\[0\]"):
        solve(problem(), start={"AGV1": ["T1"]})


def test_what_is_unusual_but_has_a_meaning_is_solved():
    unusual = replace(
        problem(on=site(locations_with("SW1", bays=np.int64(1)), matrix_with({("B1", "B2"): math.inf}))),
        vehicles=[vehicle(soc=np.float32(0.75), ready=-100)],
        tasks=[task(earliest=-50, latest=math.inf, pickup_s=0)],
    )

    assert solve(unusual, iterations=5).routes == {"AGV1": stops("T1")}


@pytest.mark.parametrize(
    "case",
    [
        problem([vehicle(soc=1 + 2e-10)]),
        problem(tasks=[task(earliest=-math.inf, latest=60)]),
        problem(tasks=[SimpleNamespace(**asdict(task()))]),
        problem(on=site(locations_with("B1", x=None, bays=math.nan, chargers=2.0), matrix_with({}))),
        with_terminal(junctions=None, lanes=(Lane("QC1", "B1", None, math.inf), Lane("B1", "SW1"))),
    ],
)
def test_what_a_program_or_a_data_frame_hands_over_is_solved(case):
    plan = solve(case, iterations=5, seed=np.int64(1), start={"AGV1": iter(stops("T1"))})
    assert (plan.routes, plan.cost.loaded_kwh) == ({"AGV1": stops("T1")}, pytest.approx(1))


def test_an_equal_terminal_that_was_accepted_before_does_not_let_a_wrong_one_pass():
    evaluate(problem(on=site(locations_with("SW1", bays=2))), {})
    with pytest.raises(InvalidProblem, match="bays: should be a whole number"):
        evaluate(problem(on=site(locations_with("SW1", bays=2.0))), {})
