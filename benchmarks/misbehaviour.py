"""Short simulated shifts in which a fifth of the vehicles, chargers and senders misbehave.

The terminals are those of `fault_injection`: even seeds have windows, and odd ones are calls. Each is played
again without faults, to count alerts. Tune on seeds from 1000, so that the reported ones stay unseen.
"""

import argparse
import random
import statistics
from collections import Counter
from functools import partial
from multiprocessing import Pool

from adapters.simulator.policies import DISPATCHER, simulate
from adapters.simulator.scoring.score import MOST_IN_VAIN, REASSIGN_WITHIN_S, Score, Stall
from adapters.simulator.world.conditions import ShiftConditions
from benchmarks.common import table, verdict
from benchmarks.fault_injection import SETTINGS, draw_scenario

SHARE = 0.2


def play(seed: int, share: float = SHARE) -> Score:
    rng = random.Random(seed)
    # A terminal that only swaps needs a second station for one to misbehave.
    scenario = draw_scenario(seed, call=seed % 2 == 1, rng=rng, stations=1 + seed // 2 % 2)
    conditions = ShiftConditions(seed=seed, noise=0.15, misbehaving=share)
    return simulate(scenario, DISPATCHER, conditions, settings=SETTINGS)


def print_findings(label: str, seeds: range, scores: list[Score]) -> None:
    for seed, score in zip(seeds, scores, strict=True):
        if findings := score.problems() + score.shortfalls():
            print(f"seed {seed}, {label}:", *findings, *score.faults, sep="\n    ")


def totals(scores: list[Score]) -> dict[str, int]:
    return {
        "shifts": len(scores),
        "tasks": sum(score.tasks for score in scores),
        "held for a true reason": sum(len(score.held) for score in scores),
        "held for an untrue reason": sum(len(score.false_holds) for score in scores),
        "never done": sum(len(score.never_done) for score in scores),
        "fetched twice": sum(len(score.fetched_twice) for score in scores),
        "deadlocks": sum(score.deadlock for score in scores),
        "breaches of the rules": sum(len(score.breaches) for score in scores),
        "flat batteries": sum(len(score.flat) for score in scores),
        "most orders of one command in vain": max(score.most_in_vain for score in scores),
        "overdue with no reason": sum(len(score.unexplained) for score in scores),
        "false alarms": sum(len(score.false_alarms) for score in scores),
    }


def alerts(scores: list[Score]) -> Counter[str]:
    return sum((Counter(score.alerts) for score in scores), Counter())


def stall_table(stalls: list[Stall]) -> str:
    times = {
        "until it was recalled": [stall.recalled_s for stall in stalls],
        "until another vehicle was sent": [s.waited_s for s in stalls if not s.no_vehicle_free],
        "the same, when none was free in time": [s.waited_s for s in stalls if s.no_vehicle_free],
    }
    rows = [
        [name, len(each), statistics.median(each), max(each), sum(s > REASSIGN_WITHIN_S for s in each)]
        for name, each in times.items()
        if each
    ]
    return table(["a stuck vehicle's task", "cases", "median s", "most s", "over the target"], rows)


def print_report(faulty: list[Score], sound: list[Score]) -> None:
    found, without = totals(faulty), totals(sound)
    raised, raised_without = alerts(faulty), alerts(sound)
    rows = [[name, found[name], without[name]] for name in found]
    rows += [
        [f"alerts: {kind}", raised[kind], raised_without[kind]] for kind in sorted(raised | raised_without)
    ]
    stalls = [stall for score in faulty for stall in score.stalls]
    print(table(["", "with faults", "without"], rows), stall_table(stalls), sep="\n\n", end="\n\n")
    undone = found["never done"] + found["held for an untrue reason"] + found["deadlocks"]
    waits = [stall.waited_s for stall in stalls if not stall.no_vehicle_free]
    targets = {
        "every task done, or held with a true reason": undone == 0,
        "no container fetched twice": found["fetched twice"] == 0,
        "no breach of the rules": found["breaches of the rules"] == 0,
        "no flat battery": found["flat batteries"] == 0,
        f"no command ordered more than {MOST_IN_VAIN} times in vain": (
            found["most orders of one command in vain"] <= MOST_IN_VAIN
        ),
        f"a stuck vehicle's task on another within {REASSIGN_WITHIN_S:.0f} s, if one is free": (
            max(waits, default=0) <= REASSIGN_WITHIN_S
        ),
        "a reason for every overdue task": found["overdue with no reason"] + without["overdue with no reason"]
        == 0,
        "no false alarm in shifts without faults": without["false alarms"] == 0,
    }
    print(*(verdict(target, met) for target, met in targets.items()), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shifts", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.shifts)
    with Pool(options.workers) as pool:
        faulty = pool.map(play, seeds, chunksize=1)
        sound = pool.map(partial(play, share=0.0), seeds, chunksize=1)
    print_findings("with faults", seeds, faulty)
    print_findings("without faults", seeds, sound)
    print_report(faulty, sound)


if __name__ == "__main__":
    main()
