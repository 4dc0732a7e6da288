"""Corrects travel times, hand-over times, energy use and charging power from what vehicles report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dispatcher.state.charging import PowerSums
from dispatcher.state.records import Drain, Timing
from dispatcher.state.ways import Congestion

# A leg outside these ratios to what was configured met a fault or a bad reading, and teaches nothing.
PLAUSIBLE = (1 / 3, 3.0)

TIMING_MEMORY = 0.99
TIMING_PRIOR_S = 60.0  # the configuration counts as one leg of this much driving and one of handling
CONGESTION_PRIOR_S = 600.0  # so much driving is taken to have been unhindered
POWER_MEMORY, POWER_PRIOR_S, POWER_STEP = 0.9, 300.0, 0.05
WEAKEST_CHARGER, CLEARLY_STRONGER = 0.1, 1.1  # over the configured power
DRAIN_MEMORY = 0.9
DRAIN_PRIOR_KWH = 0.25
WORST_DRAIN = 1.6  # assumed of a battery until it has shown better
GAUGE_STEPS = (0.1, 0.05, 0.01)
READING_ERROR = 0.12  # how far two readings of a coarse or noisy gauge may differ at the same charge
DRAIN_NOISE = 0.02  # a smaller deviation is rounding in the reported charge


@dataclass(frozen=True, slots=True)
class Corrections:
    """Observed over configured: travel time (`pace`), hand-over time, and each vehicle's drain.

    `error` is the relative error that is left in travel times.
    """

    pace: float
    handover: float
    error: float
    drain: Mapping[str, float]


def _plausible(observed: float, expected: float) -> bool:
    return expected > 0 and PLAUSIBLE[0] <= observed / expected <= PLAUSIBLE[1]


def timing_factors(sums: Timing) -> tuple[float, float]:
    """The travel time factor and the hand-over factor, by least squares with a prior of (1, 1)."""
    prior = TIMING_PRIOR_S**2
    driving, handling = sums.driving_squared + prior, sums.handling_squared + prior
    by_driving, by_handling = sums.driving_taken + prior, sums.handling_taken + prior
    determinant = driving * handling - sums.driving_handling**2
    travel_time_factor = (by_driving * handling - by_handling * sums.driving_handling) / determinant
    handover_factor = (by_handling * driving - by_driving * sums.driving_handling) / determinant
    low, high = PLAUSIBLE
    return min(high, max(low, travel_time_factor)), min(high, max(low, handover_factor))


def timing_error(sums: Timing) -> float:
    """The root mean square error of the fit, as a share of the driving time."""
    return math.sqrt(sums.error_squared / (sums.driving_squared + TIMING_PRIOR_S**2))


def learn_timing(sums: Timing, driving_s: float, handling_s: float, taken_s: float) -> Timing:
    """The sums after one more loaded leg, which was configured to take `driving_s` plus `handling_s`."""
    if not _plausible(taken_s, driving_s + handling_s):
        return sums
    travel_time_factor, handover_factor = timing_factors(sums)
    error = taken_s - travel_time_factor * driving_s - handover_factor * handling_s
    return Timing(
        driving_squared=TIMING_MEMORY * sums.driving_squared + driving_s**2,
        driving_handling=TIMING_MEMORY * sums.driving_handling + driving_s * handling_s,
        handling_squared=TIMING_MEMORY * sums.handling_squared + handling_s**2,
        driving_taken=TIMING_MEMORY * sums.driving_taken + driving_s * taken_s,
        handling_taken=TIMING_MEMORY * sums.handling_taken + handling_s * taken_s,
        error_squared=TIMING_MEMORY * sums.error_squared + error**2,
    )


def congestion_factor(sums: Congestion) -> float:
    """How much longer than on empty lanes the router expects a leg to take."""
    ratio = (sums.expected_s + CONGESTION_PRIOR_S) / (sums.unhindered_s + CONGESTION_PRIOR_S)
    return min(PLAUSIBLE[1], max(1.0, ratio))


def learn_congestion(sums: Congestion, expected_s: float, unhindered_s: float) -> Congestion:
    return Congestion(
        TIMING_MEMORY * sums.expected_s + expected_s, TIMING_MEMORY * sums.unhindered_s + unhindered_s
    )


def power_factor(sums: PowerSums) -> float:
    """A charger's real power over its configured one; rounded, to seldom change."""
    factor = (sums.configured_s + POWER_PRIOR_S) / (sums.taken_s + POWER_PRIOR_S)
    return 1.0 if abs(factor - 1) < POWER_STEP else POWER_STEP * round(factor / POWER_STEP)


def excess_power_factor(sums: PowerSums) -> float:
    """Above 1 only if a charger is clearly stronger than configured. An aged battery fills faster too."""
    factor = (sums.least_s + POWER_PRIOR_S) / (sums.taken_s + POWER_PRIOR_S)
    return 1.0 if factor < CLEARLY_STRONGER else power_factor(sums)


def learn_power(sums: PowerSums, configured_s: float, taken_s: float, drain: Drain) -> PowerSums:
    if not WEAKEST_CHARGER * taken_s <= configured_s <= PLAUSIBLE[1] * taken_s:
        return sums
    return PowerSums(
        configured_s=POWER_MEMORY * sums.configured_s + configured_s,
        taken_s=POWER_MEMORY * sums.taken_s + taken_s,
        least_s=POWER_MEMORY * sums.least_s + configured_s / max(1.0, cautious_drain(drain)),
    )


def gauge_step(*readings: float) -> float:
    """The coarsest usual step of a gauge that could have given these readings, or 0."""
    fitting = (step for step in GAUGE_STEPS if all(abs(math.remainder(soc, step)) < 1e-9 for soc in readings))
    return next(fitting, 0.0)


def expected_drain(sums: Drain) -> float:
    """The kWh that a battery loses for each kWh of the formula. The noisier the readings, the nearer 1."""
    prior_kwh = DRAIN_PRIOR_KWH + sums.error_kwh**2 / (sums.expected_kwh + DRAIN_PRIOR_KWH)
    drain = (sums.used_kwh + prior_kwh) / (sums.expected_kwh + prior_kwh)
    return 1.0 if abs(drain - 1) < DRAIN_NOISE else min(PLAUSIBLE[1], max(PLAUSIBLE[0], drain))


def cautious_drain(sums: Drain) -> float:
    """The drain that safety is checked with: the worst at first, then the mean plus twice the error."""
    used = sums.used_kwh + 2 * sums.error_kwh + WORST_DRAIN * DRAIN_PRIOR_KWH
    return max(expected_drain(sums), min(PLAUSIBLE[1], used / (sums.expected_kwh + DRAIN_PRIOR_KWH)))


def learn_drain(sums: Drain, expected_kwh: float, used_kwh: float, battery_kwh: float, step: float) -> Drain:
    """The sums after one more loaded leg, which was read off a gauge that may count in `step`s.

    A coarse gauge shows nothing for most legs and a whole step for some, so all of these have to count.
    """
    is_reading_error = expected_kwh > 0 and abs(used_kwh - expected_kwh) <= READING_ERROR * battery_kwh
    if not (is_reading_error or _plausible(used_kwh, expected_kwh)):
        return sums
    error = max(abs(used_kwh - expected_drain(sums) * expected_kwh), step * battery_kwh / 2)
    return Drain(
        expected_kwh=DRAIN_MEMORY * sums.expected_kwh + expected_kwh,
        used_kwh=DRAIN_MEMORY * sums.used_kwh + used_kwh,
        error_kwh=DRAIN_MEMORY * sums.error_kwh + error,
    )
