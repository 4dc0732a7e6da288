"""Brokers that are slow or limited, and messages that are legal but unusual."""

import subprocess

import pytest

from adapters.mqtt import connection as connection_module
from adapters.mqtt import packets, publications
from adapters.mqtt.connection import connect
from adapters.mqtt.submission import Submission
from adapters.schema.tasks import ListedTask
from adapters.settings.daemon import BrokerSettings
from dispatcher.service.ports import BrokerError, Message
from tests.support.broker import Mosquitto
from tests.support.proxy import Proxy
from tests.support.waiting import until


@pytest.fixture
def limit():
    return ""


@pytest.fixture
def broker(tmp_path, limit):
    with Mosquitto(tmp_path, limit) as running:
        yield running


async def test_a_broker_that_is_slow_to_answer_is_still_spoken_to_in_version_5(broker):
    async with Proxy(broker.port) as slow:
        slow.connect_delay_s = 1.3
        async with connect(BrokerSettings(broker=slow.url)):
            assert slow.versions == [5]


async def test_a_broker_that_hangs_up_once_is_not_taken_for_an_older_one(broker):
    def recover(data):
        starting.version_5 = "speaks"
        return data

    async with Proxy(broker.port, "hangs up") as starting:
        starting.downward = recover
        async with connect(BrokerSettings(broker=starting.url)) as connection:
            assert not connection.shortcomings


@pytest.mark.parametrize(
    ("limit", "warning"),
    [
        ("retain_available false", "retains no messages"),
        ("max_qos 0", "only QoS 0"),
        ("max_qos 0\nretain_available false", "only QoS 0"),
        ("max_inflight_messages 1", None),
    ],
)
async def test_a_limited_broker_is_used_as_it_is(broker, embed_daemon, capsys, warning):
    await embed_daemon().ready()
    task = ListedTask.model_validate({"id": "T1", "from": "QC1", "to": "B1"})
    submission = Submission([task], BrokerSettings(broker=broker.url), print)

    await submission.run(10)

    assert submission.receipts["T1"].status == "accepted"
    logged = capsys.readouterr().out
    assert warning in logged if warning else "broker_limited" not in logged


@pytest.mark.parametrize("limit", ["max_packet_size 1000"])
async def test_a_message_beyond_the_brokers_limit_is_not_sent(broker):
    answers = []
    async with connect(BrokerSettings(broker=broker.url)) as connection:
        for size in (992, 991):  # with 9 bytes around it
            connection.publish(Message("t", b"x" * size), answer=answers.append)
        await connection.flush()

    assert answers == ["it has 1001 bytes, and the broker's limit is 1000", None]


@pytest.mark.parametrize("limit", ["message_size_limit 1000"])
async def test_a_failure_that_nobody_asked_to_hear_of_ends_the_connection(broker):
    async with connect(BrokerSettings(broker=broker.url)) as connection:
        connection.publish(Message("t", b"x" * 2000))
        with pytest.raises(BrokerError, match="cannot publish on t: the broker refused it: packet too large"):
            await connection.flush()


@pytest.mark.parametrize("limit", ["max_packet_size 1000", "message_size_limit 1000"])
async def test_a_work_list_is_cut_to_the_brokers_limit(broker, terminal, embed_daemon):
    await embed_daemon().ready()
    tasks = [ListedTask.model_validate(terminal.task(f"T{number}", 5000)) for number in range(50)]
    submission = Submission(tasks, BrokerSettings(broker=broker.url), print)

    await submission.run(10)

    assert len(submission.receipts) == 50


@pytest.mark.parametrize(
    "extra",
    [
        ["user-property", "source", "\ufeffTOS"],
        ["content-type", "\ufeffjson"],
        ["message-expiry-interval", "600"],
    ],
    ids=lambda extra: extra[0],
)
async def test_a_task_is_taken_whatever_properties_it_has(broker, terminal, embed_daemon, extra):
    await embed_daemon().ready()
    publish = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(broker.port), "-V", "5", "-q", "1"]
    task = ["-t", "terminal/v1/tasks", "-m", '{"id": "T1", "from": "QC1", "to": "B1"}']

    subprocess.run([*publish, *task, "-D", "publish", *extra], check=True, timeout=10)  # noqa: ASYNC221

    await terminal.status("accepted")


async def test_a_huge_message_is_rejected_without_being_kept(terminal, embed_daemon, monkeypatch):
    monkeypatch.setattr(packets, "LARGEST_KEPT", 100_000)
    await embed_daemon().ready()
    terminal.probe.send("tasks", b" " * 1_000_000)
    terminal.offer()

    await terminal.status("accepted")
    assert "too large" in (await terminal.probe.expect("rejected"))["reason"]


async def test_both_directions_hold_only_so_many_bytes(broker, monkeypatch):
    monkeypatch.setattr(publications, "MAX_QUEUE_BYTES", 1_000_000)
    monkeypatch.setattr(connection_module, "MAX_UNREAD_BYTES", 100_000)
    settings, answers = BrokerSettings(broker=broker.url), []
    async with connect(settings) as reader, connect(settings) as writer:
        await reader.subscribe({"t": 1})
        for _ in range(200):
            writer.publish(Message("t", b"x" * 10_000), answer=answers.append)
        await until(lambda: len(answers) == 200)
        sent = answers.count(None)
        assert sent == 20 + 1_000_000 // Message("t", b"x" * 10_000).size
        assert len(reader._unread) < 50

        assert len([await reader.receive() for _ in range(sent)]) == sent
