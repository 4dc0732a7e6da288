"""`generate`, `simulate` and `compare` on a day with chargers, a limit and prices."""

import json

import pytest

from adapters.files.instances import read_scenario

DAY = "--cranes 2 --hours 1 --profile paper --heavy 0.2 --charging-stations 2 --limit 400 --prices"


@pytest.fixture
def run(cli):
    cli(*f"generate --out day.json {DAY}".split())
    cli("generate", "--out", "plain.json", "--cranes", 1, "--hours", 0.2)
    return lambda line: cli(*line.split())


@pytest.mark.parametrize("layout", ["", "--lanes", "--grid"])
def test_a_generated_day_has_what_was_asked_for(run, tmp_path, layout):
    run(f"generate --out other.json {DAY} --seed 1 {layout}")
    day = read_scenario(tmp_path / "other.json")
    site = day.problem.site
    assert {p.id: p.chargers for p in site.terminal.locations if p.chargers} == {"C1": 2, "C2": 2}
    assert (site.energy.mode, site.energy.site_limit_kw) == ("charge", 400)
    assert [each.type for each in day.problem.vehicles] == ["heavy", None, None] * 2
    heaviest = max(task.weight_kg for task in day.problem.tasks)
    assert site.fleet.max_load_kg < heaviest <= site.fleet.types["heavy"].max_load_kg
    assert [time for time, _ in day.prices] == [0, 3600]
    assert day.prices != read_scenario(tmp_path / "day.json").prices


def test_the_report_shows_the_energy_beside_the_threshold_rule(run, tmp_path):
    result = run("simulate day.json --policy nearest --look-ahead 150 --report r.html --out o.json")
    page, score = (tmp_path / "r.html").read_text(), json.loads((tmp_path / "o.json").read_text())
    assert (result.code, score["over_limit_s"], score["overloaded"]) == (0, 0, 0)
    assert f"<dd>{score['bill']:,.1f}</dd>" in page and "<th>threshold</th>" in page
    assert all(f'aria-label="{name}"' in page for name in ("Power", "Price", "Stored energy", "Paid"))


def test_compare_varies_the_chargers_and_the_limit(run, tmp_path):
    varied = "--chargers 1,3 --limits 200,1200 --seeds 1 --workers 1"
    result = run(f"compare day.json --policies threshold {varied} --out o.json")
    rows = json.loads((tmp_path / "o.json").read_text())["variants"]
    peaks = {(row["chargers"], row["limit_kw"]): row["peak_kw"]["mean"] for row in rows}
    assert peaks.pop((3, 1200)) > 400
    assert peaks == {(1, 200): 200, (1, 1200): 400, (3, 200): 200}
    assert all(title in result.out for title in ("Chargers", "Limit kW", "Bill", "Peak kW", "Delay"))


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("simulate plain.json --policy nearest --curtail 0.5", "--curtail: applies only to a site with"),
        ("simulate day.json --charger-power 0", "--charger-power: should be from 0.1"),
        ("compare day.json --chargers 0", "--chargers: should be from 1"),
        ("compare day.json --limits much", "--limits: 'much' should be a power in kW"),
        ("generate --out o.json --heavy 2", "--heavy: should be from 0 to 1"),
        ("generate --out o.json --mode swap --charging-stations 1", "--charging-stations: in `swap` mode"),
    ],
)
def test_bad_options_are_named(run, line, error):
    result = run(line)
    assert result.code == 2 and error in result.err
