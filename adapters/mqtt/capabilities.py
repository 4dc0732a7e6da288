"""What a broker says that it can do."""

from dataclasses import dataclass, replace
from typing import Self

from adapters.mqtt.packets import LARGEST_PACKET
from dispatcher.service.ports import Message

WINDOW = 20  # publications in flight; brokers allow about as many by default


@dataclass(frozen=True, slots=True, kw_only=True)
class BrokerCapabilities:
    """A broker's limits. One that speaks only MQTT 3.1.1 has no way to state any."""

    version_5: bool = True
    retains: bool = True
    max_qos: int = 1
    max_packet: int = LARGEST_PACKET
    window: int = WINDOW

    def with_properties(self, connack: object) -> Self:
        """The same, within the limits that a CONNACK's properties state."""
        return replace(
            self,
            retains=self.retains and bool(getattr(connack, "RetainAvailable", True)),
            max_qos=min(self.max_qos, getattr(connack, "MaximumQoS", 1)),
            max_packet=getattr(connack, "MaximumPacketSize", LARGEST_PACKET),
            window=min(WINDOW, getattr(connack, "ReceiveMaximum", WINDOW)),
        )

    def adapted(self, message: Message) -> Message:
        """The message as the broker can take it."""
        if self.retains and self.max_qos:
            return message
        return message._replace(qos=min(message.qos, self.max_qos), retain=message.retain and self.retains)

    @property
    def shortcomings(self) -> list[str]:
        """What an operator should know."""
        known = {
            "it speaks MQTT 3.1.1, and so cannot say what it refuses": not self.version_5,
            "it retains no messages, so only those who listen at the time get the status": not self.retains,
            "it has only QoS 0, so messages can be lost, and none is kept for us": not self.max_qos,
            f"it takes no packet of more than {self.max_packet} bytes": self.max_packet < 64 * 1024,
        }
        return [text for text, applies in known.items() if applies]
