"""The parts of the records that concern charging. They are stored, so a new field needs a default."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ChargeOrder:
    """A charge that a vehicle was sent to. It may go on with it after the core has sent something else."""

    command_id: str
    location: str
    time: float


@dataclass(frozen=True, slots=True)
class PowerClaim:
    """Power that another vehicle is giving up for this one, and that no third may take meanwhile."""

    kw: float
    time: float


@dataclass(frozen=True, slots=True, kw_only=True)
class ChargeMeter:
    """How far a vehicle's charge has risen at one place, under one command."""

    location: str
    seq: int
    soc: float  # the highest reading
    risen_at: float
    # The reading from which the charger's power is being measured. Its time is by the vehicle's clock.
    from_soc: float
    from_time: float


@dataclass(frozen=True, slots=True)
class PowerSums:
    """Exponentially weighted sums over charges: their seconds at the configured power, and as observed."""

    configured_s: float = 0.0
    taken_s: float = 0.0
    least_s: float = 0.0  # `configured_s`, if each battery is as much smaller as its drain could mean
