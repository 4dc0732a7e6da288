"""What the service needs of the world. The adapters provide it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from dispatcher.core import Dispatcher
from dispatcher.service.journal import Batch, Setup, Snapshot
from dispatcher.state.effects import Alert, Command, QueueForecast, Refusal, Release, TaskStatus
from dispatcher.state.events import Event


class BrokerError(Exception):
    """The broker cannot be reached, or the connection has ended."""


class SubscriptionRefused(BrokerError):
    """The broker does not allow a subscription. It may have granted others of the same request."""


class StoreError(Exception):
    """The store cannot be read or written, or another daemon has taken it over."""


class Unavailable(Exception):
    """This daemon is not dispatching at the moment."""


class Message(NamedTuple):
    """An MQTT message. On the way in, `retain` means that it is older than the subscription."""

    topic: str
    payload: bytes
    qos: int = 1
    retain: bool = False

    @property
    def size(self) -> int:
        """About how many bytes it takes while it waits in a queue."""
        return len(self.topic) + len(self.payload) + 500


class Delivery(NamedTuple):
    """A message that has been received, and is yet to be acknowledged."""

    message: Message
    packet_id: int  # 0 at QoS 0, which has no acknowledgements
    arrived: float  # by time.monotonic
    fault: str | None = None  # why its payload was not read


class ReportSummary(NamedTuple):
    """What decides the priority of a vehicle's report, or of the grid's."""

    sender: str
    progress: int  # a hash of all that is not telemetry, such as its status and that of its command
    time: float | None  # by the vehicle's clock


@dataclass(frozen=True, slots=True)
class ClockSet:
    """The external clock has advanced: the simulator has sent every event up to `time`."""

    time: float


Output = Event | Message | Refusal
Answer = Callable[[str | None], None]  # is told why a publication failed, or None if the broker has it


class Connection(Protocol):
    """A connection to the broker. Once it has ended, waiting raises BrokerError and sending does nothing."""

    @property
    def shortcomings(self) -> list[str]:
        """What this broker cannot do, in words for an operator."""

    @property
    def drops(self) -> int:
        """How often the broker has been seen to drop messages that were meant for us."""

    @property
    def unanswered(self) -> Message | None:
        """The oldest message that has been sent, and that the broker has not answered."""

    @property
    def hung_up(self) -> bool:
        """Whether the broker has ended the connection."""

    @property
    def is_held_up(self) -> bool:
        """Whether a large message is arriving slowly, behind which every answer has to wait."""

    async def subscribe(self, filters: Mapping[str, int]) -> None: ...

    async def receive(self) -> Delivery: ...

    def acknowledge(self, packet_id: int) -> None:
        """Until this is called, the broker keeps the message for the next connection."""

    def publish(self, message: Message, *, urgent: bool = False, answer: Answer | None = None) -> None:
        """Queues a message. Urgent ones go first. With no `answer`, a failure ends the connection."""

    async def flush(self) -> None:
        """Waits until the broker has confirmed all that was published."""


class Connector(Protocol):
    """Opens connections to the broker."""

    def __call__(self, *, session: str, will: Message) -> AbstractAsyncContextManager[Connection]:
        """Resumes a lasting session, and evicts whoever else has it."""


class TerminalProtocol(Protocol):
    """The topics of everything but the vehicles."""

    @property
    def subscriptions(self) -> Mapping[str, int]: ...

    @property
    def split_id_filters(self) -> Mapping[str, int]:
        """Subscriptions to topics whose id has become several levels, so that it can be rejected."""

    @property
    def grid_topic(self) -> str:
        """It is not among the `subscriptions`, since the daemon also works where a broker forbids it."""

    def summarise(self, message: Message) -> ReportSummary | None:
        """The summary of a message that is as urgent as a vehicle's progress, or None for any other."""

    def kind_of(self, topic: str) -> str | None:
        """What a topic is about, in one of a few words. None: it is not one of this protocol's."""

    def decode(self, message: Message, now: float) -> Iterable[Output | ClockSet | TaskStatus]:
        """The events in a message. A TaskStatus is that of a task which is rejected before the core."""

    def task_status(self, status: TaskStatus) -> Message: ...

    def forecast(self, forecast: QueueForecast) -> Message: ...

    def alert(self, alert: Alert) -> Message: ...

    def rejection(self, topic: str, reason: str) -> Message: ...

    def presence(self, *, online: bool) -> Message: ...

    def probe(self, token: str) -> Message:
        """A message from the daemon to itself."""

    def clock_done(self, time: float) -> Message: ...


class VehicleProtocol(Protocol):
    """How vehicles are heard and commanded. It may read the core, but changes it only by its events."""

    @property
    def subscriptions(self) -> Mapping[str, int]: ...

    @property
    def split_id_filters(self) -> Mapping[str, int]: ...

    def summarise(self, message: Message) -> ReportSummary | None:
        """A quick look at a message, which never fails. None if it is not from a vehicle."""

    def decode(self, message: Message, now: float) -> Iterable[Output]:
        """The events in a vehicle's message, and any messages to send back."""

    def encode(self, command: Command, now: float) -> Iterable[Output]:
        """The messages that give a vehicle a command. It is called again for each repeat."""

    def release(self, release: Release, now: float) -> Iterable[Output]:
        """The messages that let a vehicle drive on. It is called again for each repeat."""

    def tick(self, now: float) -> Iterable[Output]:
        """What is due because time has passed. It is called before each tick of the core."""

    def connected(self, now: float) -> Iterable[Output]:
        """What is due on a new connection to the broker."""


class Store(Protocol):
    """The durable state. Its methods block, raise StoreError, and are called from one thread."""

    @property
    def identity(self) -> str:
        """The same for every daemon that uses this state, and for no other. Known once acquired."""

    @property
    def held(self) -> bool:
        """Whether it is certain that no other daemon has taken over. It does not block."""

    def acquire(self) -> bool:
        """Tries to become the one writer."""

    def recover(self, setup: Setup) -> Snapshot:
        """The last snapshot with the journal since applied to it, under the present setup."""

    def append(self, batch: Batch, *, sync: bool) -> None:
        """Writes a batch in one transaction, and renews the lease."""

    def save(self, snapshot: Snapshot) -> None: ...

    def save_in_steps(self, snapshot: Snapshot) -> Iterator[None]:
        """Saves as it is iterated over. After the first step, later batches may be appended between steps."""

    def release(self) -> None:
        """Lets a standby take over at once. It never fails."""


class Histogram(Protocol):
    def observe(self, amount: float, /) -> None: ...


@dataclass(frozen=True, slots=True, kw_only=True)
class Ports:
    """The adapters that a service runs with."""

    store: Store
    connect: Connector
    round_trip_s: float  # the daemon is ready only while its own messages come back within this time
    terminal: Callable[[Dispatcher], TerminalProtocol]
    vehicles: Callable[[Dispatcher], VehicleProtocol]
    bad_input: type[Exception]  # what decoding raises, with the reason, for a message that cannot be used
