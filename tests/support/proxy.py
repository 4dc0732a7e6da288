"""A TCP proxy before a real broker, which plays a broker or a network with a fault."""

import asyncio
import math
from contextlib import suppress

UNACCEPTABLE_VERSION = b"\x20\x02\x00\x01"


class Proxy:
    """`version_5` is `speaks`, `refuses`, `hangs up` or `ignores`. Its attributes may be changed at any time.

    `upward` and `downward` take what the client or the broker has sent, and return what to pass on. They
    hang up by raising ConnectionError.
    """

    def __init__(self, broker_port: int, version_5: str = "speaks"):
        self.version_5 = version_5
        self.connect_delay_s = 0.0
        self.bytes_per_s = math.inf
        self.upward = self.downward = lambda data: data
        self.versions: list[int] = []  # of each request to connect
        self._broker_port = broker_port
        self._writers = []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.url = f"mqtt://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for writer in self._writers:
            writer.close()

    async def _serve(self, reader, writer):
        self._writers.append(writer)
        with suppress(ConnectionError, asyncio.CancelledError):
            hello = await reader.read(65_536)
            self.versions.append(5 if b"MQTT\x05" in hello else 3)
            behaviour = self.version_5 if self.versions[-1] == 5 else "speaks"
            await asyncio.sleep(self.connect_delay_s)
            if behaviour == "speaks":
                inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", self._broker_port)
                inner_writer.write(hello)
                await asyncio.gather(
                    self._pass_on(reader, inner_writer, "upward"),
                    self._pass_on(inner_reader, writer, "downward"),
                )
            elif behaviour == "refuses":
                writer.write(UNACCEPTABLE_VERSION)
            elif behaviour == "ignores":
                await reader.read()
        writer.close()

    async def _pass_on(self, reader, writer, direction):
        try:
            with suppress(ConnectionError):
                while data := await reader.read(8192):
                    writer.write(getattr(self, direction)(data))
                    await asyncio.sleep(len(data) / self.bytes_per_s)
        finally:
            writer.close()
