"""The connection, against Mosquitto on both versions of the protocol."""

import asyncio
from contextlib import suppress

import pytest

from adapters.mqtt import pacing
from adapters.mqtt.connection import connect
from adapters.settings.daemon import BrokerSettings
from dispatcher.service.ports import BrokerError, Message
from tests.support.proxy import Proxy
from tests.support.waiting import until

TOPIC = "terminal/v1/test"


@pytest.fixture(params=["speaks", "refuses", "hangs up", "ignores"])
async def settings(request, broker):
    """Older brokers are played by a proxy before Mosquitto, which turns version 5 away."""
    async with Proxy(broker.port, request.param) as proxy:
        yield BrokerSettings(broker=proxy.url, keepalive_s=1)


async def test_what_was_not_acknowledged_comes_again_on_the_next_connection(settings, probe):
    async with connect(settings, session="lasting") as connection:
        await connection.subscribe({TOPIC: 1})
        for number in range(3):
            probe.send("test", number)
        deliveries = [await connection.receive() for _ in range(3)]
        connection.acknowledge(deliveries[0].packet_id)
    probe.send("test", 3)

    async with connect(settings, session="lasting") as connection:
        again = [(await connection.receive()).message.payload for _ in range(3)]

    assert again == [b"1", b"2", b"3"]


@pytest.fixture
def direct(broker):
    return BrokerSettings(broker=broker.url)


async def test_a_burst_beyond_mosquittos_default_queue_is_not_dropped(direct):
    async with connect(direct, session="slow") as slow, connect(direct) as sender:
        await slow.subscribe({TOPIC: 1})
        for number in range(3000):
            sender.publish(Message(TOPIC, b"%d" % number))
        await sender.flush()
        async with asyncio.timeout(30):
            received = [int((await slow.receive()).message.payload) for _ in range(3000)]

    assert received == list(range(3000))


async def test_an_urgent_message_overtakes_those_that_wait(direct, probe):
    async with connect(direct) as connection:
        for number in range(200):
            connection.publish(Message(TOPIC, b"%d" % number))
        connection.publish(Message(TOPIC, b'"urgent"'), urgent=True)
        await connection.flush()
    await until(lambda: len(probe.seen("test")) == 201)

    assert probe.seen("test").index("urgent") <= connection.client.capabilities.window


async def test_the_will_is_published_after_a_fault_and_not_after_a_clean_close(direct, probe):
    async with connect(direct, will=Message(TOPIC, b'"clean"')):
        pass
    with suppress(ZeroDivisionError):
        async with connect(direct, will=Message(TOPIC, b'"fault"')):
            raise ZeroDivisionError

    assert await until(lambda: probe.seen("test")) == ["fault"]


async def test_waiting_ends_with_an_error_when_the_broker_dies(direct, broker):
    async with connect(direct) as connection:
        broker.kill()
        connection.publish(Message(TOPIC, b"1"))
        with pytest.raises(BrokerError):
            await connection.flush()
        with pytest.raises(BrokerError):
            await connection.receive()


async def test_a_second_connection_to_a_session_evicts_the_first(direct):
    """This is what keeps a former leader from commanding a vehicle."""
    async with connect(direct, session="one") as former, connect(direct, session="one"):
        with pytest.raises(BrokerError):
            await former.receive()


async def test_pacing_holds_back_a_flood_but_no_urgent_message(direct, probe, monkeypatch):
    monkeypatch.setattr(pacing, "BURST", 5)
    monkeypatch.setattr(pacing, "PER_SECOND", 20)
    async with connect(direct, paced=True) as connection:
        for number in range(10):
            connection.publish(Message(TOPIC, b"%d" % number))
        connection.publish(Message(TOPIC, b'"urgent"'), urgent=True)
        await connection.flush()
    await until(lambda: len(probe.seen("test")) == 11)

    assert probe.seen("test") == [0, 1, 2, 3, 4, "urgent", 5, 6, 7, 8, 9]
