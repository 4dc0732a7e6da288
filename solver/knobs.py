import json
import os
import types

K = types.SimpleNamespace(
    cuts=8,
    shares=[1, 1, 1, 1, 0.3, 0.3],
    repairs=[1, 1],
    x0=0.3,
    x1=60.0,
    x2=10.0,
    x3=1.0,
    hot=5.0,
    cold=0.5,
    sweep=4,
    moves=7,
    vps=0.1,
    crane_s=1.0,
    block_s=1.0,
    recall=50.0,
    exchange=10.0,
    buffer=120.0,
    aging=600.0,
    kv=1.0,
    overdue=1.0,
    replan=0,
    pad=1.0,
    stale=0.0,
    relax=1,
)
K.__dict__.update(json.loads(os.environ.get("K", "{}")))
