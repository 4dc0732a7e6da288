"""What stays the same from one plan to the next: the layout, the vehicle types, the rules and the prices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

LocationKind = Literal["quay", "yard", "swap", "charger"]
WORK_KINDS = ("quay", "yard")
EnergyMode = Literal["hybrid", "swap", "charge"]
OrientationType = Literal["tangential", "global"]


@dataclass(frozen=True, slots=True)
class Location:
    """A quay crane, a yard block, a swap station or a charging station.

    Attributes:
        id: Its name, which no other location or junction has.
        kind: `"quay"`, `"yard"`, `"swap"` or `"charger"`.
        x: Its position along the quay, in metres.
        y: Its position across the quay, in metres.
        bays: How many vehicles a swap station serves at once. `None` is unlimited, and 0 closes it.
        batteries: How many charged spare batteries a swap station holds. `None` is unlimited, and 0
            closes it.
        recharge_s: Seconds until a battery that was handed in is a charged spare again.
        chargers: How many charging positions a yard block or a charging station has. `None` is unlimited,
            and with 0 it does not charge. Charge stops queue for them, but hand-overs do not.
        cycle_s: For a crane or a block, the mean time from the start of one hand-over to the start of the
            next. The place then serves one vehicle at a time. With `None` it serves any number at once,
            except that the crane of a paced task takes 90 seconds.
        positions: Under traffic control, how many vehicles it has room for. They stand side by side, so they
            can pass each other there.
        node_id: Its `nodeId` in VDA 5050 orders. `None` is `id`.
        theta_rad: The heading that VDA 5050 vehicles must have on it. `None` is any.
        charge_kw: The power of each of its chargers, in kW, for vehicles or for spare batteries. `None` is
            the site's.
    """

    id: str
    kind: LocationKind
    x: float
    y: float
    bays: int | None = None
    batteries: int | None = None
    recharge_s: float = 0.0
    chargers: int | None = None
    cycle_s: float | None = None
    positions: int = 1
    node_id: str | None = None
    theta_rad: float | None = None
    charge_kw: float | None = None


@dataclass(frozen=True, slots=True)
class Junction:
    """A node of the lane graph that is not a location.

    Attributes:
        id: Its name, which no other junction or location has.
        x: Its position along the quay, in metres.
        y: Its position across the quay, in metres.
        node_id: Its `nodeId` in VDA 5050 orders. `None` is `id`.
        theta_rad: The heading that VDA 5050 vehicles must have on it. `None` is any.
    """

    id: str
    x: float
    y: float
    node_id: str | None = None
    theta_rad: float | None = None


@dataclass(frozen=True, slots=True)
class Lane:
    """A one-way road between two locations or junctions. A two-way road is two lanes.

    Attributes:
        origin: The id of the location or junction where it starts.
        destination: The id of the location or junction where it ends.
        length_m: Its length in metres. `None` is the straight line between its ends, and 99999 and up
            means that there is no way.
        speed_limit_mps: The highest speed on it, in metres a second. `None` is no limit.
        edge_id: Its `edgeId` in VDA 5050 orders. `None` makes one from the ids of its ends.
        orientation_rad: The orientation that VDA 5050 vehicles must have on it. `None` is any.
        orientation_type: With `"tangential"`, an orientation of 0 is forwards and one of π backwards. With
            `"global"`, it is a heading on the map.
    """

    origin: str
    destination: str
    length_m: float | None = None
    speed_limit_mps: float | None = None
    edge_id: str | None = None
    orientation_rad: float | None = None
    orientation_type: OrientationType = "tangential"


@dataclass(frozen=True, slots=True)
class Terminal:
    """The layout: the locations, and the distances between them.

    Distances come from `lanes`. If that is `None` they come from `distance_m`, and if that is `None` too
    they are Manhattan distances. All sequences must be tuples.

    Attributes:
        locations: The cranes, blocks and stations.
        distance_m: Metres from each location (row) to each location (column), in the order of `locations`.
            It may be asymmetric. An entry of `None`, or of 99999 and up, means that there is no way.
        junctions: The nodes of the lane graph that are not locations.
        lanes: The lane graph. Every vehicle takes the path that is quickest for an empty one with no `type`.
    """

    locations: tuple[Location, ...]
    distance_m: tuple[tuple[float | None, ...], ...] | None = None
    # Terminals are keys of caches, and to hash thousands of lanes would take milliseconds each time.
    junctions: tuple[Junction, ...] = field(default=(), hash=False)
    lanes: tuple[Lane, ...] | None = field(default=None, hash=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class TerminalWithClosures(Terminal):
    """A layout in which some lanes are closed for a while. Only the dispatcher makes one.

    A vehicle that they cut off from every station works on, and keeps the charge to reach one afterwards.
    """

    reopened: Terminal


@dataclass(frozen=True, slots=True, kw_only=True)
class Fleet:
    """A vehicle type. The defaults are the realistic profile.

    A metre of driving takes `motor_factor * discharge_factor * (alpha * (mass_kg + load) + beta * speed**2)`
    joules.

    Attributes:
        mass_kg: The mass of an empty vehicle, in kilograms.
        battery_kwh: The capacity of the battery, in kWh. Above 0.
        speed_empty_mps: The speed without a load, in metres a second. Above 0.
        speed_loaded_mps: The speed with a load, in metres a second. Above 0.
        alpha: The resistance that grows with mass, in newtons a kilogram.
        beta: The resistance that grows with speed, in newtons per (m/s)².
        motor_factor: The energy that the motor takes for each unit that it delivers.
        discharge_factor: The energy that the battery loses for each unit that it delivers.
        max_load_kg: No heavier task goes to the vehicle. `None` is no limit.
        can_swap: If false, the vehicle recharges as in `"charge"` mode, whatever the site's mode.
        taper_above: Above this charge, a charger's power falls in a straight line, to a fifth at full. With
            1 it does not fall.
        types: For the site's `fleet`, the further types by name. Each stands alone, and has no `types`.
    """

    mass_kg: float = 29_000.0
    battery_kwh: float = 300.0
    speed_empty_mps: float = 3.0
    speed_loaded_mps: float = 3.0
    alpha: float = 0.25
    beta: float = 5.0
    motor_factor: float = 1.25
    discharge_factor: float = 1.11
    max_load_kg: float | None = None
    can_swap: bool = True
    taper_above: float = 1.0
    types: Mapping[str, "Fleet"] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Energy:
    """How vehicles recharge. Thresholds are fractions of the battery, from 0 to 1.

    Attributes:
        mode: `"swap"` swaps batteries at stations. `"hybrid"` also charges whenever a vehicle stands at a
            block. `"charge"` has no swaps, and stops at chargers instead.
        charge_kw: The power of a charger, in kW.
        charge_before_leaving: Whether a vehicle that would be early at a crane first waits on the charger
            of the block where it stands.
        swap_s: How long a swap takes, in seconds.
        must_swap_below: A vehicle takes no task if it would reach the nearest station with this charge
            or less.
        may_swap_below: A swap that is not required is allowed if the vehicle arrives with this charge
            or less.
        reserve: The charge that must be left during a task and the drive to an energy station after it.
        site_limit_kw: All chargers together never draw more. `None` is no limit. If the chargers could
            exceed it, vehicles charge at charge stops only, and not during their tasks.
    """

    mode: EnergyMode = "hybrid"
    charge_kw: float = 288.0
    charge_before_leaving: bool = False
    swap_s: float = 300.0
    must_swap_below: float = 0.4
    may_swap_below: float = 0.4
    reserve: float = 0.0
    site_limit_kw: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Costs:
    """The prices that make up a plan's cost, all in one currency and all 0 or more.

    Attributes:
        energy_per_kwh: The price of a kWh of driving.
        delay_per_s: The price of each second by which a pick-up starts late.
        per_swap: The price of a battery swap.
    """

    energy_per_kwh: float = 0.8
    delay_per_s: float = 0.2
    per_swap: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Traffic:
    """How the dispatcher keeps vehicles apart. `solve` does not read it.

    Attributes:
        enabled: Whether vehicles drive only where they are released to. It needs lanes.
        clearance_m: Nodes and lanes that come closer than this, in metres, exclude each other.
        release_ahead_m: On a free road, at least this many metres are released beyond the node that a
            vehicle reaches next. It should be no less than the braking distance.
    """

    enabled: bool = False
    clearance_m: float = 0.0
    release_ahead_m: float = 10.0


@dataclass(frozen=True, slots=True)
class Tariff:
    """Prices of energy that repeat every day. `solve` does not read it.

    Attributes:
        prices: Pairs of the seconds after local midnight and the price of a kWh from then on, in order of
            time. The last one holds until the first of the next day.
        time_zone: The IANA name of the zone. A clock that has not reached the year 1971 is taken to count
            from a local midnight, as that of a scenario does.
    """

    prices: tuple[tuple[float, float], ...]
    time_zone: str = "UTC"


@dataclass(frozen=True, slots=True)
class Site:
    """Everything that stays the same from one plan to the next.

    Attributes:
        terminal: The layout.
        fleet: The type of the vehicles that name none, with the further types.
        energy: The rules for swapping and charging.
        costs: The prices.
        traffic: The rules for keeping vehicles apart.
        tariff: The prices of energy by the time of day, if there are any.
    """

    terminal: Terminal
    fleet: Fleet = Fleet()
    energy: Energy = Energy()
    costs: Costs = Costs()
    traffic: Traffic = Traffic()
    tariff: Tariff | None = None
