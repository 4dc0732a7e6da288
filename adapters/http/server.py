"""The HTTP server behind `--http`."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest

from adapters.schema.errors import InputError
from adapters.settings.daemon import listening_address
from dispatcher.service.service import Service

MAX_REQUEST_BYTES = 64 * 1024
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def build_app(service: Service, registry: CollectorRegistry) -> web.Application:
    """Builds the application that serves `/metrics`, `/healthz` and `/readyz`."""

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE})

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        reason = service.unready
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    app = web.Application(client_max_size=MAX_REQUEST_BYTES)
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", healthz), web.get("/readyz", readyz)])
    return app


@asynccontextmanager
async def listening(app: web.Application, address: str) -> AsyncIterator[None]:
    """Serves the application at HOST:PORT while the body runs. Raises InputError if it cannot listen."""
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *listening_address(address)).start()
        except (OSError, UnicodeError) as error:
            raise InputError(f"http: cannot listen on {address}: {error}") from None
        yield
    finally:
        await runner.cleanup()
