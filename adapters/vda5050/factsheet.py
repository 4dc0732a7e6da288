"""A vehicle's factsheet. Whatever part of it is absent sets no limit."""

import sys

from pydantic import Field, field_validator

from adapters.schema.fields import LIGHTEST_CONTAINER_KG, Amount, Count
from adapters.vda5050 import versions
from adapters.vda5050.incoming import Name, UpperCaseName, VdaModel

UNLIMITED = sys.maxsize
LOWEST_TOP_SPEED_MPS = 0.1
BLOCKING_TYPES = ("HARD", "SINGLE", "SOFT", "NONE")  # the strictest first


class ActionParameter(VdaModel):
    """A parameter that an action takes."""

    key: Name


class SupportedAction(VdaModel):
    """An entry in `agvActions`, which 3.0 calls `mobileRobotActions`."""

    action_type: Name
    action_scopes: tuple[UpperCaseName, ...] | None = None
    action_parameters: tuple[ActionParameter, ...] | None = None
    blocking_types: tuple[UpperCaseName, ...] | None = None

    def takes(self, key: str) -> bool:
        return self.action_parameters is None or any(each.key == key for each in self.action_parameters)

    @property
    def strictest_blocking(self) -> str:
        return next((each for each in BLOCKING_TYPES if each in (self.blocking_types or ())), "HARD")


class OptionalParameter(VdaModel):
    """An optional field of the protocol that the vehicle supports or requires."""

    parameter: Name


class Features(VdaModel):
    """`protocolFeatures`."""

    optional_parameters: tuple[OptionalParameter, ...] | None = None
    actions: tuple[SupportedAction, ...] | None = Field(None, validation_alias=versions.ACTIONS)


class StringLengths(VdaModel):
    """The limits on strings that we could exceed. As everywhere in a factsheet, 0 is no limit."""

    id: Count = Field(0, validation_alias=versions.ID_LENGTH)
    load_id: Count = Field(0, validation_alias=versions.LOAD_ID_LENGTH)
    id_numerical_only: bool = False


class ArrayLengths(VdaModel):
    """The limits on arrays that we could exceed."""

    order_nodes: Count = Field(0, alias="order.nodes")
    order_edges: Count = Field(0, alias="order.edges")
    state_nodes: Count = Field(0, alias="state.nodeStates")
    state_edges: Count = Field(0, alias="state.edgeStates")
    node_actions: Count = Field(0, alias="node.actions")


class TimingLimits(VdaModel):
    """The limits on how often we send."""

    order_interval_s: Amount = Field(0.0, validation_alias=versions.ORDER_INTERVAL)


class Limits(VdaModel):
    """`protocolLimits`."""

    strings: StringLengths = Field(StringLengths(), validation_alias=versions.STRING_LENGTHS)
    arrays: ArrayLengths = Field(ArrayLengths(), validation_alias=versions.ARRAY_LENGTHS)
    timing: TimingLimits = TimingLimits()


class TypeSpecification(VdaModel):
    """`typeSpecification`."""

    series_name: Name | None = None
    max_load_kg: Amount | None = Field(None, validation_alias=versions.MAX_LOAD)

    @field_validator("max_load_kg")
    @classmethod
    def _plausible(cls, kg: float | None) -> float | None:
        if kg and kg < LIGHTEST_CONTAINER_KG:
            raise ValueError(f"{kg:g} kg is less than any container; is it in tonnes?")
        return kg or None


class PhysicalParameters(VdaModel):
    """`physicalParameters`."""

    max_speed_mps: Amount | None = Field(None, validation_alias=versions.MAX_SPEED)

    @field_validator("max_speed_mps")
    @classmethod
    def _plausible(cls, mps: float | None) -> float | None:
        if mps and mps < LOWEST_TOP_SPEED_MPS:
            raise ValueError(f"should be at least {LOWEST_TOP_SPEED_MPS} m/s, not {mps:g}")
        return mps or None


class Factsheet(VdaModel):
    """A message on the `factsheet` topic."""

    type_specification: TypeSpecification = TypeSpecification()
    physical_parameters: PhysicalParameters = PhysicalParameters()
    features: Features = Field(Features(), alias="protocolFeatures")
    limits: Limits = Field(Limits(), alias="protocolLimits")

    def action(self, action_type: str, scope: str) -> SupportedAction | None:
        """What it says of an action in a scope, `NODE` or `INSTANT`; None if the vehicle lacks it there."""
        if self.features.actions is None:
            return SupportedAction.model_construct(action_type=action_type)
        listed = (each for each in self.features.actions if each.action_type == action_type)
        return next((each for each in listed if scope in (each.action_scopes or (scope,))), None)

    def takes(self, *names: str) -> bool:
        """Whether an optional field may be sent. Makers spell its path differently, so the end counts."""
        listed = self.features.optional_parameters
        wanted = {name.lower() for name in names}
        return listed is None or any(each.parameter.rpartition(".")[2].lower() in wanted for each in listed)

    @property
    def max_nodes(self) -> int:
        """How many nodes a vehicle can be sent or hold at once."""
        arrays = self.limits.arrays
        by_edges = [count + 1 for count in (arrays.order_edges, arrays.state_edges) if count]
        return min(filter(None, (arrays.order_nodes, arrays.state_nodes, *by_edges)), default=UNLIMITED)

    @property
    def max_node_actions(self) -> int:
        return self.limits.arrays.node_actions or UNLIMITED

    @property
    def max_id_length(self) -> int:
        return self.limits.strings.id or UNLIMITED

    @property
    def max_load_id_length(self) -> int:
        return self.limits.strings.load_id or UNLIMITED
