"""The grid's state, vehicle types and `may_charge` on the native topics."""

import json
import math
from dataclasses import replace

import pytest

from adapters.mqtt.terminal import NativeTerminal
from adapters.mqtt.topics import Topics
from adapters.mqtt.vehicles import NativeVehicles
from dispatcher.core import Dispatcher
from dispatcher.service.ports import Message
from dispatcher.settings import DispatchSettings
from dispatcher.state.effects import Command
from dispatcher.state.events import GridReported
from tests.adapters.mqtt.test_bad_fields import CONTEXT, NOW, REPORT, STATE, decode
from tests.support.builders import site, task
from tests.support.daemon import SMALL_TERMINAL
from tests.support.waiting import until

PRICE = {"from": 60, "per_kwh": 0.3}
TYPED = NativeVehicles(Topics("t"), CONTEXT, has_types=True)


def grid(payload, retain=False):
    terminal = NativeTerminal(Dispatcher(site(), DispatchSettings()), Topics("t"), CONTEXT, lockstep=False)
    return decode("grid/state", payload, retain=retain, protocol=terminal)


def test_prices_are_sorted_and_either_field_may_be_left_out():
    prices = [{"from": "1970-01-01T01:02:00+01:00", "per_kwh": "-0.1"}, PRICE]
    assert grid({"time": 5, "prices": prices}) == (
        [GridReported(time=5, prices=((60, 0.3), (120, -0.1)))],
        "",
    )
    assert grid({"time": 5, "limit_kw": 0, "prices": []}, retain=True) == (
        [GridReported(time=5, limit_kw=0)],
        "",
    )


@pytest.mark.parametrize(
    ("prices", "reason"),
    [
        ([PRICE, PRICE], "prices: entries [0] and [1] have the same `from`"),
        ([PRICE | {"per_kwh": math.nan}], "prices[0].per_kwh: "),
        ([PRICE | {"from": math.inf}], "prices[0].from: should be a finite number"),
        ([PRICE | {"from": n} for n in range(20_000)], "at most 2000"),
        (0.3, "prices: should be"),
    ],
)
def test_bad_prices_do_not_cost_the_limit(prices, reason):
    events, refused = grid({"time": 5, "limit_kw": 400, "prices": prices})
    assert events == [GridReported(time=5, limit_kw=400)]
    assert reason in refused


@pytest.mark.parametrize("limit", [-1, math.inf, "none", True])
def test_a_bad_limit_does_not_cost_the_prices(limit):
    events, refused = grid({"time": 5, "limit_kw": limit, "prices": [PRICE]})
    assert events == [GridReported(time=5, prices=((60, 0.3),))]
    assert refused.startswith("limit_kw: ")


def test_a_misspelt_limit_is_not_passed_over_in_silence():
    events, refused = grid({"time": 5, "limitKw": 400})
    assert not events and "neither limit_kw nor prices" in refused


def test_a_limit_with_no_time_counts_and_outranks_no_later_one():
    core = Dispatcher(site(), DispatchSettings())
    terminal = NativeTerminal(core, Topics("t"), CONTEXT, lockstep=False)
    for payload in ({"time": 10, "limit_kw": 500}, {"limit_kw": 400}, {"time": 11, "limit_kw": 300}):
        (event,), _ = decode("grid/state", payload, protocol=terminal)
        core.handle(event, NOW)
        assert core.energy().limit_kw == payload["limit_kw"]
    (event,), _ = decode("grid/state", {"limit_kw": 900}, protocol=terminal, retain=True)
    core.handle(event, NOW)
    assert core.energy().limit_kw == 300


@pytest.mark.parametrize(
    ("given", "read"), [("heavy", "heavy"), ("", ""), (None, None), (5, None), ({}, None)]
)
def test_a_state_may_name_a_type(given, read):
    events, refused = decode("vehicles/V/state", STATE | {"type": given}, protocol=TYPED)
    assert events == [replace(REPORT, type=read)]
    assert refused.startswith("type: ") == (given != read)


def test_a_site_with_no_types_ignores_the_field():
    assert decode("vehicles/V/state", STATE | {"type": 5}) == ([REPORT], "")


def test_a_change_of_type_is_never_shed():
    old, new = (Message("t/vehicles/V/state", json.dumps(STATE | {"type": name}).encode()) for name in "ab")
    assert TYPED.summarise(old).progress != TYPED.summarise(new).progress


@pytest.mark.parametrize(("may_charge", "sent"), [(True, "absent"), (False, False)])
def test_a_dispatch_has_may_charge_only_if_it_is_false(may_charge, sent):
    command = Command(
        vehicle="V", id="V-1", seq=1, time=0, type="dispatch", task=task(), may_charge=may_charge
    )
    (message,) = TYPED.encode(command, NOW)
    assert json.loads(message.payload).get("may_charge", "absent") == sent


async def test_a_retained_limit_is_heard_and_a_lower_one_overtakes_a_long_list(embed_daemon, terminal, probe):
    probe.send("grid/state", {"time": terminal.now - 9999, "limit_kw": 500}, retain=True).wait_for_publish()
    daemon = await embed_daemon(SMALL_TERMINAL).ready()
    assert await until(lambda: daemon.metric("agv_site_limit_kw")) == 500

    probe.send("tasks", [*(terminal.task(f"T{n}", 9000) for n in range(3000)), {}])
    # This wait holds up the daemon too, so it cannot finish the list before the probe's thread has sent both.
    probe.send("grid/state", {"time": terminal.now, "limit_kw": 200, "prices": 0}).wait_for_publish()

    assert (await probe.expect("rejected"))["topic"].endswith("grid/state")
    assert await daemon.metric("agv_site_limit_kw") == 200
    assert await daemon.metric("agv_rejections_total", kind="grid") == 1
