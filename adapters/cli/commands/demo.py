"""`agv-dispatch demo`: runs a broker, the daemon and a simulated fleet together."""

from importlib.util import find_spec
from typing import Annotated

from typer import Option

from adapters.schema.errors import InputError


def demo(
    hours: Annotated[float, Option(help="The length of the call, if no crane waits.")] = 1.0,
    speed: Annotated[float, Option(help="At most so many times real time.")] = 40.0,
    http: Annotated[
        str | None, Option(metavar="HOST:PORT", help="For the console. Default: a free port on 127.0.0.1.")
    ] = None,
) -> None:
    """Watch a vessel call: a broker, the daemon and a simulated fleet, all on this machine."""
    if find_spec("amqtt") is None:
        raise InputError(
            "demo: its MQTT broker is not installed. Install the `demo` extra, or run: pip install amqtt"
        )
    from adapters.cli.demo.run import run_demo

    run_demo(hours, speed, http)
