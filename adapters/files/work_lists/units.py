"""The units in which people give weights, times, lengths, powers and shares."""

import re
from collections.abc import Mapping

Units = Mapping[str, float]  # by name: its size in the unit that the configuration uses


def _named(**names: float) -> Units:
    return {name: size for listed, size in names.items() for name in listed.split("_")}


WEIGHT = _named(
    kg_kgs_kgm_kilo_kilos_kilogram_kilograms=1,
    t_mt_tne_ton_tons_tonne_tonnes_tonnen=1000,
    lb_lbs_lbr_pound_pounds=0.45359237,
)
TIME = _named(
    ms_millis_milliseconds=0.001,
    s_sec_secs_second_seconds_sek=1,
    m_min_mins_minute_minutes_minuten=60,
    h_hr_hrs_hour_hours_std=3600,
)
LENGTH = _named(mm=0.001, cm=0.01, m_metre_metres_meter_meters=1, km=1000, ft_feet=0.3048, yd_yards=0.9144)

POWER = _named(w=0.001, kw=1, mw=1000)
SHARE = {"%": 0.01, "pct": 0.01, "percent": 0.01}

_AFTER_A_NUMBER = re.compile(r"(.*\d) ?([a-z]+|%)\.?", re.IGNORECASE)


def split_unit(text: str, units: Units) -> tuple[str, str | None]:
    """Splits a text such as `27.5 t` into its number and its unit. With none of `units`, it stays whole."""
    found = _AFTER_A_NUMBER.fullmatch(text) if text[-1:] > "9" or text.endswith((".", "%")) else None
    return (found[1], found[2].casefold()) if found and found[2].casefold() in units else (text, None)


def convert(value: float, unit: str | None, units: Units) -> float:
    """A value in the configuration's unit. Rounding keeps 30.2 t from becoming 30199.999999999996 kg."""
    return value if unit is None or units[unit] == 1 else round(value * units[unit], 6)
