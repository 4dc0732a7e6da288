"""The algorithms on offer, as configurations of the one engine."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from solver.alns.operators import MOVES, REPAIRS, OperatorKernel


@dataclass(frozen=True, slots=True, kw_only=True)
class Algorithm:
    """The operators and settings that make up one algorithm."""

    moves: Mapping[OperatorKernel, float]  # each operator's share, which its adaptive weight multiplies
    repairs: Mapping[OperatorKernel, float]
    reaction: float  # how fast the weights follow the scores; 0 keeps them fixed
    removed_share: float  # the largest share of the tasks that a destroy operator takes out
    most_removed: int
    focus: int | None  # how many routes a removal and its repair look at; None for all
    blink: float  # the probability that a repair skips a position
    early_recharges: bool  # swaps and charges are decisions, not only what the rules force
    assignment_seed: bool  # whether the assignment relaxation gives the first plan
    rolling_start: bool  # whether a long list gets its first plan window by window
    recombination: bool
    cooling: Literal["published", "fitted"]


PAPER = Algorithm(
    moves={operator.kernel: 1.0 for operator in MOVES if operator.in_paper},
    repairs={operator.kernel: 1.0 for operator in REPAIRS if operator.in_paper},
    reaction=0.1,
    removed_share=0.3,
    most_removed=100,
    focus=None,
    blink=0.0,
    early_recharges=False,
    assignment_seed=False,
    rolling_start=False,
    recombination=False,
    cooling="published",
)

ALNS = Algorithm(
    moves={operator.kernel: operator.share for operator in MOVES},
    repairs={operator.kernel: operator.share for operator in REPAIRS},
    reaction=0.1,
    removed_share=0.7,
    most_removed=7,
    focus=48,
    blink=0.02,
    early_recharges=True,
    assignment_seed=True,
    rolling_start=True,
    recombination=True,
    cooling="fitted",
)

BY_NAME = {"alns": ALNS, "paper": PAPER, "lns": replace(PAPER, reaction=0.0)}
