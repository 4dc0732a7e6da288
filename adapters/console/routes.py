"""Adds the console to the daemon's HTTP listener."""

import asyncio
import zlib
from collections.abc import AsyncIterator
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web
from aiohttp.typedefs import Handler

from adapters.console.explanations import Explanations
from adapters.console.history import History
from adapters.console.overrides import Overrides
from adapters.console.overview import Overview
from adapters.console.places import layout_view
from adapters.console.views import CachedView, View, encode
from dispatcher.service.service import Service

FRESH_S = 0.2
# Not left to `mimetypes`: a host's own table may give scripts a type that browsers refuse.
CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def mount(app: web.Application, service: Service, token: str | None) -> None:
    """Adds the console's routes to the application.

    Call it before the service runs, while the service's site is still as configured.
    """
    history = History(service)
    overview, explanations = Overview(service, history), Explanations(service, history)
    layout = encode(layout_view(service.core.site))
    constants = {"layout": zlib.crc32(layout), "overrides": bool(token)}

    async def state() -> View:
        return await overview.state() | constants

    async def poll_history(_: web.Application) -> AsyncIterator[None]:
        polling = asyncio.create_task(history.poll())
        yield
        polling.cancel()

    app.add_routes(
        [
            *_page(),
            web.get("/console/layout", _constant(layout, "application/json")),
            web.get("/console/state", CachedView(state, FRESH_S).get),
            web.get("/console/plan", CachedView(overview.plan, FRESH_S).get),
            web.get("/console/task", explanations.task),
            web.get("/console/vehicle", explanations.vehicle),
            web.post("/api/overrides", Overrides(service, token).post),
        ]
    )
    app.cleanup_ctx.append(poll_history)
    app.on_response_prepare.append(_add_headers)


def _page() -> list[web.RouteDef]:
    """The routes of the page's static files."""
    return [
        web.get(
            "/" if file.name == "index.html" else f"/console/{file.name}", _constant(file.read_bytes(), kind)
        )
        for file in (files(__package__) / "static").iterdir()
        if (kind := CONTENT_TYPES.get(PurePath(file.name).suffix))
    ]


def _constant(body: bytes, content_type: str) -> Handler:
    """A handler that always answers with the same body."""

    async def get(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    return get


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
