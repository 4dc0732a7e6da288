"""Vehicle types, charging stations, the limit and prices, as files have them."""

import json
import tomllib
from dataclasses import replace

import pytest

from adapters.files.config import read_config
from adapters.files.instances import read_scenario, write_scenario
from adapters.schema.errors import InputError
from solver import Fleet, Tariff

CRANE, BLOCK = ({"id": n, "kind": k, "x": 0, "y": y} for n, k, y in (("QC1", "quay", 0), ("B1", "yard", 30)))
STATION = {"id": "C1", "kind": "charger", "x": 90, "y": 30, "chargers": 2, "charge_kw": 150}
SWAP = {"id": "SW1", "kind": "swap", "x": 120, "y": 30}
VEHICLE = {"id": "V", "location": "B1", "soc": 0.5}
TASK = {"id": "T1", "from": "QC1", "to": "B1", "earliest": 9000, "latest": 9060, "weight_kg": 50_000}
MIXED = {
    "terminal": {"locations": [CRANE, BLOCK | {"chargers": 0}, STATION]},
    "fleet": {"battery_kwh": 200, "max_load_kg": 40_000, "types": {"heavy": {"max_load_kg": 65_000}}},
    "energy": {"mode": "charge", "site_limit_kw": 200},
    "vehicles": [VEHICLE | {"type": "heavy"}, VEHICLE | {"id": "W"}],
    "tasks": [TASK],
    "prices": [{"from": 3600, "per_kwh": -0.05}, {"from": 0, "per_kwh": 0.7}],
}


def places(*more):
    return {"terminal": {"locations": [CRANE, *more]}}


def tariff(*times, **keys):
    return {"tariff": {"prices": [{"from": time, "per_kwh": 0.3} for time in times], **keys}}


def test_a_type_takes_from_the_fleet_what_it_leaves_out(save):
    scenario = read_scenario(save(MIXED), overrides={"fleet": {"types": {"old": {"can_swap": "false"}}}})
    plain = Fleet(battery_kwh=200, max_load_kg=40_000)
    types = {"heavy": replace(plain, max_load_kg=65_000), "old": replace(plain, can_swap=False)}
    assert scenario.problem.site.fleet == replace(plain, types=types)
    assert [vehicle.type for vehicle in scenario.problem.vehicles] == ["heavy", None]
    assert scenario.prices == ((0, 0.7), (3600, -0.05))


def test_a_scenario_is_written_as_it_was_read(save, tmp_path):
    fleet = {
        "max_load_kg": 1,
        "taper_above": 0.8,
        "types": {"heavy": {"max_load_kg": None, "taper_above": 1}},
    }
    scenario = read_scenario(
        save(MIXED | {"fleet": fleet} | tariff("6:00", "22:00:30", time_zone="Asia/Tokyo"))
    )
    write_scenario(tmp_path / "again.json", scenario)
    assert read_scenario(tmp_path / "again.json") == scenario


def test_a_site_that_uses_none_of_it_is_written_without_its_keys(save, instance, tmp_path):
    write_scenario(tmp_path / "again.json", read_scenario(save(instance)))
    text = (tmp_path / "again.json").read_text()
    assert [
        key for key in ("max_load", "can_swap", "taper", "type", "limit", "prices", "tariff") if key in text
    ] == []


@pytest.mark.parametrize(
    ("written", "hours"),
    [
        *(('"06:00"', 6), ('" 6.30"', 6.5), ("18:00:00", 18), ('"24:00"', 0)),
        *(('"6 PM"', 18), ('"12am"', 0), ('"6:30 a.m."', 6.5)),
    ],
)
def test_a_tariff_s_time_has_the_usual_spellings(save, written, hours):
    section = tomllib.loads(f"prices = [{{ from = {written}, per_kwh = -1 }}]")
    assert read_config(save(places()), {"tariff": section}).site.tariff == Tariff(
        ((3600 * hours, -1),), "UTC"
    )


def test_a_tariff_is_in_its_own_zone_or_that_of_the_tasks(save):
    config = places() | {"tasks": {"time_zone": "Europe/Berlin"}}
    found = read_config(save(config | tariff("22:00", "6:00"))).site.tariff
    assert found == Tariff(((21_600, 0.3), (79_200, 0.3)), "Europe/Berlin")
    assert (
        read_config(save(config | tariff("6:00", time_zone="Asia/Tokyo"))).site.tariff.time_zone
        == "Asia/Tokyo"
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"vehicles": [VEHICLE | {"type": "Haevy"}]},
            "vehicles[0].type: unknown type 'Haevy'; did you mean 'heavy'?",
        ),
        ({"fleet": {}}, "unknown type 'heavy'; fleet.types has none"),
        (
            {"vda5050": {"types": {"A 1": "x"}}},
            "vda5050.types['A 1']: unknown type 'x'; fleet.types has heavy",
        ),
        ({"fleet": {"types": {"heavy": {"battery": 1}}}}, "fleet.types.heavy: unknown key 'battery'"),
        ({"fleet": {"types": {"heavy": {"types": {}}}}}, "fleet.types.heavy: unknown key 'types'"),
        ({"fleet": {"types": {"heavy": {"taper_above": 80}}}}, "heavy.taper_above: should be a fraction"),
        ({"fleet": {"types": {"a/b": {}}}}, "fleet.types['a/b']: an id cannot hold '/'"),
        ({"fleet": {"types": {f"t{n}": {} for n in range(33)}}}, "at most 32 types, not 33"),
        ({"energy": {"site_limit_kw": -1}}, "energy.site_limit_kw: should be greater than or equal to 0"),
        (places(STATION | {"kind": "quay", "chargers": 0}), "charge_kw is for a location of kind"),
        (
            places(STATION | {"cycle_s": 9}),
            "cycle_s is for a location of kind 'quay' or 'yard', not 'charger'",
        ),
        ({"prices": [{"from": 5, "per_kwh": 1}] * 2}, "prices: entries [0] and [1] have the same `from`"),
        ({"prices": [{"from": 5, "price": 1}]}, "prices[0]: unknown key 'price'"),
        (tariff("0:00", "24:00"), "tariff.prices: entries [0] and [1] have the same `from`"),
        (tariff(6), 'tariff.prices[0].from: should be a local time of day, such as "06:00", not'),
        (tariff("25:00"), "should be a local time of day"),
        (tariff("06:00+02:00"), "should be a local time of day"),
        (tariff("Mon 06:00"), "should be a local time of day"),
        (tariff("6:00", time_zone="Berlin"), "tariff.time_zone: unknown time zone 'Berlin'"),
    ],
)
def test_a_mistake_is_named(save, change, message):
    with pytest.raises(InputError) as error:
        read_scenario(save(MIXED | change))
    assert message in str(error.value)


def test_a_plan_with_a_stop_at_a_charging_station_is_scored_as_it_was_solved(cli, save, tmp_path):
    low = save(MIXED | {"vehicles": [VEHICLE | {"type": "heavy", "soc": 0.002}]})
    assert cli("solve", low, "--out", "plan.json", "--iterations", 5).code == 0
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert plan["routes"] == {"V": ["C1", "T1"]}
    scored = cli("check", low, "plan.json")
    assert (scored.code, f"{plan['cost']['total']:.2f}" in scored.out) == (0, True)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({}, None),
        ({"vehicles": [VEHICLE]}, "no vehicle can carry T1 (50000 kg): the highest max_load_kg is 40000"),
        (
            places(BLOCK | {"chargers": 0}, STATION, STATION | {"id": "C2", "charge_kw": 50})
            | {"energy": {"mode": "charge", "site_limit_kw": 100}},
            "below the power of one charger at C1 (150 kW)",
        ),
        (
            places(BLOCK, STATION) | {"energy": {"mode": "charge", "site_limit_kw": 300}},
            "do not charge during",
        ),
        (places(BLOCK | {"chargers": 1}) | {"energy": {"mode": "charge", "site_limit_kw": 288}}, None),
        (places(BLOCK, SWAP) | {"energy": {"mode": "swap", "site_limit_kw": 300}}, "spare batteries of SW1"),
        (
            places(BLOCK, SWAP | {"batteries": 4, "recharge_s": 3600})
            | {"energy": {"mode": "swap", "site_limit_kw": 300}},
            None,
        ),
        (
            places(BLOCK | {"chargers": 0}, SWAP)
            | {"energy": {}, "fleet": {"types": {"heavy": {"can_swap": False}}}},
            "there is no charger for the type heavy, which cannot swap",
        ),
    ],
)
def test_check_warns_of_what_the_fleet_or_the_limit_rules_out(cli, save, change, warning):
    outcome = cli("check", save(MIXED | change))
    assert outcome.code == 0
    assert [warning in line for line in outcome.err.splitlines()] == ([True] if warning else [])
