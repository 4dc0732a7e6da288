"""`agv-dispatch replay`: runs the stored journal through the dispatcher again."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from adapters.schema.errors import InputError


def replay(
    state: Annotated[
        str | None, Option(metavar="DIR", help="A directory, or a PostgreSQL URL. Default: agv-state.")
    ] = None,
    since: Annotated[str | None, Option(metavar="TIME", help="ISO 8601, or seconds since the epoch.")] = None,
    until: Annotated[str | None, Option(metavar="TIME", help="Where to stop.")] = None,
    task: Annotated[str | None, Option(metavar="ID", help="Only this task, and why it waited.")] = None,
    vehicle: Annotated[str | None, Option(metavar="ID", help="Only this vehicle, and why it idled.")] = None,
    prefix: Annotated[str | None, Option(help="The terminal's. Default: terminal/v1.")] = None,
    config: Annotated[
        Path | None, Option(envvar="AGV_DISPATCH_CONFIG", help="Gives the state, prefix and time zone.")
    ] = None,
) -> None:
    """Run a recorded period through the dispatcher again, to see why it did what it did."""
    from contextlib import closing

    from pydantic import TypeAdapter, ValidationError

    from adapters.cli.replay_formatter import ReplayFormatter
    from adapters.files.config import read_config
    from adapters.schema.fields import Time
    from adapters.schema.validation import describe
    from adapters.settings.daemon import DaemonSettings, load_settings
    from adapters.store.backends import open_database
    from adapters.store.history import journal_segments
    from dispatcher.service.ports import StoreError
    from dispatcher.service.replay import replay as run_again

    terminal = read_config(config) if config else None
    section = terminal.section(DaemonSettings) if terminal else None
    settings = load_settings(DaemonSettings, section, state=state, prefix=prefix)

    def moment(flag: str, text: str) -> float:
        try:
            return float(TypeAdapter(Time).validate_python(text, context=terminal and terminal.context))
        except ValidationError as error:
            raise InputError(describe(error, flag)) from None

    start = moment("--since", since) if since else -math.inf
    end = moment("--until", until) if until else math.inf
    if end < start:
        raise InputError("--until: is before --since")
    try:
        with closing(open_database(settings.state, writing=False)) as database:
            steps = run_again(journal_segments(database, settings.prefix, start))
            for line in ReplayFormatter(task, vehicle).format(steps, start, end):
                print(line)
    except StoreError as error:
        raise InputError(f"state: {error}") from None
