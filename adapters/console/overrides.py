"""`POST /api/overrides`, by which an operator overrides the dispatcher."""

import hmac
from typing import Annotated, Self

from aiohttp import web
from pydantic import model_validator

from adapters.console.views import respond
from adapters.mqtt.payloads import parse, validate
from adapters.schema.errors import InputError
from adapters.schema.fields import AnyCase, Identifier, Name
from adapters.schema.validation import Section
from dispatcher.service.ports import Unavailable
from dispatcher.service.service import Service
from dispatcher.state.events import Override, OverrideAction

# For each action, the sets of fields that it can be given.
FORMS: dict[OverrideAction, tuple[tuple[str, ...], ...]] = {
    "pause": ((),),
    "resume": ((),),
    "withdraw": (("vehicle",),),
    "restore": (("vehicle",), ("location",)),
    "retire": (("vehicle",),),
    "swap": (("vehicle",), ("vehicle", "location")),
    "charge": (("vehicle",), ("vehicle", "location")),
    "pin": (("task", "vehicle"),),
    "unpin": (("task",),),
    "release": (("task",),),
    "cancel": (("task",),),
    "complete": (("task",),),
    "requeue": (("task",), ("task", "location")),
}


class OverrideRequest(Section):
    """The body of a request for an override."""

    action: Annotated[OverrideAction, AnyCase]
    task: Name | None = None
    vehicle: Identifier | None = None
    location: Identifier | None = None

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        """Checks that exactly the fields which the action takes are given.

        An extra one is refused too: `pause` with a vehicle must not stop the whole terminal.
        """
        forms = FORMS[self.action]
        given = tuple(name for name in ("task", "vehicle", "location") if getattr(self, name) is not None)
        if given in forms:
            return self
        for name in given:
            if not any(name in form for form in forms):
                raise ValueError(f"{name}: {self.action} takes none")
        for name in forms[0]:
            if name not in given:
                raise ValueError(f"{name}: is missing")
        raise ValueError(f"{self.action} takes {' or '.join(given)}, not both")

    def to_event(self) -> Override:
        return Override(action=self.action, task_id=self.task, vehicle=self.vehicle, location=self.location)


class Overrides:
    """The handler that authenticates and validates an override, and passes it to the service."""

    def __init__(self, service: Service, token: str | None) -> None:
        self._service = service
        self._token = token

    async def post(self, request: web.Request) -> web.Response:
        if not self._token:
            return _error(403, "overrides are off, since no token is configured")
        if not _has_token(request, self._token):
            response = _error(401, "the token is missing or wrong")
            response.headers["WWW-Authenticate"] = "Bearer"
            return response
        try:
            override = validate(OverrideRequest, parse(await request.read()))
            refusal = await self._service.override(override.to_event())
        except web.HTTPRequestEntityTooLarge:
            return _error(413, f"the body has more than {request.client_max_size} bytes")
        except InputError as error:
            return _error(400, str(error))
        except Unavailable as error:
            return _error(503, str(error))
        return _error(409, refusal.reason) if refusal else respond({"status": "accepted"})


def _has_token(request: web.Request, token: str) -> bool:
    """Whether the request has the right bearer token. The comparison takes constant time."""
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    matches = hmac.compare_digest(_bytes(given), _bytes(token))
    return matches and scheme.lower() == "bearer"


def _bytes(token: str) -> bytes:
    return token.strip().encode(errors="surrogateescape")


def _error(status: int, reason: str) -> web.Response:
    return respond({"error": reason}, status)
