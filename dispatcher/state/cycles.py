"""Learns the cycle of a crane or a block, and its spread, as a log-normal distribution.

Only a vehicle that had to wait shows a whole cycle, and it is long cycles that make vehicles wait. Each other
hand-over therefore counts too, as a cycle that was at most so long.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

from dispatcher.state.records import CycleSums

MEMORY = 0.97
PRIOR_CYCLES = 4.0  # the configured cycle and the first spread count as this many
FIRST_SIGMA, LEAST_SIGMA = 0.25, 0.02
FEWEST_MEASURED = 1.5  # before a place with no configured cycle is taken to have one
LONGEST_FIRST_S = 300.0
LONGEST_RATIO = 2.5  # a longer cycle held a pause, and counts as only this long

_NORMAL = NormalDist()


@dataclass(frozen=True, slots=True)
class Cycle:
    """The mean and the standard deviation of the logarithm of a cycle's seconds."""

    mu: float
    sigma: float

    @property
    def mean_s(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    @property
    def spread_s(self) -> float:
        return self.mean_s * math.sqrt(math.expm1(self.sigma**2))

    def given_at_most(self, seconds: float) -> "Cycle":
        """The mean and the deviation of those cycles that are no longer than this."""
        z = (math.log(seconds) - self.mu) / self.sigma
        if z < -6:
            return Cycle(math.log(seconds), 0.0)
        hazard = _NORMAL.pdf(z) / _NORMAL.cdf(z)
        return Cycle(
            self.mu - self.sigma * hazard, self.sigma * math.sqrt(max(0.0, 1 - z * hazard - hazard**2))
        )


def learnt_cycle(sums: CycleSums, configured_s: float | None) -> Cycle | None:
    """None for a place that has no configured cycle, and has seldom made a vehicle wait."""
    if configured_s is None and sums.measured < FEWEST_MEASURED:
        return None
    prior = PRIOR_CYCLES if configured_s else 0.0
    prior_mu = math.log(configured_s) - FIRST_SIGMA**2 / 2 if configured_s else 0.0
    mu = (sums.logs + prior * prior_mu) / (sums.count + prior)
    scatter = sums.squares - sums.logs**2 / sums.count if sums.count else 0.0
    variance = (scatter + PRIOR_CYCLES * FIRST_SIGMA**2) / (sums.count + PRIOR_CYCLES)
    return Cycle(mu, max(LEAST_SIGMA, math.sqrt(max(0.0, variance))))


def learn_cycle(sums: CycleSums, cycle: Cycle | None, seconds: float, *, measured: bool) -> CycleSums:
    """The sums after a cycle that took these seconds or, unless it was `measured`, at most these."""
    if seconds <= 0 or (cycle is None and (not measured or seconds > LONGEST_FIRST_S)):
        return sums
    if cycle and measured:
        seconds = min(seconds, LONGEST_RATIO * cycle.mean_s)
    sample = cycle.given_at_most(seconds) if cycle and not measured else Cycle(math.log(seconds), 0.0)
    return CycleSums(
        count=MEMORY * sums.count + 1,
        measured=MEMORY * sums.measured + measured,
        logs=MEMORY * sums.logs + sample.mu,
        squares=MEMORY * sums.squares + sample.mu**2 + sample.sigma**2,
    )
