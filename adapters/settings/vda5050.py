"""The `[vda5050]` section."""

from typing import Annotated

from pydantic import AfterValidator, Field, JsonValue

from adapters.schema.fields import Identifier, Positive
from adapters.schema.validation import Section, quote

PLACEHOLDERS = ("{location}", "{task}", "{weight_kg}", "{duration_s}")


def _check_values(parameters: dict[str, JsonValue]) -> dict[str, JsonValue]:
    """Refuses an action parameter that is null, or that is an unknown placeholder."""
    for key, value in parameters.items():
        if value is None:
            raise ValueError(f'{quote(key)} cannot be null; "" leaves a parameter out')
        if isinstance(value, str) and value[:1] + value[-1:] == "{}" and value not in PLACEHOLDERS:
            raise ValueError(f"{quote(value)} is none of the placeholders {', '.join(PLACEHOLDERS)}")
    return parameters


Parameters = Annotated[dict[str, JsonValue], AfterValidator(_check_values)]


class Vda5050Settings(Section):
    """Which VDA 5050 vehicles to accept, and the actions and parameters to send them."""

    interface: Identifier | None = Field(
        None, description="The first level of the vehicles' topics; by default both `uagv` and `vda5050`"
    )
    allow: frozenset[Identifier] | None = Field(
        None, description="The serial numbers that may enrol; by default any"
    )
    tolerance_m: Positive = Field(0.5, description="A vehicle this near a node stands on it")
    off_lane_m: Positive = Field(20.0, description="A vehicle farther than this from any lane gets no order")
    maps: frozenset[str] | None = Field(
        None, description="The values of `mapId` that mean this terminal; by default any"
    )
    factsheet_limits: bool = Field(True, description="Whether a factsheet's load limit and top speed count")
    types: dict[str, Identifier] = Field(
        {}, description="Names in `fleet.types`, by a vehicle's id or by its factsheet's `seriesName`"
    )
    swap_action: Identifier = Field("swapBattery", description="The `actionType` of a battery swap")
    pick: Parameters = Field({}, description="Parameters of `pick`, laid over the defaults")
    drop: Parameters = Field({}, description="Parameters of `drop`, laid over the defaults")
    swap: Parameters = Field({}, description="Parameters of the swap action")
    start_charging: Parameters = Field({}, description="Parameters of `startCharging`")
    stop_charging: Parameters = Field({}, description="Parameters of `stopCharging`")


SECTIONS = {"vda5050": Vda5050Settings}
