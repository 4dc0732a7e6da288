"""Notices that a broker has dropped messages on their way to us.

Mosquitto drops any packet once a thousand wait on a client's socket, and tells only its own log. But it
numbers a client's messages one by one, so a gap shows it.
"""

from adapters.mqtt.packets import LAST_PACKET_ID

# Fewer cannot have filled the socket. A run this long also shows that this broker numbers as Mosquitto does.
LEAST_RUN = 1_000


class DropDetector:
    """Counts the gaps in the packet ids of one connection."""

    def __init__(self) -> None:
        self.gaps = 0
        self._last = 0
        self._run = 0

    def note(self, packet_id: int) -> None:
        step = (packet_id - self._last) % LAST_PACKET_ID
        self._last = packet_id
        if step == 1:
            self._run += 1
        elif self._run > LEAST_RUN and 1 < step < LAST_PACKET_ID // 2:
            self.gaps += 1
        else:
            self._run = 0
