"""Means over several seeds, with their confidence intervals."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import stdtrit

from adapters.simulator.scoring.score import Score

CONFIDENCE = 0.95


@dataclass(frozen=True, slots=True)
class Estimate:
    """A sample mean, with the margin of its confidence interval."""

    mean: float
    margin: float | None  # half the confidence interval; None from one run


def estimate(samples: Sequence[float]) -> Estimate:
    """The mean of some samples, with a confidence interval from Student's t distribution."""
    mean, runs = statistics.fmean(samples), len(samples)
    if runs < 2:
        return Estimate(mean, None)
    student = float(stdtrit(runs - 1, (1 + CONFIDENCE) / 2))
    return Estimate(mean, student * statistics.stdev(samples) / math.sqrt(runs))


def saving(scores: Sequence[Score], baseline: Sequence[Score]) -> Estimate | None:
    """The avoidable cost saved against a baseline, in percent of the baseline's mean.

    Runs are paired by seed, which narrows the interval. Returns None if the baseline cost nothing.
    """
    base = statistics.fmean(score.avoidable for score in baseline)
    if not base:
        return None
    return estimate([100 * (b.avoidable - a.avoidable) / base for a, b in zip(scores, baseline, strict=True)])
