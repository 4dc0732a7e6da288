"""The publisher against a broker that answers only when the test says so, so that no timing is involved."""

from types import SimpleNamespace

from prometheus_client import CollectorRegistry

from adapters.http.metrics import new_metrics
from dispatcher.service.ports import Message
from dispatcher.service.publisher import BACKLOG, PendingMessage, Publisher


def test_a_repeated_receipt_does_not_lengthen_a_backlog_but_a_new_status_does():
    answers, finished = [], []
    publisher = Publisher(SimpleNamespace(held=True), new_metrics(CollectorRegistry()))
    publisher.attach(SimpleNamespace(publish=lambda _, answer: answers.append(answer)))

    def keep(task, status, attempt):
        message = Message(f"tasks/{task}/status", status.encode())
        publisher.keep(PendingMessage(task, message, gist=status, finished=lambda: finished.append(attempt)))

    for attempt in range(6):
        for task in range(2 * BACKLOG):
            keep(task, "accepted", attempt)
    assert len(answers) == 2 * BACKLOG

    keep(0, "assigned", "new")
    for answer in answers:
        answer(None)
    assert finished == [5] * (2 * BACKLOG - 1) + ["new"]
