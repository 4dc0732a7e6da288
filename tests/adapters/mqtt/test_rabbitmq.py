"""The protocol's tests again, on a second broker, and what is peculiar to that one."""

import pytest

from adapters.mqtt.submission import Submission
from adapters.schema.tasks import ListedTask
from adapters.settings.daemon import BrokerSettings
from tests.adapters.mqtt.test_protocol import *  # noqa: F403
from tests.support.probe import Probe
from tests.support.rabbitmq import RabbitMQ

pytestmark = pytest.mark.xdist_group("rabbitmq")  # it is slow to start, so one process has all its tests


@pytest.fixture(scope="module")
def rabbitmq(tmp_path_factory):
    with RabbitMQ(tmp_path_factory.mktemp("rabbitmq")) as running:
        yield running


@pytest.fixture
def broker(rabbitmq):
    yield rabbitmq
    with Probe(rabbitmq.port) as cleaner:
        cleaner.send("status", b"", retain=True).wait_for_publish(10)


@pytest.mark.parametrize("name", ["AGV.1", "10.0.4.17"])
async def test_a_vehicle_with_a_dot_in_its_id_is_told_why_it_cannot_enrol(terminal, embed_daemon, name):
    await embed_daemon().ready()

    terminal.report(name)

    assert "'.' on RabbitMQ" in (await terminal.probe.expect("rejected"))["reason"]


async def test_a_submitted_task_with_a_dot_in_its_id_gets_its_receipt(broker, terminal, embed_daemon):
    await embed_daemon().ready()
    task = ListedTask.model_validate(terminal.task("MOVE.17", 5000))
    submission = Submission([task], BrokerSettings(broker=broker.url), print)

    await submission.run(10)

    assert submission.receipts["MOVE.17"].status == "accepted"


async def test_a_dot_in_the_prefix_is_named_as_the_cause(embed_daemon):
    daemon = embed_daemon(prefix="terminal/v1.0", keepalive_s=1)

    await daemon.reports("the daemon's own messages", never="ready")

    assert "a dot in the prefix" in (await daemon.get("/readyz"))[1]
