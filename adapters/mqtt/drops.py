"""Notices that a broker has dropped messages on their way to us.

Mosquitto drops any packet once a thousand wait on a client's socket, and tells only its own log. But it
numbers a client's messages one by one, so a gap shows it.
"""

# Fewer cannot have filled the socket. So many in order also show that this broker numbers as Mosquitto does.
LEAST_RUN = 1_000


class DropDetector:
    """Counts the gaps in the packet ids of one connection."""

    def __init__(self) -> None:
        self.gaps = 0
        self._last: int | None = None
        self._run = 0
        self._is_regular = True

    def note(self, packet_id: int) -> None:
        """A message at QoS 0 has the id 0. It fills the socket too, but says nothing of the numbering."""
        last = self._last
        if not packet_id:
            self._run += self._is_regular
            return
        self._last = packet_id
        if last is None or packet_id == last + 1 or (packet_id == 1 and last > 65_000):  # the last id varies
            self._run += 1
        elif self._run > LEAST_RUN and packet_id > last:
            self.gaps += 1
        else:
            self._run, self._is_regular = 0, False
