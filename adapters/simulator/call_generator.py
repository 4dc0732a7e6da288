"""Generates calls: shifts whose tasks have a place in a crane's queue, and no times."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from adapters.files.instances import Scenario
from adapters.files.layouts import APRON_M, BLOCK_PITCH_M
from adapters.files.starter import PROFILES
from adapters.simulator.generator import ShiftSpec, blocks_within, draw_vehicles, draw_weight_kg, lay_out_for
from adapters.simulator.world.conditions import check_range
from solver.model.problem import Problem, Task
from solver.model.site import Energy, Site, Terminal, Traffic

ENERGY = Energy(must_swap_below=0.2, may_swap_below=0.5, reserve=0.05)
CYCLE_S = {"quay": 90.0, "yard": 60.0}
BLOCKS_PER_CRANE = 2.5
PITCH_M = 35  # from one block to the next
DEPTH_M = 80  # from the cranes to the blocks
REACH_M = 350
MOVES_PER_HATCH = (15, 40)
HANDOVER_S = 25
LOWEST_SOC = 0.25
MAX_MOVES = 25_000  # of one crane, which is 26 days' work
MAX_TASKS = 1_000_000


def generate_call(spec: ShiftSpec, moves: int) -> Scenario:
    """Generates a call with so many moves for each crane. The spec's `hours` and `ordered` are not read."""
    check_range("moves", moves, 1, min(MAX_MOVES, MAX_TASKS // spec.cranes))
    rng, cranes = random.Random(spec.seed), spec.cranes
    blocks = spec.blocks or math.ceil(BLOCKS_PER_CRANE * cranes)
    plain = lay_out_for(spec, blocks)
    terminal = _with_cycles(plain if spec.grid else _stretched(plain))
    site = Site(
        terminal,
        PROFILES[spec.profile][0],
        replace(ENERGY, mode=spec.mode),
        traffic=Traffic(enabled=spec.grid),
    )
    quay, yard = ([p for p in terminal.locations if p.kind == kind] for kind in ("quay", "yard"))
    tasks = tuple(
        task
        for crane in quay
        for task in islice(_moves(crane.id, blocks_within(REACH_M, crane, yard), rng), moves)
    )
    problem = Problem(site, draw_vehicles(spec, terminal, LOWEST_SOC, rng), tasks)
    return Scenario(f"call-{cranes}-cranes-{spec.mode}", problem, {task.id: 0.0 for task in tasks})


def _stretched(terminal: Terminal) -> Terminal:
    """The plain layout, at a call's distances. The grid has those already."""
    along, across = PITCH_M / BLOCK_PITCH_M, DEPTH_M / APRON_M
    places = tuple(replace(p, x=round(along * p.x), y=round(across * p.y)) for p in terminal.locations)
    junctions = tuple(replace(j, x=round(along * j.x), y=round(across * j.y)) for j in terminal.junctions)
    return replace(terminal, locations=places, junctions=junctions)


def _with_cycles(terminal: Terminal) -> Terminal:
    return replace(
        terminal, locations=tuple(replace(p, cycle_s=CYCLE_S.get(p.kind)) for p in terminal.locations)
    )


def _moves(crane: str, blocks: list[str], rng: random.Random) -> Iterator[Task]:
    """Yields a crane's tasks without end, in runs of discharges and of loads."""
    seq, discharging = 0, rng.random() < 0.5
    while True:
        for _ in range(rng.randint(*MOVES_PER_HATCH)):
            seq, block = seq + 1, rng.choice(blocks)
            ends = (crane, block) if discharging else (block, crane)
            task = Task(
                f"{crane}-{seq}", *ends, -math.inf, math.inf, draw_weight_kg(rng), HANDOVER_S, HANDOVER_S
            )
            yield replace(task, queue=crane, seq=seq)
        discharging = not discharging
