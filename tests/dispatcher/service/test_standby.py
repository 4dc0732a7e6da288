"""Two daemons on one PostgreSQL."""

import signal

import pytest

from tests.support.daemon import SMALL_TERMINAL
from tests.support.probe import Probe
from tests.support.waiting import until
from tests.support.yard import Yard


@pytest.fixture
def yard(broker, request):
    with Probe(broker.port, prefix=request.node.name) as probe:
        yield Yard(probe)


async def test_the_standby_takes_over_from_a_frozen_leader_and_later_from_a_killed_one(
    yard, postgres, start_daemon
):
    shared = ("--state", postgres.url, "--prefix", yard.probe.prefix)
    first = await start_daemon(SMALL_TERMINAL, *shared).ready()
    second = start_daemon(SMALL_TERMINAL, *shared)
    await second.reports("standing by")
    yard.report()
    yard.offer()
    command = await yard.dispatched()

    first.process.send_signal(signal.SIGSTOP)
    await second.ready()
    yard.report(command=command, progress="done", location="B1")
    await yard.status("done")
    yard.probe.forget()
    # It wakes up believing that AGV1 has yet to acknowledge the command, which is long due for a repeat.
    first.process.send_signal(signal.SIGCONT)
    await first.reports("standing by")
    yard.offer("T2")
    following = await yard.dispatched("T2")
    assert not yard.commands(id=command["id"])
    assert not yard.probe.seen("status")
    assert following["seq"] > command["seq"]

    second.kill()
    await first.ready()
    yard.report(command=following, progress="done", location="B1")
    yard.offer("T1")
    await yard.status("done", "T2")
    await yard.status("done", "T1")


async def test_a_daemon_gives_no_receipt_while_the_database_is_down(yard, postgres, embed_daemon):
    daemon = await embed_daemon(state=postgres.url, prefix=yard.probe.prefix).ready()
    yard.offer("before")
    await yard.status("accepted", "before")

    postgres.crash()
    try:
        yard.offer("during")
        await daemon.reports("the store failed")
        assert yard.statuses("during") == []
    finally:
        postgres.start()

    await until(lambda: yard.statuses("during"))
    assert await daemon.metric("agv_tasks", status="accepted") == 2
