"""The algorithms on offer, as configurations of the one engine."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from solver.alns.alns import Move, Repair


@dataclass(frozen=True, slots=True, kw_only=True)
class Algorithm:
    moves: Mapping[Move, float]  # each operator's share, which its adaptive weight multiplies
    repairs: Mapping[Repair, float]
    reaction: float  # of the weights; 0 keeps them fixed
    removed_share: float  # of the tasks, the most that a move takes out
    most_removed: int
    focus: int | None  # how many routes a removal and its repair look at; None for all
    blink: float
    early_stops: bool  # swaps and charges are decisions, not only what the rules force
    assignment_seed: bool
    recombination: bool
    cooling: Literal["published", "fitted"]


PAPER = Algorithm(
    moves=dict.fromkeys((Move.RANDOM, Move.WORST, Move.WAITING, Move.RELATED), 1.0),
    repairs=dict.fromkeys((Repair.GREEDY, Repair.REGRET), 1.0),
    reaction=0.1,
    removed_share=0.3,
    most_removed=100,
    focus=None,
    blink=0.0,
    early_stops=False,
    assignment_seed=False,
    recombination=False,
    cooling="published",
)

ALNS = Algorithm(
    moves={
        Move.RANDOM: 0.3,
        Move.WORST: 0.2,
        Move.WAITING: 0.1,
        Move.RELATED: 0.3,
        Move.STRINGS: 3.0,
        Move.REORDER: 0.5,
        Move.STOP: 1.0,
        Move.REMATCH: 2.0,
        Move.CHAIN: 3.0,
    },
    repairs={Repair.GREEDY: 0.03, Repair.REGRET: 0.07, Repair.IN_TURN: 1.0},
    reaction=0.1,
    removed_share=0.7,
    most_removed=7,
    focus=48,
    blink=0.02,
    early_stops=True,
    assignment_seed=True,
    recombination=True,
    cooling="fitted",
)

BY_NAME = {"alns": ALNS, "paper": PAPER, "lns": replace(PAPER, reaction=0.0)}
