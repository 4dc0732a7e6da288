"""A socket that makes one system call for many packets.

paho makes three for each packet that it reads. At every one the event loop gives up the interpreter, and
has to win it back from the thread that prepares a plan.
"""

import io
import socket
import ssl
from contextlib import suppress

CHUNK = 16 * 1024  # the most that a TLS record holds, so nothing stays hidden in the TLS layer
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedSocket:
    """`recv` and `send` touch only the buffers. `fill` and `drain` raise OSError when the line ends."""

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
        """To be called once all has been read."""
        with suppress(*_WOULD_BLOCK):
            data = self._raw.recv(CHUNK)
            if not data:
                raise ConnectionError("the broker hung up")
            self._incoming, self.unread = io.BytesIO(data), len(data)
        # A broker that has Nagle's algorithm on, as Mosquitto has by default, would else wait 40 ms for us.
        if hasattr(socket, "TCP_QUICKACK"):
            self._raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    def drain(self) -> None:
        with suppress(*_WOULD_BLOCK):
            while self.send_buffer:
                del self.send_buffer[: self._raw.send(self.send_buffer)]
