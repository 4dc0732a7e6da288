"""A socket that makes one system call for many packets.

At every one the event loop releases the GIL, and has to get it back from the other threads.
"""

import socket
import ssl
from contextlib import suppress

CHUNK = 256 * 1024
TLS_RECORD = 16 * 1024
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedSocket:
    """A socket wrapper for paho, whose `recv` and `send` touch only `for_paho` and `send_buffer`.

    `read` and `drain` do the real reading and writing, and raise OSError when the connection ends.
    """

    def __init__(self, raw: socket.socket) -> None:
        raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.fileno, self.close = raw.fileno, raw.close
        self.for_paho = bytearray()
        self.send_buffer = bytearray()
        self._raw = raw
        # There is always room for a whole TLS record, so nothing stays hidden in the TLS layer.
        self._space = memoryview(bytearray(CHUNK + TLS_RECORD))

    def recv(self, size: int) -> bytes:
        if not self.for_paho:
            raise BlockingIOError
        data = bytes(self.for_paho[:size])
        del self.for_paho[:size]
        return data

    def send(self, data: bytes) -> int:
        self.send_buffer += data
        return len(data)

    def read(self) -> bytes:
        """What has arrived, up to about `CHUNK` bytes."""
        filled = 0
        with suppress(*_WOULD_BLOCK):
            while filled < CHUNK:
                size = self._raw.recv_into(self._space[filled:])
                if not size and not filled:
                    raise ConnectionError("the broker hung up")
                filled += size
                if not size or not isinstance(self._raw, ssl.SSLSocket):  # TLS gives one record at a time
                    break
        # A broker that has Nagle's algorithm on, as Mosquitto has by default, would else wait 40 ms for us.
        if hasattr(socket, "TCP_QUICKACK"):
            self._raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        return bytes(self._space[:filled])

    def drain(self) -> None:
        """Writes as much of the send buffer as the socket takes without blocking."""
        with suppress(*_WOULD_BLOCK):
            while self.send_buffer:
                del self.send_buffer[: self._raw.send(self.send_buffer)]
