"""The broker inside the demo."""

import asyncio

import pytest

from adapters.cli.demo.broker import embedded_broker
from adapters.mqtt.connection import connect
from adapters.settings.daemon import BrokerSettings
from dispatcher.service.ports import Message


async def test_a_client_falls_back_from_mqtt_5_without_waiting_for_its_time_limit():
    async with embedded_broker() as url, asyncio.timeout(20):
        patient = BrokerSettings(broker=url, keepalive_s=60)
        async with connect(patient, session="daemon") as connection:
            await connection.subscribe({"topic": 1})
            connection.publish(Message("topic", b"hello"))
            assert (await connection.receive()).message.payload == b"hello"


@pytest.mark.parametrize(("error", "logged"), [(asyncio.CancelledError, False), (ValueError, True)])
def test_a_cancelled_handler_is_no_error(caplog, error, logged):
    def fail():
        raise error

    async def play():
        async with embedded_broker():
            asyncio.get_running_loop().call_soon(fail)
            await asyncio.sleep(0)

    asyncio.run(play())
    assert ("Exception in callback" in caplog.text) == logged
