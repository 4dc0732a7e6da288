"""The two packets that carry all the traffic, PUBLISH and PUBACK, and the splitting of a stream into packets.

paho handles every other kind. With these two it is too slow, and it raises on some legal properties, which
would end every connection to which the broker delivers that message. Here, properties are skipped unread.
"""

from collections.abc import Iterator

from dispatcher.service.ports import Delivery, Message

PUBLISH, PUBACK = 3, 4  # the high four bits of a packet's first byte
PINGREQ = b"\xc0\x00"
FIRST_FAILURE_CODE = 0x80
LARGEST_PACKET = 268_435_455  # that MQTT can express
LARGEST_KEPT = 9 * 1024 * 1024  # more than any payload that the dispatcher takes


class Splitter:
    """Splits the bytes of a connection into packets. Of a very large one, it keeps only the beginning."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []
        self._missing = 0  # bytes until the packet that has begun can be handed on
        self._to_skip = 0

    @property
    def is_within_packet(self) -> bool:
        return self._missing > 0 or self._to_skip > 0

    def split(self, chunk: bytes) -> Iterator[tuple[int, bytes, int]]:
        """Yields the first byte, the body and its full size, for each packet that the chunk completes."""
        skipped = min(self._to_skip, len(chunk))
        self._to_skip -= skipped
        if skipped < len(chunk):
            self._parts.append(chunk[skipped:])
            self._missing -= len(chunk) - skipped
        if self._missing > 0:
            return
        data, at = b"".join(self._parts), 0
        self._missing = 0
        while at < len(data):
            try:
                size, start = _read_length(data, at + 1)
            except IndexError:
                break
            end = start + min(size, LARGEST_KEPT)
            if end > len(data):
                self._missing = end - len(data)
                break
            yield data[at], data[start:end], size
            at = start + size
        self._parts = [data[at:]]
        self._to_skip += max(0, at - len(data))


def join(first_byte: int, body: bytes) -> bytes:
    """The packet with this first byte and body."""
    header, size = bytearray((first_byte,)), len(body)
    while size > 0x7F:
        header.append(0x80 | size & 0x7F)
        size >>= 7
    header.append(size)
    return bytes(header) + body


def read_publish(first_byte: int, body: bytes, size: int, arrived: float, *, version_5: bool) -> Delivery:
    qos, packet_id = first_byte >> 1 & 3, 0
    at = 2 + (body[0] << 8 | body[1])
    topic = body[2:at].decode(errors="replace")
    if qos:
        packet_id = body[at] << 8 | body[at + 1]
        at += 2
    if size > len(body):
        return Delivery(
            Message(topic, b"", qos), packet_id, arrived, f"the message is too large: {size} bytes"
        )
    if version_5:
        properties, at = _read_length(body, at)
        at += properties
    return Delivery(Message(topic, body[at:], qos, bool(first_byte & 1)), packet_id, arrived)


def write_publish(message: Message, packet_id: int, *, version_5: bool) -> bytes:
    topic = message.topic.encode()
    identifier, properties = packet_id.to_bytes(2) if message.qos else b"", b"\0" if version_5 else b""
    body = b"".join((len(topic).to_bytes(2), topic, identifier, properties, message.payload))
    return join(PUBLISH << 4 | message.qos << 1 | message.retain, body)


def read_puback(body: bytes) -> tuple[int, int]:
    """The packet id and the reason code."""
    return body[0] << 8 | body[1], body[2] if len(body) > 2 else 0


def write_puback(packet_id: int) -> bytes:
    return b"\x40\x02" + packet_id.to_bytes(2)


def _read_length(data: bytes, at: int) -> tuple[int, int]:
    """Reads a variable byte integer, and returns it with the position after it."""
    length = 0
    for shift in (0, 7, 14, 21):
        byte = data[at]
        at += 1
        length |= (byte & 0x7F) << shift
        if byte < 0x80:
            return length, at
    raise ValueError("what the server sends is not MQTT")
