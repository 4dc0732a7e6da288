"""The messages that we publish, orders and instant actions, in the version that each vehicle speaks."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import pairwise
from zlib import crc32

from pydantic_core import to_json

from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.versions import Dialect, dialect_of
from dispatcher.service.ports import Message
from solver.model.site import OrientationType

Json = dict[str, object]


@dataclass(frozen=True, slots=True)
class Action:
    """An action on a node of an order, or an instant action."""

    id: str
    type: str
    parameters: Mapping[str, object] = field(default_factory=dict)
    blocking: str = "NONE"


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderEdge:
    """What an order says of an edge beside its ends. One that is no lane of the terminal has none of it."""

    id: str | None = None
    speed_limit_mps: float | None = None
    orientation_rad: float | None = None
    orientation_type: OrientationType = "tangential"
    direction_rad: float = 0.0  # of the straight line between the ends of its lane


@dataclass(frozen=True, slots=True)
class OrderNode:
    """A node of an order. One that is released is in the base, and any other is in the horizon."""

    id: str
    x: float
    y: float
    node_id: str | None = None  # the layout's own, which the vehicle gets in place of `id`
    theta_rad: float | None = None
    edge: OrderEdge = OrderEdge()  # that leads here
    actions: tuple[Action, ...] = ()
    released: bool = True

    @property
    def written_id(self) -> str:
        return self.node_id or self.id


def in_horizon(nodes: list[OrderNode]) -> list[OrderNode]:
    return [replace(node, released=False) for node in nodes]


@dataclass(frozen=True, slots=True, kw_only=True)
class Order:
    """An order or an order update, in no particular version. Its edges follow from its nodes."""

    id: str
    nodes: tuple[OrderNode, ...]
    map_id: str | None  # None: the vehicle knows its nodes by name alone
    tolerance_m: float
    factsheet: Factsheet  # says which optional fields the vehicle takes
    update: int = 0
    first_sequence_id: int = 0

    @property
    def actions(self) -> list[Action]:
        return [action for node in self.nodes for action in node.actions]


@dataclass(frozen=True, slots=True)
class Address:
    """The four levels that all of a vehicle's topics begin with."""

    interface: str
    major_version: str
    manufacturer: str
    serial: str

    def __str__(self) -> str:
        return f"{self.interface}/{self.major_version}/{self.manufacturer}/{self.serial}"


@dataclass(slots=True)
class MessageWriter:
    """Serialises the messages for one vehicle, and counts their `headerId` by topic.

    `version` is spelt as the vehicle spells it, since some accept nothing else.
    """

    address: Address
    version: str
    _written: Counter[str] = field(default_factory=Counter)

    def order(self, order: Order, now: float) -> Message:
        return self._message("order", _order(order, dialect_of(self.version)), now)

    def instant(self, action: Action, now: float) -> Message:
        dialect = dialect_of(self.version)
        written = _action(action) | dict.fromkeys(dialect.instant_type_keys, action.type)
        return self._message("instantActions", {key: [written] for key in dialect.instant_action_keys}, now)

    def _message(self, topic: str, body: Json, now: float) -> Message:
        moment = datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds")
        header = {
            "headerId": self._written[topic],
            "timestamp": moment.replace("+00:00", "Z"),
            "version": self.version,
            "manufacturer": self.address.manufacturer,
            "serialNumber": self.address.serial,
        }
        self._written[topic] += 1
        return Message(f"{self.address}/{topic}", to_json(header | body), qos=0)


def _order(order: Order, dialect: Dialect) -> Json:
    first = order.first_sequence_id
    nodes = [_node(node, first + 2 * i, order, dialect) for i, node in enumerate(order.nodes)]
    edges = [_edge(*ends, first + 2 * i + 1, order, dialect) for i, ends in enumerate(pairwise(order.nodes))]
    return {"orderId": order.id, "orderUpdateId": order.update, "nodes": nodes, "edges": edges}


def _node(node: OrderNode, sequence_id: int, order: Order, dialect: Dialect) -> Json:
    written: Json = {
        "nodeId": node.written_id,
        "sequenceId": sequence_id,
        "released": node.released,
        "actions": [_action(action) for action in node.actions],
    }
    if order.map_id is not None:
        position: Json = {"x": node.x, "y": node.y, "mapId": order.map_id}
        if sequence_id == 0 and order.factsheet.takes("allowedDeviationXY"):
            position |= dialect.deviation(order.tolerance_m)
        # A vehicle rejects an order if it does not already have the heading of the first node.
        if sequence_id > 0 and node.theta_rad is not None and order.factsheet.takes("theta"):
            position["theta"] = _within_half_turn(node.theta_rad)
        written["nodePosition"] = position
    return written


def _edge(start: OrderNode, end: OrderNode, sequence_id: int, order: Order, dialect: Dialect) -> Json:
    edge, factsheet, name = end.edge, order.factsheet, f"{start.written_id}-{end.written_id}"
    written: Json = {
        "edgeId": edge.id
        or (name if len(name) <= factsheet.max_id_length else f"{crc32(name.encode()):08x}"),
        "sequenceId": sequence_id,
        "released": end.released,
        "actions": [],
    }
    if dialect.edges_name_nodes:
        written |= {"startNodeId": start.written_id, "endNodeId": end.written_id}
    if edge.speed_limit_mps is not None and factsheet.takes("maxSpeed", "maximumSpeed"):
        written[dialect.speed_limit_key] = edge.speed_limit_mps
    if edge.orientation_rad is not None and factsheet.takes("orientation"):
        angle_rad = edge.orientation_rad
        if dialect.has_orientation_type and factsheet.takes("orientationType"):
            written["orientationType"] = edge.orientation_type.upper()
        elif edge.orientation_type == "global":
            angle_rad -= edge.direction_rad  # with no type, an orientation is tangential
        written["orientation"] = _within_half_turn(angle_rad)
    return written


def _within_half_turn(angle_rad: float) -> float:
    return math.remainder(angle_rad, math.tau)


def _action(action: Action) -> Json:
    return {
        "actionId": action.id,
        "actionType": action.type,
        "blockingType": action.blocking,
        "actionParameters": [{"key": key, "value": value} for key, value in action.parameters.items()],
    }
