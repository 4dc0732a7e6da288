"""Everything that differs between versions 2.0, 2.1 and 3.0 of VDA 5050."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pydantic import AliasChoices

from adapters.schema.validation import quote

INTERFACES = ("uagv", "vda5050")  # the names that 2.x and 3.0 suggest

# What we read, as 2.x and as 3.0 spell it. No name changed its meaning, so both are always understood.
POSITION = AliasChoices("agvPosition", "mobileRobotPosition")
LOCALIZED = AliasChoices("positionInitialized", "localized")
BATTERY = AliasChoices("batteryState", "powerSupply")
CHARGE = AliasChoices("batteryCharge", "stateOfCharge")
EMERGENCY_STOP = AliasChoices("eStop", "activeEmergencyStop")
ACTION_RESULT = AliasChoices("resultDescription", "actionResult")
ACTIONS = AliasChoices("agvActions", "mobileRobotActions")
STRING_LENGTHS = AliasChoices("maxStringLens", "maximumStringLengths")
ARRAY_LENGTHS = AliasChoices("maxArrayLens", "maximumArrayLengths")
ID_LENGTH = AliasChoices("idLen", "maximumIdLength")
LOAD_ID_LENGTH = AliasChoices("loadIdLen", "maximumLoadIdLength")
ORDER_INTERVAL = AliasChoices("minOrderInterval", "minimumOrderInterval")
MAX_LOAD = AliasChoices("maxLoadMass", "maximumLoadMass")
MAX_SPEED = AliasChoices("speedMax", "maximumSpeed")
OPERATING_MODES = frozenset(
    {"AUTOMATIC", "SEMIAUTOMATIC", "MANUAL", "SERVICE", "TEACHIN", "TEACH_IN", "STARTUP", "INTERVENED"}
)
START_OUT_OF_RANGE = frozenset({"noRouteError", "START_NODE_OUT_OF_RANGE"})
NO_ROUTE = frozenset({"noRouteError", "NO_ROUTE_TO_TARGET", "NODE_UNREACHABLE"})
REJECTIONS = frozenset(
    {"validationError", "orderError", "orderUpdateError", "noRouteError"}
    | {"VALIDATION_FAILURE", "INVALID_ORDER_ACTION", "UNSUPPORTED_PARAMETER", "INSUFFICIENT_MEMORY"}
    | {"NO_ROUTE_TO_TARGET", "START_NODE_OUT_OF_RANGE", "UNKNOWN_MAP_ID", "MOBILE_ROBOT_NOT_AVAILABLE"}
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Dialect:
    """How one version of the standard spells the fields that we send."""

    instant_action_keys: tuple[str, ...]
    instant_type_keys: tuple[str, ...]  # for an instant action's type
    speed_limit_key: str
    edges_name_nodes: bool
    has_orientation_type: bool = True
    deviation: Callable[[float], dict[str, object]]


_V2_1 = Dialect(
    instant_action_keys=("actions",),
    instant_type_keys=("actionType",),
    speed_limit_key="maxSpeed",
    edges_name_nodes=True,
    deviation=lambda metres: {"allowedDeviationXY": metres},
)
# Vehicles of 2.0 disagree: some keep the key of 1.1, and some follow the schemas rather than the text.
_V2_0 = replace(
    _V2_1,
    instant_action_keys=("actions", "instantActions"),
    instant_type_keys=("actionType", "actionName"),
    has_orientation_type=False,
    deviation=lambda metres: {"allowedDeviationXY": metres, "allowedDeviationXy": metres},
)
_V3_0 = Dialect(
    instant_action_keys=("actions",),
    instant_type_keys=("actionType",),
    speed_limit_key="maximumSpeed",
    edges_name_nodes=False,
    deviation=lambda metres: {"allowedDeviationXY": {"a": metres, "b": metres, "theta": 0.0}},
)


def dialect_of(version: str) -> Dialect:
    """The dialect for a vehicle's `version`. Raises ValueError if that is not supported.

    A minor version only adds to the one before it, so an unknown one gets the latest dialect of its major
    version.
    """
    match version.lower().removeprefix("v").split("."):
        case ["2"] | ["2", "0", *_]:
            return _V2_0
        case ["2", *_]:
            return _V2_1
        case ["3", *_]:
            return _V3_0
    raise ValueError(f"{quote(version)} is not supported; 2.0, 2.1 and 3.0 are")
