"""Generates synthetic terminals and shifts of any size."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from adapters.files.instances import Scenario
from adapters.files.lane_grid import lay_out_grid, starting_positions
from adapters.files.layouts import lay_out
from adapters.files.starter import PROFILES
from adapters.schema.errors import InputError
from adapters.simulator.world.conditions import MAX_LIMIT_KW, check_range
from adapters.simulator.world.road_network import RoadNetwork
from solver.model.problem import Problem, Task, Vehicle
from solver.model.site import Energy, EnergyMode, Location, Site, Terminal, Traffic

ENERGY = Energy(charge_before_leaving=True, may_swap_below=0.6, reserve=0.05)
BLOCKS_PER_CRANE = 4
VEHICLES_PER_CRANE = 3
CRANES_PER_STATION = 10

FIRST_MOVE_S = (600, 720)
CYCLE_S = (96, 144)  # 30 moves an hour
MOVES_PER_HATCH = (10, 40)  # all discharges or all loads
HATCH_CHANGE_S = 240
REACH_M = 450  # along the quay, from a crane to the blocks that it works with
CRANE_HANDOVER_S = (20, 40)
BLOCK_HANDOVER_S = 25
DISCHARGE_WINDOW_S = 30
LOAD_WINDOW_S = 90
NOTICE_S = 900
LOWEST_SOC = 0.5
MAX_HOURS = 720
MAX_CRANE_HOURS = 30_000  # nearly a million tasks


@dataclass(frozen=True, slots=True, kw_only=True)
class ShiftSpec:
    """The parameters of a generated shift. A count that is None is derived from the number of cranes."""

    cranes: int = 5
    hours: float = 4.0
    blocks: int | None = None
    vehicles: int | None = None
    stations: int | None = None
    mode: EnergyMode = "hybrid"
    profile: Literal["realistic", "paper"] = "realistic"
    lanes: bool = False
    grid: bool = False
    ordered: bool = False
    seed: int = 0
    # These four are read by `with_energy`.
    heavy: float = 0.0  # the share of the loads that only a heavy type can carry
    charging_stations: int = 0
    limit_kw: float | None = None
    prices: bool = False

    def __post_init__(self) -> None:
        check_range("cranes", self.cranes, 1, 1000)
        check_range("hours", self.hours, 0.01, min(MAX_HOURS, MAX_CRANE_HOURS // self.cranes))
        for name, highest in (("blocks", 8000), ("vehicles", 5000), ("stations", 1000)):
            if (count := getattr(self, name)) is not None:
                check_range(name, count, 1, highest)
        if self.mode == "charge" and self.stations:
            raise InputError("--stations: a terminal in `charge` mode has none")
        check_range("heavy", self.heavy, 0, 1)
        check_range("charging-stations", self.charging_stations, 0, 1000)
        if self.limit_kw is not None:
            check_range("limit", self.limit_kw, 1, MAX_LIMIT_KW)
        if self.mode == "swap" and self.charging_stations and not self.heavy:
            raise InputError(
                "--charging-stations: in `swap` mode only the vehicles of --heavy would use them"
            )

    @property
    def station_count(self) -> int:
        """Of both kinds."""
        swapping = self.stations or 1 + (self.cranes - 1) // CRANES_PER_STATION
        return self.charging_stations + (0 if self.mode == "charge" else swapping)


def generate_shift(spec: ShiftSpec) -> Scenario:
    """Generates a terminal, a fleet and a shift's tasks. The same parameters give the same scenario."""
    rng, cranes = random.Random(spec.seed), spec.cranes
    terminal = lay_out_for(spec, spec.blocks or BLOCKS_PER_CRANE * cranes)
    fleet, _ = PROFILES[spec.profile]
    site = Site(terminal, fleet, replace(ENERGY, mode=spec.mode), traffic=Traffic(enabled=spec.grid))
    quay, yard = ([p for p in terminal.locations if p.kind == kind] for kind in ("quay", "yard"))
    roads = RoadNetwork(site)
    tasks = [task for crane in quay for task in _moves(crane, yard, roads, spec, rng)]
    tasks.sort(key=lambda task: task.earliest)
    vehicles = draw_vehicles(spec, terminal, LOWEST_SOC, rng)
    announced = {task.id: max(0.0, task.earliest - NOTICE_S) for task in tasks}
    return Scenario(f"{cranes}-cranes-{spec.mode}", Problem(site, vehicles, tuple(tasks)), announced)


def lay_out_for(spec: ShiftSpec, blocks: int) -> Terminal:
    if spec.grid:
        return lay_out_grid(spec.cranes, blocks, spec.station_count)
    return lay_out(spec.cranes, blocks, spec.station_count, spec.lanes)


def draw_vehicles(
    spec: ShiftSpec, terminal: Terminal, lowest_soc: float, rng: random.Random
) -> tuple[Vehicle, ...]:
    count = spec.vehicles or VEHICLES_PER_CRANE * spec.cranes
    places = [place.id for place in terminal.locations if place.kind != "swap"]
    starts = starting_positions(terminal, count) if spec.grid else (rng.choice(places) for _ in range(count))
    return tuple(
        Vehicle(f"AGV{number}", start, round(rng.uniform(lowest_soc, 1.0), 2))
        for number, start in enumerate(starts, start=1)
    )


def draw_weight_kg(rng: random.Random) -> int:
    return 500 * rng.randint(20, 60)


def blocks_within(reach_m: float, crane: Location, yard: list[Location]) -> list[str]:
    """The blocks within a distance of a crane along the quay, or else the nearest."""
    reach_m = max(reach_m, min(abs(block.x - crane.x) for block in yard))
    return [block.id for block in yard if abs(block.x - crane.x) <= reach_m]


def _moves(
    crane: Location, yard: list[Location], roads: RoadNetwork, spec: ShiftSpec, rng: random.Random
) -> Iterator[Task]:
    """Yields one crane's tasks, each to or from a random block within its reach."""
    blocks = blocks_within(REACH_M, crane, yard)
    for seq, (time, discharging) in enumerate(_schedule(spec.hours, rng), start=1):
        name, block = f"{crane.id}-{seq}", rng.choice(blocks)
        weight_kg, crane_s = draw_weight_kg(rng), rng.randint(*CRANE_HANDOVER_S)
        if discharging:
            task = Task(
                name, crane.id, block, time, time + DISCHARGE_WINDOW_S, weight_kg, crane_s, BLOCK_HANDOVER_S
            )
        else:  # picked up by `latest`, it reaches the crane on time
            path = roads.find(roads.positions[block], crane.id, weight_kg)
            assert path is not None
            latest = max(LOAD_WINDOW_S, round(time - path.seconds - BLOCK_HANDOVER_S))
            task = Task(
                name, block, crane.id, latest - LOAD_WINDOW_S, latest, weight_kg, BLOCK_HANDOVER_S, crane_s
            )
        yield replace(task, queue=crane.id, seq=seq) if spec.ordered else task


def _schedule(hours: float, rng: random.Random) -> Iterator[tuple[int, bool]]:
    """Yields each time at which a crane needs a vehicle, and whether that move is a discharge."""
    time, discharging = rng.randint(*FIRST_MOVE_S), rng.random() < 0.5
    end = time + 3600 * hours
    while time < end:
        for _ in range(rng.randint(*MOVES_PER_HATCH)):
            if time < end:
                yield time, discharging
            time += rng.randint(*CYCLE_S)
        time, discharging = time + HATCH_CHANGE_S, not discharging
