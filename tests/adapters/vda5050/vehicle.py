"""A vehicle that follows the standard one step at a time, and shares no code with the adapter."""

import math
from datetime import UTC, datetime

VERSIONS = ("2.0.0", "2.1.0", "3.0.0")
ENDED = ("FINISHED", "FAILED")
ERRORS_OF_3 = {
    "orderError": "OTHER_ORDER_ACTIVE",
    "orderUpdateError": "OUTDATED_ORDER_UPDATE",
    "noRouteError": "START_NODE_OUT_OF_RANGE",
    "validationError": "VALIDATION_FAILURE",
    "noOrderToCancel": "NO_ORDER_TO_CANCEL",
}


class Vehicle:
    def __init__(
        self, serial="AGV1", version="2.1.0", at=(0, 30), percent=90.0, interface=None, maker="acme"
    ):
        self.serial, self.version, self.maker = serial, version, maker
        self.v3 = version.startswith("3")
        self.topic = f"{interface or ('vda5050' if self.v3 else 'uagv')}/v{version[0]}/{maker}/{serial}"
        self.at, self.percent = at, percent
        self.mode, self.charging, self.loads = "AUTOMATIC", False, []
        self.senses_load = True
        self.failing = set()  # action types
        self.slow_to_cancel = False
        self.extra = {}  # laid over each state
        self.performed = []  # (action type, node)
        self.rejected = []
        self.unknown = set()  # action types for which it rejects an order
        self.reboot()

    def reboot(self):
        self.header_id, self.last_node = 0, ("", 0)
        self.order_id, self.update = "", 0
        self.nodes, self.actions, self.instants, self.errors = [], {}, {}, []
        self.cancel = None

    def switch_to(self, mode):
        self.mode = mode
        if mode == "MANUAL":
            self._drop_order()

    @property
    def busy(self):
        return bool(self.nodes or self.cancel or self._unended())

    @property
    def picking(self):
        return any(each["actionType"] == "pick" for each in self._unended("RUNNING"))

    def receive(self, topic, message):
        if topic == "order":
            self._take_order(message)
        else:
            for action in message["actions"]:
                self._take_instant(action)

    def step(self):
        """Finishes one thing, and says whether there was one."""
        running = self._unended("RUNNING")
        if self.mode != "AUTOMATIC":
            return False
        if running:
            self._perform(running[0])
        elif self.cancel and not self.slow_to_cancel:
            self._drop_order()
            self.instants[self.cancel]["actionStatus"], self.cancel = "FINISHED", None
        elif self.nodes and self.nodes[0]["released"] and not self.cancel and not self.charging:
            self._reach(self.nodes.pop(0))
        else:
            return False
        return True

    def has_news(self, now):
        """Whether it sends a state in this second."""
        return True

    def _take_order(self, order):
        first, same = order["nodes"][0], order["orderId"] == self.order_id
        if same and order["orderUpdateId"] == self.update:
            return
        if objection := self._objection(order, first, same):
            self.rejected.append(objection)
            self.report_error(objection, orderId=order["orderId"], orderUpdateId=order["orderUpdateId"])
            return
        actions = [action for node in order["nodes"] for action in node["actions"]]
        if unknown := next((each for each in actions if each["actionType"] in self.unknown), None):
            self.rejected.append(unknown["actionType"])
            self.report_error("orderError", orderId=order["orderId"], actionId=unknown["actionId"])
            return
        self.order_id, self.update, self.errors = order["orderId"], order["orderUpdateId"], []
        if same:
            self.nodes = [node for node in self.nodes if node["released"]] + order["nodes"][1:]
        else:
            self.nodes, self.actions = list(order["nodes"]), {}
            self.instants = self.instants if self.v3 else {}
        for action in actions:
            self.actions[action["actionId"]] = _listed(action, "WAITING")
        if not same:
            self._reach(self.nodes.pop(0))

    def _objection(self, order, first, same):
        if "order" in self.failing:
            return "validationError"
        if self.mode != "AUTOMATIC" or self.charging or (self.busy and not same):
            return "orderError"
        if same:
            base = [(node["nodeId"], node["sequenceId"]) for node in self.nodes if node["released"]]
            stitches = (first["nodeId"], first["sequenceId"]) == (base[-1] if base else self.last_node)
            return None if stitches and order["orderUpdateId"] > self.update else "orderUpdateError"
        return "noRouteError" if math.dist(self.at, _position(first) or self.at) > 0.5 else None

    def _take_instant(self, action):
        name, kind, status = action["actionId"], action["actionType"], "FINISHED"
        if kind in self.failing or (kind == "cancelOrder" and not self.busy):
            status = "FAILED"
            self.report_error("noOrderToCancel" if kind == "cancelOrder" else "actionError", actionId=name)
        elif kind == "cancelOrder":
            self.cancel, status = name, "RUNNING"
            for waiting in self._unended("WAITING"):
                waiting["actionStatus"] = "FAILED"
        elif kind == "stopCharging":
            self.charging = False
        elif kind in ("startCharging", "swapBattery"):
            self._perform(_listed(action, status))
        elif kind == "clearInstantActions":
            self.instants = {}
        self.instants[name] = _listed(action, status)

    def _reach(self, node):
        self.at, self.last_node = _position(node) or self.at, (node["nodeId"], node["sequenceId"])
        for action in node["actions"]:
            self.actions[action["actionId"]]["actionStatus"] = "RUNNING"

    def _perform(self, action):
        kind = action["actionType"]
        action["actionStatus"] = "FAILED" if kind in self.failing else "FINISHED"
        if kind in self.failing:
            return
        self.performed.append((kind, self.last_node[0]))
        if kind in ("pick", "drop"):
            self.loads = [{"loadType": "container"}] if kind == "pick" else []
        elif kind in ("startCharging", "stopCharging"):
            self.charging = kind == "startCharging"
        else:
            self.percent = 100.0

    def _unended(self, status=None):
        unended = [each for each in self.actions.values() if each["actionStatus"] not in ENDED]
        return [each for each in unended if status in (None, each["actionStatus"])]

    def _drop_order(self):
        self.nodes = []
        for action in self._unended():
            action["actionStatus"] = "FAILED"

    def report_error(self, kind, level="WARNING", **references):
        listed = [{"referenceKey": key, "referenceValue": str(value)} for key, value in references.items()]
        kind = ERRORS_OF_3.get(kind, kind) if self.v3 else kind
        self.errors.append({"errorType": kind, "errorLevel": level, "errorReferences": listed})

    def header(self, now):
        self.header_id += 1
        return {
            "headerId": self.header_id,
            "timestamp": datetime.fromtimestamp(now, UTC).isoformat().replace("+00:00", "Z"),
            "version": self.version,
            "manufacturer": self.maker,
            "serialNumber": self.serial,
        }

    def state(self, now):
        common = {
            "orderId": self.order_id,
            "orderUpdateId": self.update,
            "lastNodeId": self.last_node[0],
            "lastNodeSequenceId": self.last_node[1],
            "nodeStates": [{key: n[key] for key in ("nodeId", "sequenceId", "released")} for n in self.nodes],
            "edgeStates": [],
            "driving": False,
            "operatingMode": self.mode,
            "errors": self.errors,
        } | ({"loads": self.loads} if self.senses_load else {})
        state = self.header(now) | common | self._spelt_by_version() | self.extra
        return {key: value for key, value in state.items() if value is not None}

    def _spelt_by_version(self):
        position = {"x": self.at[0], "y": self.at[1], "theta": 0, "mapId": "berth"}
        actions, instants = list(self.actions.values()), list(self.instants.values())
        if self.v3:
            return {
                "actionStates": actions,
                "instantActionStates": instants,
                "mobileRobotPosition": position | {"localized": True},
                "powerSupply": {"stateOfCharge": self.percent, "charging": self.charging},
                "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False},
            }
        return {
            "actionStates": actions + instants,
            "agvPosition": position | {"positionInitialized": True},
            "batteryState": {"batteryCharge": self.percent, "charging": self.charging},
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        }


class DrivingVehicle(Vehicle):
    """Drives 3 m in a step, and reports only what the standard makes it: an event, or 30 s of silence."""

    def __init__(self, *args, **fields):
        self.driving, self.stops = False, []  # where it had to stop at the end of its base
        self._reported = (None, 0)
        super().__init__(*args, **fields)

    def step(self):
        was_driving, self.driving = self.driving, False
        worked = super().step()
        if was_driving and not worked and self.nodes:
            self.stops.append(self.last_node[0])
        return worked

    def has_news(self, now):
        return self._events() != self._reported[0] or now - self._reported[1] >= 30

    def state(self, now):
        self._reported = self._events(), now
        return super().state(now) | {"driving": self.driving}

    def _events(self):
        return repr((self.last_node, self.driving, self.actions, self.instants, self.errors))

    def _reach(self, node):
        here, there = complex(*self.at), complex(*_position(node))
        if abs(there - here) <= 3:
            self.driving = there != here
            super()._reach(node)
        else:
            here += 3 * (there - here) / abs(there - here)
            self.at, self.driving = (here.real, here.imag), True
            self.nodes.insert(0, node)


def _listed(action, status):
    return {"actionId": action["actionId"], "actionType": action["actionType"], "actionStatus": status}


def _position(node):
    return (node["nodePosition"]["x"], node["nodePosition"]["y"]) if "nodePosition" in node else None
