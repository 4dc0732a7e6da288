"""A socket that makes one system call for many packets.

paho makes three for each packet that it reads. At every one the event loop releases the GIL, and has to get
it back from the thread that prepares a plan.
"""

import io
import socket
import ssl
from contextlib import suppress

CHUNK = 16 * 1024  # the most that a TLS record holds, so nothing stays hidden in the TLS layer
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedSocket:
    """A socket wrapper for paho, whose `recv` and `send` touch only buffers.

    `fill` and `drain` do the real reading and writing, and raise OSError when the connection ends.
    """

    def __init__(self, raw: socket.socket) -> None:
        raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.fileno, self.close = raw.fileno, raw.close
        self.unread = 0
        self.send_buffer = bytearray()
        self._raw = raw
        self._incoming = io.BytesIO()

    def recv(self, size: int) -> bytes:
        if not self.unread:
            raise BlockingIOError
        data = self._incoming.read(size)
        self.unread -= len(data)
        return data

    def send(self, data: bytes) -> int:
        self.send_buffer += data
        return len(data)

    def fill(self) -> None:
        """Reads one chunk from the socket. It replaces the buffer, so call it only once all has been read."""
        with suppress(*_WOULD_BLOCK):
            data = self._raw.recv(CHUNK)
            if not data:
                raise ConnectionError("the broker hung up")
            self._incoming, self.unread = io.BytesIO(data), len(data)
        # A broker that has Nagle's algorithm on, as Mosquitto has by default, would else wait 40 ms for us.
        if hasattr(socket, "TCP_QUICKACK"):
            self._raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    def drain(self) -> None:
        """Writes as much of the send buffer as the socket takes without blocking."""
        with suppress(*_WOULD_BLOCK):
            while self.send_buffer:
                del self.send_buffer[: self._raw.send(self.send_buffer)]
