"""Publishes tasks, and repeats them until each has its receipt: a status from the dispatcher."""

import asyncio
import json
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

from pydantic import BaseModel, ValidationError

from adapters.mqtt.connection import MqttConnection, connect
from adapters.mqtt.schemas import with_escape
from adapters.mqtt.topics import split_id_filters
from adapters.schema.tasks import ListedTask
from adapters.settings.daemon import BrokerSettings
from dispatcher.handlers.repeats import REPEATED_LATER
from dispatcher.service.ports import BrokerError, Message, SubscriptionRefused

BATCH = 100
MAX_UNANSWERED = 500  # a broker drops what exceeds its queue, which in Mosquitto holds 1,000 messages
FIRST_REPEAT_S, LAST_REPEAT_S = 1.0, 8.0
RECONNECT_S = 0.5


class Receipt(BaseModel):
    """The fields of a task's status message that a submission needs."""

    id: str
    status: str
    rev: int | None = None
    reason: str | None = None

    @property
    def keeps_its_times(self) -> bool:
        return self.status != "rejected" and REPEATED_LATER in (self.reason or "")


class Submission:
    """The publication of one work list. `notify` is called with each new reason for waiting.

    If the list `counts_from_now`, it is no edit that its times are later than when it was last submitted.
    """

    def __init__(
        self,
        tasks: Sequence[ListedTask],
        settings: BrokerSettings,
        notify: Callable[[str], None],
        *,
        counts_from_now: bool = False,
    ) -> None:
        self.waiting = {task.id: task for task in tasks}
        self.receipts: dict[str, Receipt] = {}
        self._revs = {task.id: task.rev for task in tasks}
        self._counts_from_now = counts_from_now
        self._settings = settings
        self._notify = notify
        self._last_notice = ""
        self._batch = BATCH

    async def run(self, timeout_s: float) -> None:
        """Publishes until every task has a receipt, or until none has come for `timeout_s`."""
        loop = asyncio.get_running_loop()
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s) as deadline:

                def extend() -> None:
                    if not deadline.expired():
                        deadline.reschedule(loop.time() + timeout_s)

                while self.waiting:
                    try:
                        await self._send_all(on_receipt=extend)
                    except BrokerError as error:
                        self._notify_once(f"Waiting for the broker: {error}")
                        await asyncio.sleep(RECONNECT_S)

    async def _send_all(self, on_receipt: Callable[[], None]) -> None:
        """Connects and publishes the waiting tasks in rounds, backing off while no receipt comes."""
        async with connect(self._settings) as connection:
            statuses = {f"{self._settings.prefix}/tasks/+/status": 1}
            await connection.subscribe(statuses)
            if any("." in name for name in self.waiting):
                with suppress(SubscriptionRefused):
                    await connection.subscribe(split_id_filters(statuses))
            queue, repeat_s = deque(self.waiting), FIRST_REPEAT_S
            while self.waiting:
                sent = [queue.popleft() for _ in range(min(MAX_UNANSWERED, len(queue)))]
                self._publish(connection, [name for name in sent if name in self.waiting])
                before = len(self.waiting)
                try:
                    async with asyncio.timeout(repeat_s):
                        await self._collect(connection, set(sent) & self.waiting.keys(), on_receipt)
                except TimeoutError:
                    pass
                except BrokerError:  # the lists may be too large, which not every broker can say
                    self._batch = max(1, self._batch // 4)
                    raise
                queue.extend(name for name in sent if name in self.waiting)
                if len(self.waiting) == before:
                    self._notify_once(f"Waiting for a dispatcher under the prefix {self._settings.prefix}")
                    repeat_s = min(2 * repeat_s, LAST_REPEAT_S)
            await self._hear_objections(connection)

    async def _hear_objections(self, connection: MqttConnection) -> None:
        """A task under way may have changed its status by itself, just before the real answer to its row."""
        if any(receipt.status not in ("accepted", "rejected") for receipt in self.receipts.values()):
            with suppress(TimeoutError):
                async with asyncio.timeout(FIRST_REPEAT_S):
                    while True:
                        self._record((await connection.receive()).message)

    def _publish(self, connection: MqttConnection, names: Sequence[str]) -> None:
        # What the list leaves out stays out, so that the dispatcher's own defaults apply.
        payloads = (
            with_escape(
                self.waiting[name].model_dump(by_alias=True, exclude_unset=True, exclude={"announced"})
            )
            for name in names
        )
        while batch := list(islice(payloads, self._batch)):
            connection.publish(Message(f"{self._settings.prefix}/tasks", json.dumps(batch).encode()))

    async def _collect(
        self, connection: MqttConnection, expected: set[str], on_receipt: Callable[[], None]
    ) -> None:
        """Records receipts until all the `expected` tasks have one."""
        while expected:
            if task_id := self._record((await connection.receive()).message):
                expected.discard(task_id)
                on_receipt()

    def _record(self, message: Message) -> str | None:
        """Keeps a task's first receipt, or a later rejection. Returns the id of a task that was waiting."""
        receipt = self._as_receipt(message)
        if receipt is None:
            return None
        was_waiting = self.waiting.pop(receipt.id, None) is not None
        if was_waiting or receipt.status == "rejected":
            self.receipts[receipt.id] = receipt
        return receipt.id if was_waiting else None

    def _as_receipt(self, message: Message) -> Receipt | None:
        """Returns a status message as a receipt if it answers a task's revision, and else None."""
        try:
            status = Receipt.model_validate_json(message.payload)
        except ValidationError:
            return None
        if message.retain or status.id not in self._revs:
            return None
        rev, known = self._revs[status.id], status.rev or 0
        if status.status == "rejected" or (status.keeps_its_times and self._counts_from_now):
            return status
        if (status.reason or "").startswith(f"rev {rev} "):  # it says why this revision was not taken
            return status.model_copy(update={"status": "rejected"})
        if known > rev:
            reason = f"rev {rev} was not taken, since the dispatcher has rev {known}"
            return status.model_copy(update={"status": "rejected", "reason": reason})
        return status if known == rev else None

    def _notify_once(self, notice: str) -> None:
        if notice != self._last_notice:
            self._last_notice = notice
            self._notify(notice)
