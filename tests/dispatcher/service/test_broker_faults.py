"""The broker dies, hangs or is not there."""

import signal

from tests.support.daemon import SMALL_TERMINAL
from tests.support.waiting import until


async def test_the_daemon_waits_for_a_broker_that_is_absent_at_the_start(broker, probe, embed_daemon):
    broker.kill()
    daemon = embed_daemon()
    await daemon.reports("no connection to the broker")
    assert (await daemon.get("/readyz"))[0] == 503
    assert (await daemon.get("/healthz"))[0] == 200
    assert await daemon.metric("agv_broker_connected") == 0

    broker.start()

    await probe.expect("status", status="online")
    assert await daemon.metric("agv_broker_connected") == 1


async def test_work_carries_on_after_the_broker_is_killed_and_restarts_empty(broker, terminal, embed_daemon):
    daemon = await embed_daemon().ready()
    terminal.report()
    terminal.offer()
    command = await terminal.dispatched()
    broker.kill()
    await daemon.reports("no connection")
    terminal.probe.forget()
    broker.start()
    await terminal.probe.expect("status", status="online")
    terminal.report(command=command, progress="done", location="B1")

    await terminal.status("done")
    assert await daemon.metric("agv_broker_connections_total") == 2


async def test_a_connection_that_hangs_is_given_up_and_made_again(broker, terminal, embed_daemon):
    daemon = await embed_daemon(keepalive_s=1).ready()
    broker.process.send_signal(signal.SIGSTOP)
    await daemon.reports("no connection")
    broker.process.send_signal(signal.SIGCONT)
    await daemon.ready()
    await until(lambda: terminal.probe.seen("status")[1:][-1:] == [{"status": "online"}])
    terminal.offer()

    await terminal.status("accepted")


async def test_a_status_that_a_dying_broker_swallowed_is_sent_after_a_restart(broker, terminal, embed_daemon):
    impatient = SMALL_TERMINAL | {"dispatch": SMALL_TERMINAL["dispatch"] | {"silence_s": 1.5}}
    daemon = await embed_daemon(impatient).ready()
    terminal.report()
    terminal.offer()
    terminal.report(command=await terminal.dispatched(), progress="loaded")
    await terminal.status("loaded")
    broker.process.send_signal(signal.SIGSTOP)
    await until(lambda: daemon.metric("agv_tasks", status="held"))
    broker.kill()
    await daemon.stop()
    await until(lambda: not terminal.probe.subscribed)
    broker.start()
    await until(lambda: terminal.probe.subscribed)
    assert "held" not in terminal.statuses()

    embed_daemon()

    await terminal.status("held")
