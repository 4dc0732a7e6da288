"""How a battery fills. Above `taper_above`, the power falls in a straight line to a fifth at full.

A `gain` is what the same time would add at full power, as a fraction of the battery.
"""

import math

POWER_AT_FULL = 0.2


def soc_after(soc: float, gain: float, taper_above: float) -> float:
    if soc + gain <= taper_above or taper_above >= 1:
        return min(1.0, soc + gain)
    slope, start = (1 - POWER_AT_FULL) / (1 - taper_above), max(soc, taper_above)
    power = (1 - slope * (start - taper_above)) * math.exp(-slope * (soc + gain - start))
    return min(1.0, taper_above + (1 - power) / slope)


def gain_needed(soc: float, until_soc: float, taper_above: float) -> float:
    if until_soc <= max(soc, taper_above) or taper_above >= 1:
        return max(0.0, until_soc - soc)
    slope, start = (1 - POWER_AT_FULL) / (1 - taper_above), max(soc, taper_above)
    fall = (1 - slope * (start - taper_above)) / (1 - slope * (min(1.0, until_soc) - taper_above))
    return start - soc + math.log(fall) / slope
