"""A client that sees every message. It uses paho alone, and none of the product's code."""

import json
import socket

import paho.mqtt.client as paho

from tests.support.waiting import PATIENCE_S, block_until, until


class Probe:
    """Topics are given without the prefix. It reconnects by itself."""

    def __init__(self, port: int, prefix: str = "terminal/v1", prepare=lambda client: None):
        self.prefix = prefix
        self.messages: list[tuple[str, object]] = []
        self.subscribed = False
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe(f"{prefix}/#", qos=1)
        client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        client.on_disconnect = lambda *_: setattr(self, "subscribed", False)
        client.on_message = self._note
        client.on_socket_open = lambda _, __, line: line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.reconnect_delay_set(0.05, 0.1)
        prepare(client)
        client.connect("127.0.0.1", port)
        client.loop_start()
        block_until(lambda: self.subscribed, "the probe's subscription")

    def send(self, topic: str, payload, retain: bool = False):
        data = payload if isinstance(payload, bytes) else json.dumps(payload)
        return self._client.publish(f"{self.prefix}/{topic}", data, qos=1, retain=retain)

    def seen(self, pattern: str, **fields) -> list:
        """The payloads so far on matching topics, which have the given fields."""
        return [
            payload
            for topic, payload in list(self.messages)
            if (topic == pattern or ("+" in pattern and paho.topic_matches_sub(pattern, topic)))
            and all(isinstance(payload, dict) and payload.get(key) == value for key, value in fields.items())
        ]

    async def expect(self, pattern: str, seconds: float = PATIENCE_S, **fields):
        """The first such payload, whether it has come already or is yet to come."""
        return (await until(lambda: self.seen(pattern, **fields), f"{pattern} with {fields}", seconds))[0]

    def ignore_all_but(self, *patterns: str):
        self.subscribed = False
        self._client.unsubscribe(f"{self.prefix}/#")
        self._client.subscribe([(f"{self.prefix}/{pattern}", 1) for pattern in patterns])
        block_until(lambda: self.subscribed, "the probe's subscription")

    def cut_off(self):
        """Ends the connection without a word, so that the broker publishes the will."""
        self._client.socket().shutdown(socket.SHUT_RDWR)

    def forget(self):
        self.messages = []

    def _note(self, _client, _userdata, message):
        try:
            payload = json.loads(message.payload)
        except (ValueError, RecursionError):
            payload = message.payload
        self.messages.append((message.topic.removeprefix(f"{self.prefix}/"), payload))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
