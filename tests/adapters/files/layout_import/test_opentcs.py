import math
import re
from pathlib import Path

import pytest

from adapters.files.instances import load_instance
from solver.model.site import Junction, Lane, Location, Traffic

PLANT = Path(__file__).with_name("plant.xml").read_text(encoding="utf-8")


@pytest.fixture
def imported(cli, save):
    """Imports a model, and returns the problem and what was printed."""

    def run(content=PLANT, *flags):
        Path("terminal.toml").unlink(missing_ok=True)
        outcome = cli("import", save(content, "plant.xml"), *flags)
        assert (outcome.code, outcome.err) == (0, "")
        return load_instance(Path("terminal.toml")).problem, outcome.out

    return run


def test_a_model_becomes_a_site_in_metres_with_its_own_ids(imported):
    problem, _ = imported()
    site = problem.site
    assert site.terminal.locations == (
        Location("QC1", "quay", 0, 0, node_id="P1", theta_rad=-math.pi / 2),
        Location("Lager Süd", "yard", 20, 15, chargers=0, node_id="P/3"),
        Location("Bay", "yard", 32.5, 0, chargers=1, node_id="P4"),
    )
    assert site.terminal.junctions == (Junction("P2", 20, 0),)
    assert site.terminal.lanes == (
        Lane("QC1", "P2", None, 2, "south"),
        Lane("P2", "Lager Süd", None, 2, "east"),
        Lane("Lager Süd", "QC1", 31, 1, "bend"),
        Lane("P2", "Bay", None, 1, "spur"),
        Lane("Bay", "P2", None, 0.5, "spur", math.pi),
    )
    assert site.traffic == Traffic(enabled=True, clearance_m=5.5)
    assert (site.fleet.speed_empty_mps, site.fleet.speed_loaded_mps, site.energy.mode) == (1.5, 1.5, "charge")
    assert [(v.id, v.location) for v in problem.vehicles] == [
        ("Carrier 1", "Bay"),
        ("Carrier 2", "Lager Süd"),
    ]


def test_a_charging_station_can_be_named_as_such(imported):
    problem, said = imported(PLANT, "--charging-stations", "Bay")
    assert problem.site.terminal.locations[0] == Location("Bay", "charger", 32.5, 0, chargers=1, node_id="P4")
    assert "Charging stations, as given: 'Bay'" in said
    problem, _ = imported(PLANT, "--charging-stations", "Lager*")
    assert [place.id for place in problem.site.terminal.locations if place.chargers] == ["Lager Süd"]


def test_it_says_what_it_guessed_and_what_it_left_out(imported):
    _, said = imported()
    for line in (
        "Cranes, guessed (see --cranes): 'QC1'",
        "Chargers, guessed (see --chargers): 'Bay'",
        "curves, read as straight lines: 'bend'",
        "lengths that are shorter than the straight line: 'east'",
        "locked paths: 'shut'",
        "peripherals: 'Gate'",
        "stations with no node in the layout: 'Office'",
        "members apart: 'Corner'",
    ):
        assert f"{line}\n" in said


def test_a_plan_can_be_scored_on_what_was_imported(imported, cli, save):
    imported()
    tasks = save("id,from,to,earliest,latest\nT1,QC1,Lager Süd,0,900\n", "tasks.csv")
    outcome = cli("check", "terminal.toml", save({"routes": {"Carrier 1": ["T1"]}}), "--tasks", tasks)
    assert (outcome.code, outcome.err) == (0, "")


def test_an_old_model_has_other_names_and_only_a_vehicle_length(imported):
    old = re.sub("<boundingBox.*", "", re.sub("position([XY])", lambda m: f"{m[1].lower()}Position", PLANT))
    site = imported(old.replace("<vehicle ", '<vehicle length="2000" '))[0].site
    assert (site.terminal, site.traffic.clearance_m) == (imported()[0].site.terminal, 2.2)


def test_points_with_no_position_lie_where_they_are_drawn(imported):
    drawn = re.sub(
        r'positionX="(\d+)" positionY="(\d+)"(.*)/>',
        r'xPosition="0" yPosition="0"\3><pointLayout xPosition="\1" yPosition="\2"/></point>',
        PLANT,
    )
    assert imported(drawn)[0].site == imported()[0].site


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-8-sig", "UTF-8"), ("utf-16", "UTF-8"), ("utf-16-be", "UTF-16"), ("cp850", "IBM850")],
)
def test_another_encoding_gives_the_same_result(imported, encoding, declared):
    assert imported(PLANT.replace("UTF-8", declared).encode(encoding)) == imported()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('positionX="32500"', 'positionX="32,5"', "point 'P4': positionX: should be a number, not '32,5'"),
        ('sourcePoint="P1"', 'sourcePoint="P9"', "path 'south': sourcePoint: unknown point 'P9'"),
        ('maxVelocity="2000" ', "", "path 'south': maxVelocity: is missing"),
        ('name="P4"', 'name="P2"', "2 points have the id 'P2'"),
        ('locked="false"/>', 'locked="false">', "not valid XML: mismatched tag: line 29"),
        ('locked="false"', 'locked="true"', "no edge or path can be driven; left out: "),
        ("model", "svg", "the root element is 'svg'"),
        ("UTF-8", "klingon", "unknown encoding 'klingon'"),
        ("<model ", '<!DOCTYPE model [<!ENTITY a "aa">]><model ', "line 2: a DOCTYPE with declarations"),
        ("<block", "<a>" * 200 + "<block", "line 28: elements are nested more than 100 deep"),
        ("<?xml", "a,b\n<?xml", "this is neither LIF"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_model_is_refused_with_the_field_and_the_cause(cli, save, old, new, message):
    outcome = cli("import", save(PLANT.replace(old, new), "plant.xml").name)
    assert (outcome.code, Path("terminal.toml").exists()) == (2, False)
    assert outcome.err.startswith(f"agv-dispatch: plant.xml: {message}")


def test_a_file_past_the_limit_is_refused(cli, save):
    with save("", "plant.xml").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    assert "larger than 64 MiB" in cli("import", "plant.xml").err


def test_it_overwrites_nothing(cli, save):
    mine = save("mine", "terminal.toml")
    outcome = cli("import", save(PLANT, "plant.xml"))
    assert (outcome.code, mine.read_text()) == (2, "mine")
    assert "terminal.toml exists" in outcome.err


@pytest.mark.parametrize(
    ("flags", "kinds", "mode"),
    [
        (["--cranes", "Lager*"], {"QC1": "yard 0", "Lager Süd": "quay None", "Bay": "yard 1"}, "charge"),
        (["--chargers", "QC1, Lager*"], {"QC1": "yard 1", "Lager Süd": "yard 1", "Bay": "yard 0"}, "charge"),
        (
            ["--blocks", "*", "--swap-stations", "Bay"],
            {"QC1": "yard 0", "Lager Süd": "yard 0", "Bay": "swap None"},
            "swap",
        ),
        (
            ["--swap-stations", "P2"],
            {"QC1": "quay None", "Lager Süd": "yard 0", "Bay": "yard 1", "P2": "swap None"},
            "hybrid",
        ),
    ],
)
def test_the_user_says_which_station_is_what(imported, flags, kinds, mode):
    site = imported(PLANT, *flags)[0].site
    assert {place.id: f"{place.kind} {place.chargers}" for place in site.terminal.locations} == kinds
    assert site.energy.mode == mode


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cranes", "STS*"], "--cranes: no station or node matches 'STS*'; the stations are 'QC1', "),
        (["--cranes", "Q*", "--chargers", "QC1"], "--chargers: 'QC1' is also among the --cranes"),
        (["--layout", "A"], "--layout: it is for LIF files"),
    ],
)
def test_a_wrong_option_is_refused(cli, save, flags, message):
    outcome = cli("import", save(PLANT, "plant.xml"), *flags)
    assert outcome.code == 2
    assert message in outcome.err
