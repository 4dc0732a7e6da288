"""The daemon is ready only while it can hear and be heard, and loses nothing while it cannot."""

import signal

import pytest
from structlog.testing import CapturingLogger

from adapters.mqtt import packets
from dispatcher.service import broker_session
from tests.support.broker import Mosquitto
from tests.support.daemon import ROOT
from tests.support.proxy import Proxy
from tests.support.waiting import until

EVERYTHING = "topic readwrite #"
SHIPPED = (ROOT / "config" / "mosquitto" / "acl").read_text().partition("user dispatcher")[2].split("\n\n")[0]
OWN_MESSAGES = "the daemon's own messages on terminal/v1/probe and terminal/v1/status do not come back"


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(broker_session, "CHECK_S", 0.1)


@pytest.fixture
def broker(tmp_path):
    """Its `allow` sets the rules of the user `dispatcher`. Others may do anything."""
    acl = tmp_path / "acl"

    def allow(rules):
        reloads = running.log.count("Reloading config")
        acl.write_text(f"{EVERYTHING}\nuser dispatcher\n{rules}\n")
        running.process.send_signal(signal.SIGHUP)
        return until(lambda: running.log.count("Reloading config") > reloads)

    acl.write_text(f"{EVERYTHING}\nuser dispatcher\n{SHIPPED}\n")
    with Mosquitto(tmp_path, f"acl_file {acl}") as running:
        running.allow = allow
        yield running


@pytest.fixture
def daemon_with(embed_daemon):
    return lambda **settings: embed_daemon(username="dispatcher", keepalive_s=1, **settings)


def without(rule):
    assert rule in SHIPPED
    return SHIPPED.replace(rule, "#")


async def loaded_vehicle(terminal):
    terminal.report()
    terminal.offer()
    command = await terminal.dispatched()
    terminal.report(command=command, progress="loaded")
    await terminal.status("loaded")
    return command


async def test_a_refused_status_is_named_and_sent_once_the_rules_allow_it(broker, terminal, daemon_with):
    daemon = await daemon_with().ready()
    command = await loaded_vehicle(terminal)
    await broker.allow(without("topic write terminal/v1/tasks/+/status"))
    terminal.report(command=command, progress="done", location="B1")
    await daemon.reports(
        "cannot publish on terminal/v1/tasks/T1/status: the broker refused it: not authorized"
    )
    assert await daemon.metric("agv_publish_failures_total")
    assert (await daemon.metric("agv_ready"), await daemon.metric("agv_broker_connected")) == (0, 1)

    await broker.allow(SHIPPED)

    await terminal.status("done")
    await daemon.ready()


async def test_a_refused_status_outlasts_a_restart(broker, terminal, daemon_with):
    await broker.allow(without("topic write terminal/v1/tasks/+/status"))
    daemon = await daemon_with().ready()
    terminal.offer()
    await daemon.reports("cannot publish")
    await daemon.stop()
    await broker.allow(SHIPPED)

    daemon_with()

    await terminal.status("accepted")


async def test_a_refused_command_makes_the_daemon_unready_until_it_gets_through(
    broker, terminal, daemon_with
):
    await broker.allow(without("topic write terminal/v1/vehicles/+/command"))
    daemon = await daemon_with().ready()
    terminal.report()
    terminal.offer()
    await daemon.reports("cannot publish on terminal/v1/vehicles/AGV1/command")

    await broker.allow(SHIPPED)

    await terminal.dispatched()
    await daemon.ready()


async def test_the_shipped_rules_with_another_prefix_are_noticed(daemon_with):
    daemon = daemon_with(prefix="north")

    await daemon.reports(
        "cannot publish on north/status: the broker refused it: not authorized", never="ready"
    )


async def test_a_daemon_that_may_no_longer_read_is_unready_until_it_may(broker, terminal, daemon_with):
    daemon = await daemon_with().ready()
    await broker.allow(without("topic read terminal/v1/#"))
    await daemon.reports(OWN_MESSAGES)
    assert (await daemon.metric("agv_ready"), await daemon.metric("agv_broker_connected")) == (0, 0)

    await broker.allow(SHIPPED)

    await daemon.ready()
    await until(lambda: terminal.offer() or terminal.statuses())


async def test_rules_that_do_not_know_the_probe_still_serve(broker, terminal, daemon_with):
    await broker.allow(without("topic write terminal/v1/probe"))
    daemon = await daemon_with().ready()
    await until(lambda: len(terminal.probe.seen("status", status="online")) > 3)
    assert (await daemon.get("/readyz"))[0] == 200

    await broker.allow("topic read terminal/v1/#")

    await daemon.reports("cannot publish on terminal/v1/status")


async def test_online_is_said_once_and_again_after_a_will_that_comes_late(terminal, daemon_with):
    await daemon_with().ready()
    await until(lambda: len(terminal.probe.seen("probe")) > 4)

    terminal.probe.send("status", b'{"status":"offline"}', retain=True)

    await until(lambda: len(terminal.probe.seen("status")) == 3)
    assert [each["status"] for each in terminal.probe.seen("status")] == ["online", "offline", "online"]


async def test_a_status_that_an_older_broker_refused_in_silence_is_sent_again(broker, terminal, daemon_with):
    async with Proxy(broker.port, "refuses") as older:
        daemon = await daemon_with(broker=older.url).ready()
        command = await loaded_vehicle(terminal)
        await broker.allow("topic read terminal/v1/#")
        terminal.report(command=command, progress="done", location="B1")
        await daemon.reports(OWN_MESSAGES)

        await broker.allow(SHIPPED)

        await terminal.status("done")


async def test_a_probe_that_is_forbidden_later_is_replaced_on_the_same_connection(
    broker, terminal, daemon_with
):
    daemon = await daemon_with().ready()
    await broker.allow(without("topic write terminal/v1/probe"))

    await until(lambda: len(terminal.probe.seen("status", status="online")) > 3)

    assert await daemon.metric("agv_broker_connections_total") == 1


async def test_a_message_that_takes_longer_to_arrive_than_any_answer_may_is_waited_for(
    broker, terminal, daemon_with
):
    async with Proxy(broker.port) as slow:
        daemon = await daemon_with(broker=slow.url).ready()
        slow.bytes_per_s = 100_000
        terminal.offer(remark="x" * 350_000)

        await terminal.status("accepted")
        assert await daemon.metric("agv_broker_connections_total") == 1


async def test_a_broker_that_sends_what_is_not_mqtt_is_left_and_joined_again(broker, terminal, daemon_with):
    async with Proxy(broker.port) as proxy:
        daemon = await daemon_with(broker=proxy.url).ready()
        proxy.downward = lambda data: data if len(proxy.versions) > 1 else b"\xff" * 8
        terminal.offer()

        await terminal.status("accepted")
        assert await daemon.metric("agv_broker_connections_total") == 2


def hanging_up_at(text):
    def upward(data):
        if text in data:
            raise ConnectionError
        return data

    return upward


async def test_a_broker_that_hangs_up_at_the_probe_is_used_without_it(broker, terminal, daemon_with):
    async with Proxy(broker.port, "refuses") as strict:
        strict.upward = hanging_up_at(b"v1/probe")
        await daemon_with(broker=strict.url).ready()
        terminal.offer()

        await terminal.status("accepted")


def refusing_the_grid(proxy):
    """Mosquitto grants every subscription, so its answer is changed on the way back."""
    splitter, asked = packets.Splitter(), []

    def upward(data):
        asked.extend([True] * data.count(b"v1/grid/state"))
        return data

    def answer(first, body):
        return body[:-1] + b"\x80" if first == 0x90 and asked and asked.pop() else body

    proxy.upward = upward
    proxy.downward = lambda data: b"".join(
        packets.join(first, answer(first, body)) for first, body, _ in splitter.split(data)
    )


@pytest.mark.parametrize("hangs_up", [False, True])
async def test_a_broker_that_forbids_the_grid_s_topic_is_used_without_it(
    broker, terminal, daemon_with, monkeypatch, hangs_up
):
    log = CapturingLogger()
    monkeypatch.setattr(broker_session, "log", log)
    async with Proxy(broker.port) as strict:
        if hangs_up:
            strict.upward = hanging_up_at(b"v1/grid/state")
        else:
            refusing_the_grid(strict)
        await daemon_with(broker=strict.url).ready()
        terminal.offer()

        await terminal.status("accepted")
        refused = [call.kwargs["topic"] for call in log.calls if call.args == ("subscription_refused",)]
        assert refused == ["terminal/v1/grid/state"]
        assert terminal.probe.seen("probe")


async def test_one_status_at_which_the_broker_hangs_up_holds_up_no_other(broker, terminal, daemon_with):
    async with Proxy(broker.port, "refuses") as strict:
        strict.upward = hanging_up_at(b"tasks/T1/")
        daemon = await daemon_with(broker=strict.url).ready()
        terminal.offer()
        await daemon.reports("cannot publish on terminal/v1/tasks/T1/status: the connection ends whenever")
        terminal.offer("T2")

        await terminal.status("accepted", "T2")


@pytest.mark.parametrize("lost", [packets.PUBACK, packets.PUBLISH], ids=["acknowledgements", "messages"])
async def test_a_connection_that_loses_one_kind_of_packet_is_made_again(broker, terminal, daemon_with, lost):
    """The broker still answers every ping."""
    splitter = packets.Splitter()

    def losing(data):
        if len(proxy.versions) > 1:
            return data
        return b"".join(
            packets.join(first, body) for first, body, _ in splitter.split(data) if first >> 4 != lost
        )

    async with Proxy(broker.port) as proxy:
        daemon = await daemon_with(broker=proxy.url).ready()
        proxy.downward = losing
        terminal.probe.send("tasks", [terminal.task(f"T{number}", 5000) for number in range(50)])

        await terminal.status("accepted", "T49")
        await daemon.ready()
        assert await daemon.metric("agv_broker_connections_total") == 2
