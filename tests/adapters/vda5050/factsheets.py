"""Factsheets for the scripted vehicles, as each version spells them."""

ACTIONS = {
    "pick": ["NODE"],
    "drop": ["NODE"],
    "swapBattery": ["NODE"],
    "startCharging": ["NODE", "INSTANT"],
    "stopCharging": ["NODE", "INSTANT"],
    "stateRequest": ["INSTANT"],
}


def without(*names):
    return {name: scopes for name, scopes in ACTIONS.items() if name not in names}


def factsheet(version="2.1.0", actions=ACTIONS, *, optional=None, arrays=None, id_length=0, interval=0):
    v3 = version.startswith("3")
    listed = [{"actionType": name, "actionScopes": scopes} for name, scopes in actions.items()]
    features = {"mobileRobotActions" if v3 else "agvActions": listed}
    if optional is not None:
        features["optionalParameters"] = [{"parameter": name, "support": "SUPPORTED"} for name in optional]
    limits = {
        "maximumArrayLengths" if v3 else "maxArrayLens": arrays or {},
        "maximumStringLengths" if v3 else "maxStringLens": {"maximumIdLength" if v3 else "idLen": id_length},
        "timing": {"minimumOrderInterval" if v3 else "minOrderInterval": interval},
    }
    return {"protocolFeatures": features, "protocolLimits": limits}
