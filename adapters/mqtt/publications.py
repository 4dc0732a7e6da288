"""The messages that a connection has yet to get to the broker."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from adapters.mqtt import packets
from adapters.mqtt.client import Client
from adapters.mqtt.pacing import Pacer
from dispatcher.service.ports import Answer, Message

MAX_QUEUE_BYTES = 16 * 1024 * 1024  # for the urgent messages, and as many for the others


@dataclass(slots=True)
class _Publication:
    message: Message
    answer: Answer
    checks: int = 0  # that have found it the oldest in flight


class _Queue:
    def __init__(self) -> None:
        self.waiting: deque[_Publication] = deque()
        self.size = 0


class Publications:
    """Publications wait in two queues, urgent and ordinary, until the in-flight window has room.

    `emptied` is called whenever none is left.
    """

    def __init__(self, client: Client, emptied: Callable[[], None], *, paced: bool) -> None:
        self._client = client
        self._emptied = emptied
        self._pacer = Pacer(self._send) if paced else None
        self._urgent, self._ordinary = _Queue(), _Queue()
        self._in_flight: dict[int, _Publication] = {}

    def __bool__(self) -> bool:
        return bool(self._urgent.waiting or self._ordinary.waiting or self._in_flight)

    @property
    def oldest_in_flight(self) -> Message | None:
        return next((each.message for each in self._in_flight.values()), None)

    def add(self, message: Message, answer: Answer, *, urgent: bool) -> None:
        queue = self._urgent if urgent else self._ordinary
        if queue.size + message.size > MAX_QUEUE_BYTES:
            answer("too many messages are waiting for the broker")
            return
        queue.waiting.append(_Publication(message, answer))
        queue.size += message.size
        self._send()

    def confirm(self, packet_id: int, refusal: str | None) -> None:
        """Handles the broker's answer to a publication, which frees a place in the window."""
        if publication := self._in_flight.pop(packet_id, None):
            publication.answer(refusal and f"the broker refused it: {refusal}")
            self._send()

    def check(self) -> int:
        """Returns how many checks in a row have found the same publication to be the oldest in flight."""
        for oldest in self._in_flight.values():
            oldest.checks += 1
            return oldest.checks
        return 0

    def clear(self) -> None:
        """Forgets what waits. No answer comes for it."""
        self._urgent, self._ordinary = _Queue(), _Queue()

    def _send(self) -> None:
        """Sends queued messages, urgent ones first, as far as the window and the pacer allow."""
        while len(self._in_flight) < self._client.capabilities.window:
            queue = self._urgent if self._urgent.waiting else self._ordinary
            if not queue.waiting or (queue is self._ordinary and self._pacer and not self._pacer.admits()):
                break
            publication = queue.waiting.popleft()
            queue.size -= publication.message.size
            self._transmit(publication)
        if not self:
            self._emptied()

    def _transmit(self, publication: _Publication) -> None:
        broker = self._client.capabilities
        message, packet_id = broker.adapted(publication.message), self._client.new_packet_id()
        while packet_id in self._in_flight:
            packet_id = self._client.new_packet_id()
        packet = packets.write_publish(message, packet_id, version_5=broker.version_5)
        if len(packet) > broker.max_packet:
            publication.answer(f"it has {len(packet)} bytes, and the broker's limit is {broker.max_packet}")
        elif message.qos:
            self._client.send(packet)
            self._in_flight[packet_id] = publication
        else:
            self._client.send(packet)
            publication.answer(None)
