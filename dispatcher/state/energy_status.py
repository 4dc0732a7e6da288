"""The site's power and the fleet's stored energy, as planned and as they stand."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class EnergyStep:
    """One step of the energy plan. `stored_kwh` is at its start."""

    start: float
    end: float
    price: float
    charge_kw: float  # the mean power that the plan buys
    stored_kwh: float
    worth: float  # of a kWh in a battery: what it would cost to do without it


@dataclass(frozen=True, slots=True)
class EnergyPlan:
    """When to buy energy. `basis` is a hash of the limit and the reported prices that it was made for."""

    steps: tuple[EnergyStep, ...] = ()
    basis: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class EnergyStatus:
    """How the site stands now."""

    power_kw: float  # of all that charge or have been sent to, spare batteries included
    limit_kw: float | None
    price: float  # `costs.energy_per_kwh` if no prices are known
    worth: float | None  # None without an energy plan
    stored_kwh: float
    capacity_kwh: float
    charger_kw: Mapping[str, float]  # by block or charging station: a charger's power, as it has been learnt
    plan: tuple[EnergyStep, ...]  # from now on; empty if no prices are known
