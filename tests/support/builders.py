"""Small sites and problems for tests: built by hand, or drawn by Hypothesis.

The hand-built site has round figures: loaded or not, 100 m take 100 s and 1 kWh, which is 1% of the battery
and what 100 s on a charger put back.
"""

import math
from dataclasses import replace

from hypothesis import strategies as st

from solver.model.plan import Stop
from solver.model.problem import Outlook, Problem, Task, Vehicle
from solver.model.site import Costs, Energy, Fleet, Location, Site, Terminal

LOCATIONS = (
    Location("QC1", "quay", 0, 0),
    Location("QC2", "quay", 200, 0),
    Location("B1", "yard", 0, 100),
    Location("B2", "yard", 200, 100),
    Location("SW1", "swap", 400, 100),
)
FLEET = Fleet(
    battery_kwh=100,
    speed_empty_mps=1,
    speed_loaded_mps=1,
    alpha=0,
    beta=36_000,
    motor_factor=1,
    discharge_factor=1,
)
COSTS = Costs(energy_per_kwh=1, delay_per_s=0.1)


def site(locations=LOCATIONS, distance_m=None, fleet=FLEET, costs=COSTS, **energy) -> Site:
    return Site(Terminal(tuple(locations), distance_m), fleet, Energy(**{"charge_kw": 36} | energy), costs)


def locations_with(name, **changes) -> tuple[Location, ...]:
    return tuple(replace(place, **changes) if place.id == name else place for place in LOCATIONS)


def matrix_with(changes, locations=LOCATIONS):
    """The Manhattan distances, but for those given as {(origin, destination): metres or None}."""
    return tuple(
        tuple(changes.get((a.id, b.id), abs(a.x - b.x) + abs(a.y - b.y)) for b in locations)
        for a in locations
    )


def task(name="T1", origin="QC1", destination="B1", earliest=0.0, **fields) -> Task:
    defaults = {"latest": earliest + 60, "weight_kg": 20_000, "pickup_s": 30, "drop_s": 20}
    return Task(name, origin, destination, earliest, **defaults | fields)


def paced(seq, origin="QC1", destination="B1", **fields) -> Task:
    """A task with no times, in the queue of its crane."""
    queue = destination if destination.startswith("QC") else origin
    fields = {"earliest": -math.inf, "latest": math.inf, "queue": queue, "seq": seq} | fields
    return task(fields.pop("name", f"{queue}-{seq}"), origin, destination, **fields)


def vehicle(name="AGV1", location="QC1", soc=1.0, **fields) -> Vehicle:
    return Vehicle(name, location, soc, **fields)


def problem(vehicles=None, tasks=None, on=None, **outlook) -> Problem:
    """By default one vehicle and one task, `on` the hand-built site."""
    return Problem(
        on or site(),
        (vehicle(),) if vehicles is None else tuple(vehicles),
        (task(),) if tasks is None else tuple(tasks),
        Outlook(**outlook),
    )


def stops(*names) -> tuple[Stop, ...]:
    """A route from task ids, station ids (which begin with SW) and (block, until_soc) pairs."""
    return tuple(
        Stop("swap" if name.startswith("SW") else "task", name)
        if isinstance(name, str)
        else Stop("charge", *name)
        for name in names
    )


@st.composite
def sites(draw, modes=("hybrid", "swap")) -> Site:
    """Sites of the plain model, with batteries so small that a few tasks drain them."""
    metres = st.integers(0, 200)
    places = [Location(f"QC{i}", "quay", draw(metres), 0) for i in (1, 2)]
    places += [Location(f"B{i}", "yard", draw(metres), 40) for i in (1, 2)]
    for i in range(draw(st.sampled_from([1, 1, 2, 0]))):
        places.append(Location(f"SW{i + 1}", "swap", draw(metres), 60, draw(st.sampled_from([None, 1, 2]))))
    matrix = None
    if draw(st.booleans()):
        matrix = tuple(tuple(0.0 if a is b else draw(metres) + 0.25 for b in places) for a in places)
    fleet = Fleet(
        battery_kwh=draw(st.sampled_from([100, 60, 300])),
        speed_loaded_mps=draw(st.sampled_from([3, 2])),
        alpha=5,
    )
    energy = Energy(
        mode=draw(st.sampled_from(modes)),
        charge_before_leaving=draw(st.booleans()),
        swap_s=draw(st.sampled_from([300, 60])),
        must_swap_below=draw(st.sampled_from([0.4, 0.15])),
        may_swap_below=draw(st.sampled_from([0.4, 0.1, 0.7])),
        reserve=draw(st.sampled_from([0, 0.1])),
    )
    costs = Costs(per_swap=draw(st.sampled_from([0, 5])))
    return Site(Terminal(tuple(places), matrix), fleet, energy, costs)


@st.composite
def problems(
    draw, max_tasks=5, max_vehicles=2, modes=("hybrid", "swap"), extended=False, mixed=False
) -> Problem:
    """Problems within the solution checker's rules; with `extended`, also what the product adds to them."""
    on = draw(sites(modes))
    anywhere = st.sampled_from([place.id for place in on.terminal.locations])
    ends = st.sampled_from([place.id for place in on.terminal.locations if place.kind != "swap"])
    # The odd fraction keeps charges off the thresholds, where rounding would decide.
    socs = st.integers(10, 99).map(lambda percent: percent / 100 + 0.00137)
    vehicles = [
        Vehicle(f"AGV{i + 1}", draw(anywhere), draw(socs), draw(st.sampled_from([0, 45])))
        for i in range(draw(st.integers(1, max_vehicles)))
    ]
    tasks = []
    for i in range(draw(st.integers(1, max_tasks))):
        earliest, weight_kg = draw(st.integers(0, 600)), 1000 * draw(st.integers(0, 30))
        latest, pickup_s = earliest + draw(st.sampled_from([60, 0, 400])), draw(st.integers(20, 40))
        tasks.append(Task(f"T{i + 1}", draw(ends), draw(ends), earliest, latest, weight_kg, pickup_s, 25))
    plain = Problem(on, tuple(vehicles), tuple(tasks))
    if mixed and draw(st.booleans()):
        return _mix(draw, _extend(draw, plain))
    return _extend(draw, plain) if extended else plain


@st.composite
def problems_with_cranes(
    draw, max_tasks=8, max_vehicles=3, modes=("hybrid", "swap", "charge"), mixed=False
) -> Problem:
    """Problems with cycles, in which paced tasks, queued ones with windows and plain ones mix."""
    plain = draw(problems(max_tasks, max_vehicles, modes, extended=True, mixed=mixed))

    def one_of(*values):
        return draw(st.sampled_from(values))

    def cycling(place):
        chargers = one_of(place.chargers, 1) if place.kind == "yard" else None
        return (
            place
            if place.kind not in ("quay", "yard")
            else replace(place, cycle_s=one_of(None, 10, 75), chargers=chargers)
        )

    def queued(one):
        in_queue = replace(one, queue=one_of("A", "B"), seq=draw(st.integers(1, 9)))
        timeless = replace(in_queue, earliest=one_of(-math.inf, one.earliest), latest=math.inf)
        return one_of(timeless, timeless, in_queue, one)

    terminal = replace(plain.site.terminal, locations=tuple(map(cycling, plain.site.terminal.locations)))
    return replace(plain, site=replace(plain.site, terminal=terminal), tasks=tuple(map(queued, plain.tasks)))


def _extend(draw, plain: Problem) -> Problem:
    def one_of(*values):
        return draw(st.sampled_from(values))

    def scarce(place):
        if place.kind == "swap":
            return replace(place, batteries=one_of(None, 1, 2), recharge_s=500)
        return replace(place, chargers=one_of(None, None, 0)) if place.kind == "yard" else place

    places = tuple(scarce(place) for place in plain.site.terminal.locations)
    outlook = Outlook(
        pace=one_of(1.0, 1.3),
        bays_free_at={p.id: (one_of(0, 200),) * p.bays for p in places if p.bays},
        batteries_ready_at={p.id: (one_of(0, 350),) * p.batteries for p in places if p.batteries},
        pinned=one_of({}, {plain.tasks[0].id: plain.vehicles[-1].id}),
    )
    return Problem(
        replace(plain.site, terminal=replace(plain.site.terminal, locations=places)),
        tuple(replace(v, drain=one_of(1.0, 1.4)) for v in plain.vehicles),
        tuple(replace(t, delay_per_s=one_of(None, None, 1.0, 0.0)) for t in plain.tasks),
        outlook,
    )


def _mix(draw, plain: Problem) -> Problem:
    """Adds vehicle types, a taper, few chargers, a charging station and a limit."""

    def one_of(*values):
        return draw(st.sampled_from(values))

    def few(place):
        is_charging = place.kind == "yard" and place.chargers != 0
        return replace(place, chargers=one_of(None, 1), charge_kw=one_of(None, 150)) if is_charging else place

    on, fleet = plain.site, replace(plain.site.fleet, taper_above=one_of(1.0, 0.3, 0.8))
    types = {
        "heavy": replace(
            fleet, mass_kg=35_000, battery_kwh=80, speed_empty_mps=2, can_swap=one_of(True, False)
        ),
        "light": replace(fleet, mass_kg=20_000, speed_loaded_mps=4, max_load_kg=15_000, taper_above=0.5),
    }
    places, matrix = tuple(map(few, on.terminal.locations)), on.terminal.distance_m
    if matrix is None:
        places += (Location("C1", "charger", 100, 80, chargers=one_of(1, 2)),)
    on = replace(
        on,
        terminal=Terminal(places, matrix),
        fleet=replace(fleet, types=types),
        energy=replace(on.energy, site_limit_kw=one_of(None, 200, 300, 600)),
    )
    busy = {place.id: (120,) for place in places if place.chargers and draw(st.booleans())}
    outlook = replace(plain.outlook, bays_free_at=plain.outlook.bays_free_at | busy)
    return Problem(
        on, tuple(replace(v, type=one_of(None, *types)) for v in plain.vehicles), plain.tasks, outlook
    )
