"""Learning a cycle from hand-overs, most of which show only that the cycle was over."""

import random
from statistics import fmean

import pytest

from dispatcher.state.cycles import learn_cycle, learnt_cycle
from dispatcher.state.records import CycleSums


def learnt(mean_s, sigma, configured_s, arrivals_s):
    """The mean and the spread that are learnt, averaged over a long run with vehicles that come at random."""
    rng, sums, seen = random.Random(1), CycleSums(), []
    for _ in range(3000):
        cycle_s, arrival_s = mean_s * rng.lognormvariate(-(sigma**2) / 2, sigma), rng.uniform(*arrivals_s)
        known = learnt_cycle(sums, configured_s)
        sums = learn_cycle(sums, known, max(cycle_s, arrival_s), measured=cycle_s > arrival_s)
        seen += [known] if known else []
    return fmean(cycle.mean_s for cycle in seen[200:]), fmean(cycle.spread_s for cycle in seen[200:])


@pytest.mark.parametrize("configured_s", [None, 90, 120])
def test_the_cycle_is_learnt_although_only_long_ones_are_seen_whole(configured_s):
    mean_s, spread_s = learnt(120, 0.25, configured_s, arrivals_s=(60, 180))
    assert mean_s == pytest.approx(120, rel=0.06)
    assert spread_s == pytest.approx(30, rel=0.15)


def test_a_steady_crane_gets_a_smaller_spread_than_an_erratic_one():
    assert learnt(90, 0.02, 90, (0, 10))[1] < 10 < 30 < learnt(90, 0.45, 90, (0, 10))[1]


def test_a_place_that_never_makes_a_vehicle_wait_has_no_cycle():
    assert learnt_cycle(learn_cycle(CycleSums(), None, 40, measured=False), None) is None


def test_one_pause_hardly_moves_the_cycle():
    sums = CycleSums()
    for seconds in [90] * 20 + [3000]:
        sums = learn_cycle(sums, learnt_cycle(sums, 90), seconds, measured=True)
    assert learnt_cycle(sums, 90).mean_s < 100
