"""Models of the messages that vehicles publish, with only the fields that we use, for every version."""

from datetime import UTC, datetime
from functools import cached_property
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator
from pydantic.alias_generators import to_camel

from adapters.schema.fields import Count, Integer, Number
from adapters.schema.validation import quote
from adapters.vda5050 import versions

MAX_NAME_LENGTH = 300
GAUGE_OVERSHOOT = 5.0  # per cent beyond empty or full

Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH)]
UpperCaseName = Annotated[Name, AfterValidator(str.upper)]


class VdaModel(BaseModel):
    """The base of these models, which reads the standard's camelCase keys."""

    model_config = ConfigDict(alias_generator=to_camel, frozen=True, coerce_numbers_to_str=True)


class MessageHeader(VdaModel):
    """The part of every message's header that we need: a version, which must be a supported one."""

    version: Name

    @field_validator("version")
    @classmethod
    def _supported(cls, version: str) -> str:
        versions.dialect_of(version)
        return version


class ConnectionMessage(MessageHeader):
    """A message on the `connection` topic."""

    connection_state: Annotated[
        Literal["ONLINE", "OFFLINE", "HIBERNATING", "CONNECTIONBROKEN"],
        BeforeValidator(lambda word: str(word).upper().replace("_", "")),
    ]


class AgvPosition(VdaModel):
    """A state's `agvPosition`, which 3.0 calls `mobileRobotPosition`."""

    x: Number
    y: Number
    map_id: Name
    localized: bool = Field(True, validation_alias=versions.LOCALIZED)

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y


class AgvBattery(VdaModel):
    """A state's `batteryState`, which 3.0 calls `powerSupply`."""

    percent: Number | None = Field(None, validation_alias=versions.CHARGE)
    charging: bool = False

    @field_validator("percent")
    @classmethod
    def _clamp_percent(cls, percent: float | None) -> float:
        if percent is None or not -GAUGE_OVERSHOOT <= percent <= 100 + GAUGE_OVERSHOOT:
            raise ValueError(f"should be a percentage, not {percent}")
        return min(100.0, max(0.0, percent))

    @property
    def soc(self) -> float | None:
        return None if self.percent is None else self.percent / 100

    def has_reached(self, soc: float) -> bool:
        return self.soc is not None and self.soc >= soc


class Safety(VdaModel):
    """A state's `safetyState`."""

    emergency_stop: UpperCaseName = Field("NONE", validation_alias=versions.EMERGENCY_STOP)
    field_violation: bool = False

    @property
    def protective_stop(self) -> bool:
        """Whether it has stopped for something in its way, and will go on by itself when that is gone."""
        return self.field_violation or self.emergency_stop == "AUTOACK"

    @property
    def needs_acknowledging(self) -> bool:
        return self.emergency_stop not in ("NONE", "AUTOACK")


class NodeState(VdaModel):
    """A node of the current order that the vehicle has yet to traverse."""

    node_id: Name
    sequence_id: Count
    released: bool


class ActionState(VdaModel):
    """The progress of an order's action or of an instant action."""

    action_id: Name
    action_status: UpperCaseName
    action_type: Name | None = None
    result: str | None = Field(None, validation_alias=versions.ACTION_RESULT)

    @property
    def ended(self) -> bool:
        return self.action_status in ("FINISHED", "FAILED")

    @property
    def running(self) -> bool:
        return not self.ended and self.action_status != "WAITING"

    def is_a(self, action_type: str) -> bool:
        """Whether the action is of a type. A vehicle need not report the type, so our ids hold it too."""
        return self.action_type == action_type or f".{action_type}." in self.action_id


class ErrorReference(VdaModel):
    """A key and a value that say what an error is about, such as an `orderId`."""

    reference_key: str
    reference_value: str


class Error(VdaModel):
    """An entry in a state's `errors`."""

    error_type: str = ""
    error_level: UpperCaseName = "WARNING"
    error_description: str | None = None
    error_references: tuple[ErrorReference, ...] | None = None

    @property
    def references(self) -> dict[str, str]:
        return {each.reference_key: each.reference_value for each in self.error_references or ()}


class StateMessage(MessageHeader):
    """A message on the `state` topic. Every field has a default, so that a bad one can be left out."""

    header_id: Integer = 0
    timestamp: datetime = datetime.fromtimestamp(0, UTC)
    operating_mode: UpperCaseName = ""
    order_id: Name = ""
    order_update_id: Count = 0
    last_node_id: Name = ""
    last_node_sequence_id: Count = 0
    node_states: tuple[NodeState, ...] = ()
    action_states: tuple[ActionState, ...] = ()
    instant_action_states: tuple[ActionState, ...] = ()
    errors: Annotated[tuple[Error, ...], BeforeValidator(lambda given: () if given is None else given)] = ()
    driving: bool = False
    paused: bool | None = None
    new_base_request: bool | None = None
    loads: tuple[object, ...] | None = None  # None: the vehicle cannot tell
    position: AgvPosition | None = Field(None, validation_alias=versions.POSITION)
    battery: AgvBattery = Field(AgvBattery(), validation_alias=versions.BATTERY)
    safety_state: Safety = Safety()

    @field_validator("timestamp")
    @classmethod
    def _in_utc(cls, moment: datetime) -> datetime:
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)

    @field_validator("operating_mode")
    @classmethod
    def _known_mode(cls, mode: str) -> str:
        if mode not in versions.OPERATING_MODES:
            raise ValueError(f"{quote(mode)} is no operating mode")
        return mode

    @property
    def localized(self) -> bool:
        """False if the vehicle says that its coordinates mean nothing."""
        return self.position is None or self.position.localized

    @property
    def automatic(self) -> bool:
        """Whether the operating mode lets the fleet controller give it orders."""
        return self.operating_mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def actions(self) -> tuple[ActionState, ...]:
        return self.action_states + self.instant_action_states

    @cached_property
    def order_actions(self) -> list[ActionState]:
        """The actions of the order, without the instant actions, anybody's, that 2.x lists among them.

        Ours have the id `ORDER.STEP`. Of another controller's, only a pick or a drop is sure to be one.
        """
        return [
            each
            for each in self.action_states
            if each.action_id.rpartition(".")[0] == self.order_id != ""
            or each.action_type in ("pick", "drop")
        ]

    @cached_property
    def base(self) -> list[NodeState]:
        """The released nodes that it has yet to traverse, in order."""
        return sorted((node for node in self.node_states if node.released), key=lambda n: n.sequence_id)

    @property
    def base_ahead(self) -> list[NodeState]:
        """The base without the order's first node, on which the vehicle stood when it took the order."""
        return [node for node in self.base if node.sequence_id > 0]

    @property
    def has_set_off(self) -> bool:
        """Whether it has passed its order's first node. Until then, `lastNodeId` is from the order before."""
        return all(node.sequence_id > 0 for node in self.node_states)

    @cached_property
    def horizon(self) -> list[NodeState]:
        return sorted((node for node in self.node_states if not node.released), key=lambda n: n.sequence_id)

    @property
    def decision_point(self) -> tuple[str, int]:
        """The id and the sequence id of the base's last node, with which an order update must begin."""
        last = self.base[-1] if self.base else None
        return (last.node_id, last.sequence_id) if last else (self.last_node_id, self.last_node_sequence_id)

    @property
    def acting(self) -> bool:
        """Whether an action of the order is under way."""
        return any(each.running for each in self.order_actions)

    @cached_property
    def cancelling(self) -> bool:
        """Whether a `cancelOrder` is still in progress."""
        return any(each.is_a("cancelOrder") and not each.ended for each in self.actions)

    @cached_property
    def busy(self) -> bool:
        """Whether the vehicle has an unfinished order, and so would reject a new one."""
        return bool(self.node_states) or self.cancelling or not all(a.ended for a in self.order_actions)

    def status_of(self, action_id: str) -> str | None:
        """The status of an action, or None if it is not listed.

        An order update can leave an action listed twice, once as waiting, so an entry that has ended wins.
        """
        listed = [each for each in self.actions if each.action_id == action_id]
        return max(listed, key=lambda each: each.ended).action_status if listed else None

    def mentions(self, id_prefix: str) -> bool:
        """Whether the vehicle has received an action whose id starts with a prefix.

        One that it refused may show only as an error.
        """
        named = [each.action_id for each in self.actions]
        named += [error.references.get("actionId", "") for error in self.errors]
        return any(name.startswith(id_prefix) for name in named)

    def has_error(self, level: str) -> bool:
        return any(error.error_level == level for error in self.errors)
