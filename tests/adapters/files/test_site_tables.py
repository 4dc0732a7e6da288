"""Locations, vehicles and distances from files of their own, and plans as tables."""

import csv
import io
import json
import math
from datetime import datetime, timedelta

import openpyxl
import pytest

from adapters.files.instances import load_instance
from adapters.schema.errors import InputError
from solver import Location, Vehicle

CONFIG = 'vehicles = "{0}"\n[terminal]\nlocations = "{1}"\ndistance_m = "{2}"\n'
FILES = {
    "vehicles.csv": "id,location,soc\nA1,B1,0.9\nA2,QC1,0.455\n",
    "locations.csv": "id,kind,x,y,bays\nQC1,quay,0,0,\nB1,yard,12.5,300,\nSW1,swap,40,30,2\n",
    "distances.csv": ",QC1,B1,SW1\nQC1,0,310,70\nB1,1200,0,290\nSW1,70,-,0\n",
}
PLACES = (
    Location("QC1", "quay", 0, 0),
    Location("B1", "yard", 12.5, 300),
    Location("SW1", "swap", 40, 30, 2),
)
MEANT = (
    PLACES,
    ((0, 310, 70), (1200, 0, 290), (70, None, 0)),
    (Vehicle("A1", "B1", 0.9), Vehicle("A2", "QC1", 0.455)),
)


@pytest.fixture
def config(save):
    def config(encoding="utf-8", **changed):
        for name, text in FILES.items():
            save(changed.get(name.removesuffix(".csv"), text), name, encoding)
        return save(CONFIG.format(*FILES), "terminal.toml")

    return config


def contents(path):
    problem = load_instance(path).problem
    return problem.site.terminal.locations, problem.site.terminal.distance_m, problem.vehicles


@pytest.mark.parametrize(
    "changed",
    [
        {},
        {"encoding": "utf-16"},
        {"distances": "To \\ From,QC1,B1,SW1\nQC1,0,1200,70\nB1,310,0,-\nSW1,70,290,0"},
        {"distances": "Distances in km\n,QC1,B1,SW1\nQC1,0,0.31,0.07\nB1,1.2,0,0.29\nSW1,0.07,-,0"},
        {
            "distances": "From,To,Distance,Unit\nQC1,B1,0.31,km\nQC1,SW1,70,m\nB1,QC1,1.2,KM\n"
            "B1,SW1,290,\nSW1,QC1,70,m\nSW1,B1,-,"
        },
        {"locations": "id,kind,x,y,bays,Unit\nQC1,quay,0,0,,m\nB1,yard,0.0125,0.3,,km\nSW1,swap,40,30,2,m"},
        {
            "locations": "id,kind,x,y,bays\nQC1,quay,0,0\nB1,yard,1250,30000\nSW1,swap,4000,3000,2\n"
            "Coordinates in cm"
        },
        {"locations": FILES["locations.csv"] + "Total,,52.5,330,2"},
        {"distances": "QC1,B1,from,SW1\n0,310,QC1,70\n1200,0,B1,290\n70,-,SW1,0"},
        {"vehicles": "Fleet on Monday\n\nAGV;Position;SoC (%);Note\nA1;b1;90;new\nA2;QC 1;45,5\n"},
        {"vehicles": "Vehicle\tLocation\tBattery\nA1\tB1\t90%\nA2\tQC1\t45.5 %\n"},
        {"vehicles": "id,location,soc\nA1,B1,90\nA2,QC1,45.5\n"},
        {
            "locations": "Name;Type;X (km);Y;Bays\n;;;m;\n"
            "QC1;Crane;0;0\nB1;Block;0,0125;300\nSW1;SWAP;40 m;30;2\n"
        },
        {"distances": "km;SW1;QC1;B1;Gate\nB1;0,29;1,2;;1\nQC1;0,07;-;0,31;1\nSW1;0;0,07;100;1\n"},
        {
            "distances": "From,To,Distance (m)\nQC1,B1,310\nQC1,SW1,70\n"
            "B1,QC1,1200\nB1,SW1,290\nSW1,QC1,70\nSW1,B1,inf"
        },
    ],
    ids=str,
)
def test_every_spelling_gives_the_same_terminal(config, changed):
    assert contents(config(**changed)) == MEANT


def test_one_workbook_can_hold_them_all_and_the_tasks(save):
    book = openpyxl.Workbook()
    for name, text in (FILES | {"moves": "id,from,to\nT1,QC1,B1"}).items():
        sheet = book.create_sheet(f"Sheet {len(name)}{name[0]}")
        for row in csv.reader(io.StringIO(text)):
            sheet.append(row)
    charge = book.worksheets[1]["C2"]
    charge.value, charge.number_format = 0.9, "0%"
    book.save(path := save("", "site.xlsx"))
    terminal = save(CONFIG.format(*["site.xlsx"] * 3), "terminal.toml")
    assert contents(terminal) == MEANT
    assert [task.id for task in load_instance(terminal, path).tasks] == ["T1"]


def test_half_a_matrix_holds_both_ways_and_needs_no_coordinates(config):
    half = ",QC1,B1,SW1\nQC1,,310,70\nB1,,,290\nSW1\n"
    places, matrix, _ = contents(config(distances=half, locations="id,kind\nQC1,quay\nB1,yard\nSW1,swap"))
    assert matrix == ((0, 310, 70), (310, 0, 290), (70, 290, 0))
    assert len({(place.x, place.y) for place in places}) == 3


def test_degrees_are_projected(config):
    degrees = "id,kind,lat,lon\nQC1,quay,60,10\nB1,yard,60.001,10\nSW1,swap,60,10.002"
    quay, north, east = ((place.x, place.y) for place in contents(config(locations=degrees))[0])
    assert (math.dist(quay, north), math.dist(quay, east)) == pytest.approx((111.2, 111.2), abs=0.1)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (
            {"vehicles": "id,location,soc\nA1,B9,0.9"},
            "vehicles.csv: row 2, column 'location': unknown location",
        ),
        ({"vehicles": "id,location,soc\nA1,B1,full"}, "row 2, column 'soc': should be a number"),
        ({"vehicles": "id,where\nA1,B1"}, "no row near the top has the titles id, location and soc"),
        ({"vehicles": "id,location,soc,ready\nA1,B1,1,47556.6"}, "column 'ready': .* day number"),
        ({"locations": "id,kind\nQC1,tower"}, "locations.csv: row 2, column 'kind'"),
        ({"locations": "id,kind,bayz\nSW1,swap,2"}, "column 'bayz': is this bays"),
        ({"distances": FILES["distances.csv"].replace("290", "")}, "no distance from B1 to SW1"),
        ({"distances": FILES["distances.csv"].replace("290", "-1")}, "row 3, column 'SW1': .* negative"),
        ({"distances": FILES["distances.csv"] + "B1,1,0,290"}, "row 5, column 'QC1': .* another distance"),
    ],
    ids=str,
)
def test_a_fault_is_named(config, changed, message):
    with pytest.raises(InputError, match=message):
        contents(config(**changed))


def test_no_output_overwrites_a_table(cli, config):
    outcome = cli("solve", config(), "--out", "vehicles.csv")
    assert outcome.code == 2 and "would overwrite" in outcome.err


def test_a_plan_as_a_table_has_clock_times_and_keeps_text(cli, config, save, tmp_path):
    ids = ["=1+1", "#N/A", "007"]
    rows = (f"{name},QC1,B1,2030-07-01 1{n}:00,2030-07-01 1{n}:05\n" for n, name in enumerate(ids))
    tasks = save("id,from,to,earliest,latest\n" + "".join(rows), "tasks.csv")
    for out in ("plan.csv", "plan.XLSX"):
        flags = "--out", out, "--iterations", 10, "--set", "tasks.time_zone=Europe/Berlin"
        assert cli("solve", config(), "--tasks", tasks, *flags).code == 0
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as file:
        written = {row["id"]: (row["start"], row["time_zone"]) for row in csv.DictReader(file)}
    assert written["'=1+1"] == ("2030-07-01 10:00:00", "UTC+0200")
    with (tmp_path / "plan.XLSX").open("rb") as file:
        cells = {row[3].value: row for row in openpyxl.load_workbook(file).active.iter_rows(min_row=2)}
    assert [(cells[name][3].data_type, cells[name][9].value) for name in ids] == [
        ("s", datetime(2030, 7, 1, 10) + timedelta(hours=n)) for n in range(3)
    ]
    assert "only as JSON" in cli("check", config(), "plan.csv").err


def test_a_task_may_have_the_id_of_a_station(cli, config, save, tmp_path):
    terminal = config(
        vehicles="id,location,soc\nA1,QC1,0.12", distances=FILES["distances.csv"].replace("-", "9")
    )
    tasks = save("id,from,to,earliest,latest\nSW1,QC1,B1,600,700\na/b,B1,QC1,900,990", "tasks.csv")
    solved = cli("solve", terminal, "--tasks", tasks, "--out", "plan.json", "--iterations", 10)
    assert json.loads((tmp_path / "plan.json").read_text())["routes"] == {"A1": ["SW1", "SW1", "a/b"]}
    scored = cli("check", terminal, "plan.json", "--tasks", tasks)
    assert scored.code == 0 and scored.out.splitlines()[1] == solved.out.splitlines()[1]


def test_a_row_in_which_the_clocks_change_has_one_offset(cli, config, save, tmp_path, caplog):
    tasks = save("id,from,to,earliest\nT1,QC1,B1,2030-10-27T02:59:50+02:00", "tasks.csv")
    flags = "--tasks", tasks, "--iterations", 1, "--set", "tasks.time_zone=Europe/Berlin"
    cli("solve", config(), "--out", "plan.csv", *flags)
    (row,) = csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert row["time_zone"] == "UTC+0200" and row["end"].startswith("2030-10-27 03:0")
    assert cli("solve", config(), "--out", "plan.xls", *flags).code == 0
    assert "is written as JSON" in caplog.text
