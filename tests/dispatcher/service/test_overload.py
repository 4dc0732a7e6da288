"""Bursts and backlogs, on a Mosquitto with its default settings."""

import json
import signal
import subprocess

from tests.support.waiting import until


def flood(broker, topic, payloads):
    """Publishes as fast as Mosquitto's own client can."""
    command = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-l"]
    lines = "".join(f"{json.dumps(payload)}\n" for payload in payloads)
    subprocess.run([*command, "-t", f"terminal/v1/{topic}"], input=lines, text=True, check=True, timeout=60)


def large_states(terminal, count):
    return (terminal.state(diagnostics="x" * 3000) for _ in range(count))


def receipts(terminal):
    return len({status["id"] for status in terminal.probe.seen("tasks/+/status")})


async def test_a_long_list_and_a_burst_of_large_states_leave_the_daemon_heard(broker, terminal, start_daemon):
    terminal.probe.ignore_all_but("tasks/+/status")
    daemon = await start_daemon().ready()
    daemon.process.send_signal(signal.SIGSTOP)  # so that the burst is there first, on any machine
    tasks = [terminal.task(f"T{number}", 9000) for number in range(1500)]
    terminal.probe.send("tasks", tasks).wait_for_publish(10)
    flood(broker, "vehicles/AGV1/state", large_states(terminal, 4000))

    daemon.process.send_signal(signal.SIGCONT)

    await until(lambda: receipts(terminal) == 1500, "every receipt")
    await daemon.ready()


async def test_tasks_that_the_broker_dropped_at_the_socket_are_fetched(broker, terminal, start_daemon):
    terminal.probe.ignore_all_but("tasks/+/status")
    daemon = await start_daemon().ready()
    daemon.process.send_signal(signal.SIGSTOP)
    flood(broker, "vehicles/AGV1/state", large_states(terminal, 5000))
    terminal.probe.send("tasks", terminal.task(due_in=9000)).wait_for_publish(10)
    assert "being dropped" in broker.log

    daemon.process.send_signal(signal.SIGCONT)

    await terminal.status("accepted")
    assert await daemon.metric("agv_broker_drops_total")
    assert "broker_dropped_messages" in daemon.log


async def test_the_daemon_starts_into_a_backlog_that_overflows_its_socket(broker, terminal, start_daemon):
    terminal.probe.ignore_all_but("tasks/+/status")
    daemon = await start_daemon().ready()
    daemon.process.send_signal(signal.SIGSTOP)
    flood(broker, "vehicles/AGV1/state", large_states(terminal, 6000))
    daemon.kill()

    daemon.start()

    await daemon.ready(30)
    terminal.offer(due_in=9000)
    await terminal.status("accepted")


async def test_progress_amid_a_flood_of_telemetry_is_never_shed(broker, terminal, embed_daemon, monkeypatch):
    monkeypatch.setattr("dispatcher.service.inbox.OVERLOADED_S", 0)
    terminal.probe.ignore_all_but("tasks/+/status", "vehicles/+/command")
    daemon = await embed_daemon().ready()
    terminal.report()
    terminal.offer()
    command = await terminal.dispatched()
    stages = [progress for progress in ("accepted", "loaded", "done") for _ in range(300)]

    flood(broker, "vehicles/AGV1/state", [terminal.state(command, progress) for progress in stages])

    await terminal.status("done")
    assert terminal.statuses() == ["accepted", "assigned", "loaded", "done"]
    assert await daemon.metric("agv_reports_shed_total") > 450


async def test_an_impatient_sender_gets_every_receipt(terminal, embed_daemon):
    terminal.probe.ignore_all_but("tasks/+/status")
    await embed_daemon().ready()
    tasks = [terminal.task(f"T{number}", 9000) for number in range(1000)]
    for _ in range(6):
        terminal.probe.send("tasks", tasks)
    terminal.offer("last", 9000)

    await terminal.status("accepted", "last")

    assert receipts(terminal) == 1001
