"""Fixtures for the broker, the database and the daemon."""

from contextlib import AsyncExitStack, ExitStack

import pytest

from tests.support.broker import Mosquitto
from tests.support.daemon import Daemon, EmbeddedDaemon
from tests.support.postgres import Postgres
from tests.support.probe import Probe
from tests.support.scripted_terminal import LockstepTerminal, ScriptedTerminal

__all__ = ["broker", "embed_daemon", "lockstep_terminal", "postgres", "probe", "start_daemon", "terminal"]


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def probe(broker):
    with Probe(broker.port) as connected:
        yield connected


@pytest.fixture
def start_daemon(broker, tmp_path):
    """Takes a Daemon's configuration, flags and options. A failed test shows the logs."""
    with ExitStack() as stack:

        def start(*arguments, **options):
            daemon = stack.enter_context(Daemon(tmp_path, broker.url, *arguments, **options))
            stack.callback(lambda: print(daemon.log[-5000:]))
            return daemon

        yield start


@pytest.fixture
async def embed_daemon(broker, tmp_path):
    """Takes an EmbeddedDaemon's configuration and settings."""
    async with AsyncExitStack() as stack:

        def start(*arguments, **settings):
            daemon = EmbeddedDaemon(tmp_path, broker.url, *arguments, **settings)
            stack.push_async_callback(daemon.stop)
            return daemon

        yield start


@pytest.fixture(scope="session")
def postgres():
    """Shared, so each test needs a prefix of its own."""
    with Postgres() as running:
        yield running


@pytest.fixture
def terminal(probe):
    return ScriptedTerminal(probe)


@pytest.fixture
async def lockstep_terminal(probe, embed_daemon):
    """A scripted terminal with a daemon on its clock."""
    terminal = LockstepTerminal(probe)
    terminal.daemon = await embed_daemon(clock="external").ready()
    await terminal.step(0)
    return terminal
