"""Assembles the daemon from a configuration, and runs it."""

import asyncio
import gc
import signal
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from functools import partial

import structlog
from prometheus_client import CollectorRegistry

from adapters.cli.logs import configure_logs
from adapters.files.config import Config
from adapters.http.metrics import ServiceCollector, new_metrics
from adapters.mqtt.access import access_options
from adapters.mqtt.connection import connect
from adapters.mqtt.terminal import NativeTerminal
from adapters.mqtt.topics import Topics
from adapters.mqtt.vehicles import NativeVehicles
from adapters.schema.errors import InputError
from adapters.settings.daemon import DaemonSettings
from adapters.store.store import open_store
from dispatcher.core import Dispatcher
from dispatcher.service.journal import Setup
from dispatcher.service.planner import Searcher, SearchInThread
from dispatcher.service.ports import Ports, VehicleProtocol
from dispatcher.service.search_process import SearchProcess
from dispatcher.service.service import Service

log = structlog.get_logger()

# The event loop releases the GIL at each system call. While another thread encodes a write or a plan,
# it would by default wait 5 ms to get it back every time.
SWITCH_INTERVAL_S = 0.0001
# A garbage collection stops the event loop and finds little, since records hold no cycles: make it rare.
COLLECTION_THRESHOLDS = (100_000, 5, 20)


async def serve(config: Config, settings: DaemonSettings, search: Searcher | None = None) -> None:
    """Runs the daemon until it is cancelled, and then stops it cleanly."""
    access_options(settings)  # a mistake in them should stop the start
    token, vehicles = settings.read_token(), _vehicle_protocol(config, settings)
    setup = Setup(config.site, config.dispatch, lockstep=settings.clock == "external")
    topics = Topics(settings.prefix)
    ports = Ports(
        store=open_store(settings.state, settings.prefix, settings.journal_mb),
        connect=partial(connect, settings, paced=True),
        round_trip_s=settings.keepalive_s,
        terminal=partial(NativeTerminal, topics=topics, context=config.context, lockstep=setup.lockstep),
        vehicles=vehicles,
        bad_input=InputError,
    )
    registry = CollectorRegistry()
    service = Service(setup, ports, search or SearchInThread(), new_metrics(registry))
    registry.register(ServiceCollector(service))
    async with AsyncExitStack() as stack:
        if settings.http:
            from adapters.console.routes import mount
            from adapters.http.server import build_app, listening

            app = build_app(service, registry)
            mount(app, service, token)
            await stack.enter_async_context(listening(app, settings.http))
        await service.run()


def run_until_signalled(config: Config, settings: DaemonSettings) -> None:
    """Runs the daemon until SIGTERM or SIGINT.

    It sets up logging and tunes the interpreter, so it is for a process that does nothing else.
    """

    async def main() -> None:
        serving = asyncio.create_task(serve(config, settings, search))
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
        with suppress(asyncio.CancelledError):
            await serving

    # On the external clock, everything waits for the plan in any case.
    search = SearchProcess() if settings.clock == "wall" else SearchInThread()
    configure_logs(settings.log_level)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    gc.freeze()
    gc.set_threshold(*COLLECTION_THRESHOLDS)
    asyncio.run(main())


def _vehicle_protocol(config: Config, settings: DaemonSettings) -> Callable[[Dispatcher], VehicleProtocol]:
    """Returns a factory for the configured vehicle protocol, native or VDA 5050."""
    if settings.vehicles == "native":
        return lambda _: NativeVehicles(
            Topics(settings.prefix),
            config.context,
            has_routes=config.site.traffic.enabled,
            has_types=bool(config.site.fleet.types),
        )
    from adapters.settings.vda5050 import Vda5050Settings
    from adapters.vda5050.fleet import Vda5050Fleet
    from adapters.vda5050.node_ids import NodeIds

    NodeIds(config.site.terminal)  # a mistake in them should stop the start
    if not config.site.traffic.enabled:
        log.warning(
            "traffic_control_off",
            reason="nothing keeps the vehicles apart, since each is released a whole leg at once; "
            "unless they avoid each other by themselves, give terminal.lanes and set traffic.enabled = true",
        )
    section = config.section(Vda5050Settings)
    return partial(Vda5050Fleet, site=config.site, dispatch=config.dispatch, settings=section)
