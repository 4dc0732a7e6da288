"""How a battery fills. It restates solver.model.charging."""

import math

from solver.compiled.jit import inlined, kernel

POWER_AT_FULL = 0.2


@kernel
def _tapered(soc: float, gain: float, taper_above: float) -> float:
    slope, start = (1 - POWER_AT_FULL) / (1 - taper_above), max(soc, taper_above)
    power = (1 - slope * (start - taper_above)) * math.exp(-slope * (soc + gain - start))
    return taper_above + (1 - power) / slope


@inlined
def soc_after(soc: float, gain: float, taper_above: float) -> float:
    if taper_above < 1 and gain > 0 and soc + gain > taper_above:
        return min(1.0, _tapered(soc, gain, taper_above))
    return min(1.0, soc + gain)


@kernel
def _gain_in_taper(soc: float, until_soc: float, taper_above: float) -> float:
    slope, start = (1 - POWER_AT_FULL) / (1 - taper_above), max(soc, taper_above)
    fall = (1 - slope * (start - taper_above)) / (1 - slope * (until_soc - taper_above))
    return start - soc + math.log(fall) / slope


@inlined
def gain_needed(soc: float, until_soc: float, taper_above: float) -> float:
    if taper_above < 1 and until_soc > max(soc, taper_above):
        return _gain_in_taper(soc, until_soc, taper_above)
    return until_soc - soc
