"""`agv-dispatch submit`: publishes a work list to a running daemon."""

import math
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.cli.file_options import SetOption, overrides_from
from adapters.cli.plan_summary import print_warnings
from adapters.schema.errors import InputError

if TYPE_CHECKING:
    from adapters.files.config import Config
    from adapters.files.work_lists.times import Start
    from adapters.mqtt.submission import Submission
    from adapters.schema.fields import Context
    from adapters.schema.tasks import ListedTask

NOT_ALL_ACCEPTED = 1


def submit(
    work_list: Annotated[Path, typer.Argument(metavar="WORKLIST", help="A CSV or xlsx file of tasks.")],
    config: Annotated[
        Path | None,
        typer.Option(envvar="AGV_DISPATCH_CONFIG", help="Gives the locations, the columns and the broker."),
    ] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="mqtt://HOST:PORT")] = None,
    prefix: Annotated[str | None, typer.Option(help="Of the dispatcher's topics.")] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="What times with no date count from: now, a day, or ISO 8601."),
    ] = None,
    timeout: Annotated[float, typer.Option(help="Give up after this many seconds with no receipt.")] = 60.0,
    assignments: SetOption = None,
) -> None:
    """Publish a work list, and repeat it until every task has its receipt."""
    import asyncio

    from adapters.files.config import parse_task_settings, read_config
    from adapters.files.work_lists.reader import read_work_list
    from adapters.mqtt.submission import Submission
    from adapters.schema.fields import CALENDAR_FROM
    from adapters.settings.daemon import BrokerSettings, DaemonSettings, load_settings

    if not 0 < timeout < math.inf:
        raise InputError(f"--timeout: should be a positive number of seconds, not {timeout}")
    overrides = overrides_from(assignments)
    if loaded := read_config(config, overrides) if config else None:
        task_settings, context, daemon = loaded.tasks, loaded.context, loaded.section(DaemonSettings)
    else:
        task_settings, daemon = parse_task_settings(overrides), None
        context = task_settings.context()
    settings = load_settings(BrokerSettings, daemon, broker=broker, prefix=prefix)
    tasks = read_work_list(work_list, task_settings, context, _time_origin(start, context))
    print_warnings(_warnings(tasks, loaded))
    if times := [end for task in tasks for end in task.window if math.isfinite(end)]:
        if start is None and min(times) < CALENDAR_FROM:
            raise InputError(
                f"{work_list}: the times are seconds with no date; say what they count from, with "
                "--start now or --start TIME, or with --start 0 for a dispatcher on a simulator's clock"
            )
        _print_notice(_describe_times(min(times), max(times), context.zone))
    submission = Submission(tasks, settings, _print_notice, counts_from_now=(start or "").lower() == "now")
    try:
        asyncio.run(submission.run(timeout))
    finally:
        complete = _report(submission)
    if not complete:
        raise typer.Exit(NOT_ALL_ACCEPTED)


def _warnings(tasks: Sequence["ListedTask"], config: "Config | None") -> Iterator[str]:
    """What `check` would say, apart from what concerns the file's vehicles."""
    from adapters.cli.inputs import lane_faults
    from adapters.files.large_terminals import narrowed
    from adapters.files.located import located
    from adapters.files.queue_checks import warnings_for_sequences
    from adapters.files.sanity_checks import warnings_for_site_and_tasks, warnings_for_weights
    from solver.model.problem import Problem, known_since

    moves = tuple(known_since(task.to_task(), time.time()) for task in tasks)
    if config is None:
        return chain(warnings_for_sequences(moves), warnings_for_weights(moves))
    with located("--config", "terminal.locations"):
        problem = Problem(narrowed(config.site, tasks, ()), (), moves)
    return chain(warnings_for_site_and_tasks(problem), lane_faults(problem))


def _describe_times(first: float, last: float, zone: tzinfo | None) -> str:
    from adapters.schema.fields import CALENDAR_FROM

    if first < CALENDAR_FROM:
        return f"The times run from {first:,.0f} s to {last:,.0f} s."
    moments = (f"{datetime.fromtimestamp(each, zone or UTC):%Y-%m-%d %H:%M:%S %Z}" for each in (first, last))
    ahead = round((first - time.time()) / 60)
    distance = f"{abs(ahead):,} min" if abs(ahead) < 120 else f"{abs(ahead) / 60:,.0f} h"
    when = "now" if ahead == 0 else f"in {distance}" if ahead > 0 else f"{distance} ago"
    return f"The times run from {' to '.join(moments)}; the first is {when}."


def _time_origin(start: str | None, context: "Context") -> "Start":
    """The value of `--start`. One with an offset keeps it, since times of day may be on its day."""
    from pydantic import TypeAdapter, ValidationError

    from adapters.schema.fields import Time, iso_moment
    from adapters.schema.validation import describe

    if start is None:
        return None
    if start.lower() == "now":
        return round(time.time())
    if (moment := iso_moment(start)) and moment.tzinfo:
        return moment
    try:
        return TypeAdapter[float](Time).validate_python(start, context=context)
    except ValidationError as error:
        raise InputError(describe(error, "--start")) from None


def _report(submission: "Submission") -> bool:
    """Prints the outcome, and returns whether every task has a receipt and none was rejected."""
    from adapters.schema.validation import list_first_few

    receipts, waiting = submission.receipts.values(), submission.waiting
    counts = Counter(receipt.status for receipt in receipts)
    by_status = f": {', '.join(f'{count:,} {status}' for status, count in counts.items())}" if counts else ""
    print(f"{len(receipts):,} of {len(receipts) + len(waiting):,} tasks have a receipt{by_status}.")
    for receipt in receipts:
        if receipt.status == "rejected":
            _print_notice(f"Rejected: {receipt.id}: {receipt.reason}")
    if kept := [receipt.id for receipt in receipts if receipt.keeps_its_times]:
        _print_notice(f"Submitted before, so the times still count from then: {list_first_few(kept)}.")
    if waiting:
        _print_notice(
            f"No receipt for {list_first_few(list(waiting))}. "
            "If they were sent, they may yet arrive. It is safe to submit the list again."
        )
    return not waiting and not counts["rejected"]


def _print_notice(notice: str) -> None:
    """Prints to standard error, without the characters that could act on a TTY."""
    print("".join(filter(str.isprintable, notice)), file=sys.stderr)
