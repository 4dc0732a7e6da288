"""Simulates variants of a shift over several seeds, in parallel processes or on a cluster."""

import multiprocessing
import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, cycle

from adapters.files.instances import Scenario
from adapters.schema.errors import InputError
from adapters.simulator.baselines.call_rules import CallRule
from adapters.simulator.cluster import run_on_cluster
from adapters.simulator.policies import simulate
from adapters.simulator.scoring.score import Score
from adapters.simulator.world.conditions import ShiftConditions
from solver.model.problem import Vehicle
from solver.model.site import EnergyMode, Site


@dataclass(frozen=True, slots=True)
class Variant:
    """One combination of policy, energy mode, fleet size, chargers and limit to compare."""

    policy: str
    mode: EnergyMode
    vehicles: int
    rule: CallRule | None = None  # fixes the settings of a rule for calls
    estimated_once: bool = False  # as in `simulate`
    # None leaves these as the scenario has them.
    chargers: int | None = None  # at each charging station, or else at each block that has any
    limit_kw: float | None = None


def describe_site(mode: str, chargers: int | None, limit_kw: float | None) -> str:
    """Names a mode, with the chargers and the limit if they are set."""
    counted = "" if chargers is None else f", {chargers} charger" + "s" * (chargers != 1)
    return mode + counted + ("" if limit_kw is None else f", {limit_kw:g} kW")


def vary(scenario: Scenario, variant: Variant) -> Scenario:
    """Returns the scenario with a variant's energy mode, fleet size, chargers and limit."""
    problem, site = scenario.problem, scenario.problem.site
    has_station = any(place.kind == "swap" for place in site.terminal.locations)
    if variant.mode == "swap" != site.energy.mode and not has_station:
        raise InputError("--modes: `swap` needs a terminal with a swap station")
    site = replace(site, energy=replace(site.energy, mode=variant.mode))
    if variant.limit_kw is not None:
        site = replace(site, energy=replace(site.energy, site_limit_kw=variant.limit_kw))
    if variant.chargers is not None:
        site = _with_chargers(site, variant.chargers)
    vehicles = _resized(problem.vehicles, variant.vehicles)
    return replace(scenario, problem=replace(problem, site=site, vehicles=vehicles))


def _with_chargers(site: Site, chargers: int) -> Site:
    places = site.terminal.locations
    stations = {place.id for place in places if place.kind == "charger"}
    changed = stations or {place.id for place in places if place.kind == "yard" and place.chargers != 0}
    if not changed:
        raise InputError("--chargers: the terminal has no charging station, and no block with chargers")
    places = tuple(replace(place, chargers=chargers) if place.id in changed else place for place in places)
    return replace(site, terminal=replace(site.terminal, locations=places))


def _resized(vehicles: tuple[Vehicle, ...], size: int) -> tuple[Vehicle, ...]:
    """Returns a fleet of `size`: the first vehicles, and if it must grow, copies of them under new names."""
    taken = {vehicle.id for vehicle in vehicles}
    names = (name for n in count(len(vehicles) + 1) if (name := f"AGV{n}") not in taken)
    copies = zip(range(size - len(vehicles)), cycle(vehicles), names, strict=False)
    return (*vehicles[:size], *(replace(vehicle, id=name) for _, vehicle, name in copies))


def play_all(
    scenario: Scenario,
    variants: Sequence[Variant],
    conditions: ShiftConditions,
    seeds: Sequence[int],
    workers: int,
    on_run_finished: Callable[[], None],
    cluster: str | None = None,
) -> dict[Variant, list[Score]]:
    """Simulates every variant with every seed. Returns each variant's scores in the order of the seeds.

    The runs go to the Dask scheduler at the address `cluster`, or else to so many local `workers`.
    """
    for variant in variants:
        vary(scenario, variant)  # refuses a bad variant before any work is done
    runs = [(variant, seed) for variant in variants for seed in seeds]
    scores: dict[tuple[Variant, int], Score] = {}

    def keep(result: tuple[tuple[Variant, int], Score]) -> None:
        run, score = result
        scores[run] = score
        on_run_finished()

    play = partial(_play, scenario, conditions)
    if cluster is not None:
        run_on_cluster(cluster, play, runs, keep)
    else:
        # Spawned, since a fork would copy the progress bar's thread. Only the parent handles Ctrl-C.
        context, ignore_sigint = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
        with context.Pool(min(workers, len(runs)), signal.signal, ignore_sigint) as pool:
            for result in pool.imap_unordered(play, runs):
                keep(result)
    return {variant: [scores[variant, seed] for seed in seeds] for variant in variants}


def _play(
    scenario: Scenario, conditions: ShiftConditions, run: tuple[Variant, int]
) -> tuple[tuple[Variant, int], Score]:
    """Simulates one variant with one seed, in a worker process. The score comes without its charts."""
    variant, seed = run
    score = simulate(
        vary(scenario, variant),
        variant.policy,
        replace(conditions, seed=seed),
        rule=variant.rule,
        estimated_once=variant.estimated_once,
    )
    return run, replace(score, timeline={}, curves=None)
