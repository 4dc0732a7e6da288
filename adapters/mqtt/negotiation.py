"""Finds the terms on which a broker takes a connection: MQTT 5 if it can, and a will that it allows."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from adapters.mqtt.access import access_options, certificate_advice
from adapters.mqtt.capabilities import BrokerCapabilities
from adapters.mqtt.client import Client
from adapters.settings.daemon import BrokerSettings, broker_address
from dispatcher.service.ports import BrokerError, Message

SESSION_EXPIRY_S = 86_400
# Mosquitto drops for good what exceeds this and its own queue of 1,000 together, so less would lose a burst.
RECEIVE_MAXIMUM = 65_535
PROMPT_S = 1.0  # for an answer from a broker that has just given one

VERSION_3 = BrokerCapabilities(version_5=False)


class _HasClient(Protocol):
    client: Client


C = TypeVar("C", bound=_HasClient)


class _Refused(BrokerError):
    """The broker has answered a CONNECT with a refusal."""

    def __init__(self, address: str, reason: str) -> None:
        super().__init__(f"{address}: it refused the connection: {reason}")
        self.reason = reason


class _Unanswered(BrokerError):
    """Something listens, but it has hung up or kept silent."""


async def negotiate(
    new_connection: Callable[..., C], settings: BrokerSettings, session: str | None, will: Message | None
) -> C:
    """Returns an open connection. Raises BrokerError."""
    attempts = _Attempts(new_connection, settings, session, will)
    try:
        return await attempts.in_version_5(2 * settings.keepalive_s)
    except _Refused as refusal:
        if refusal.reason != "unsupported protocol version":
            raise
    except _Unanswered:
        # An older broker may answer so, but so does one that is starting or stalled. It is taken for
        # older only if it leaves version 5 unanswered straight after it has answered 3.1.1.
        began = time.monotonic()
        trial = await attempts.open(VERSION_3, 2 * settings.keepalive_s)
        took_s = time.monotonic() - began
        await trial.client.disconnect()
        with suppress(_Unanswered):
            return await attempts.in_version_5(PROMPT_S + 2 * took_s)
    return await attempts.open(VERSION_3, 2 * settings.keepalive_s)


@dataclass(frozen=True, slots=True)
class _Attempts(Generic[C]):
    new_connection: Callable[..., C]
    settings: BrokerSettings
    session: str | None
    will: Message | None

    async def in_version_5(self, limit_s: float) -> C:
        """A broker refuses a will that is retained, or at QoS 1, if it has no such messages."""
        expected = BrokerCapabilities()
        while True:
            try:
                return await self.open(expected, limit_s)
            except _Refused as refusal:
                if refusal.reason == "retain not supported" and expected.retains:
                    expected = replace(expected, retains=False)
                elif refusal.reason == "qos not supported" and expected.max_qos:
                    expected = replace(expected, max_qos=0)
                else:
                    raise

    async def open(self, expected: BrokerCapabilities, limit_s: float) -> C:
        settings, will = self.settings, self.will and expected.adapted(self.will)
        host, port = broker_address(settings.broker)
        connection = self.new_connection(
            expected,
            hostname=host,
            port=port,
            identifier=self.session or f"agv{secrets.token_hex(10)}",
            keepalive=settings.keepalive_s,
            timeout=limit_s,
            will=will and aiomqtt.Will(will.topic, will.payload, will.qos, will.retain),
            **access_options(settings),
            **self._session_options(expected),
        )
        client = connection.client
        try:
            await client.__aenter__()
        except BaseException as error:
            client.abort()
            if isinstance(error, aiomqtt.MqttError):
                raise _failure(client, f"{host}:{port}", error) from None
            raise
        client.timeout = settings.keepalive_s
        return connection

    def _session_options(self, expected: BrokerCapabilities) -> dict[str, Any]:
        if not expected.version_5:
            return {"clean_session": not self.session}
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = RECEIVE_MAXIMUM
        properties.SessionExpiryInterval = SESSION_EXPIRY_S if self.session else 0
        return {
            "protocol": aiomqtt.ProtocolVersion.V5,
            "clean_start": not self.session,
            "properties": properties,
        }


def _failure(client: Client, address: str, error: aiomqtt.MqttError) -> BrokerError:
    if client.refusal:
        return _Refused(address, str(client.refusal).lower())
    if client.reached:
        return _Unanswered(f"{address}: it did not answer the request to connect ({str(error).lower()})")
    return BrokerError(f"{address}: {error}{certificate_advice(error.__context__)}")
