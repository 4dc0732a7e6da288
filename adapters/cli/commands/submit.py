"""`agv-dispatch submit`: publishes a work list to a running daemon."""

import math
import sys
import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.cli.file_options import SetOption, overrides_from
from adapters.cli.plan_summary import print_warnings
from adapters.schema.errors import InputError

if TYPE_CHECKING:
    from adapters.mqtt.submission import Submission
    from adapters.schema.fields import Context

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
        str | None, typer.Option(metavar="TIME", help="What times with no date count from: now, or ISO 8601.")
    ] = None,
    timeout: Annotated[float, typer.Option(help="Give up after this many seconds with no receipt.")] = 60.0,
    assignments: SetOption = None,
) -> None:
    """Publish a work list, and repeat it until every task has its receipt."""
    import asyncio

    from adapters.files.config import parse_task_settings, read_config
    from adapters.files.queue_checks import warnings_for_sequences
    from adapters.files.work_lists.reader import read_work_list
    from adapters.mqtt.submission import Submission
    from adapters.schema.fields import CALENDAR_FROM
    from adapters.settings.daemon import BrokerSettings, DaemonSettings, load_settings

    if not 0 < timeout < math.inf:
        raise InputError(f"--timeout: should be a positive number of seconds, not {timeout}")
    overrides = overrides_from(assignments)
    if config:
        loaded = read_config(config, overrides)
        task_settings, context, daemon = loaded.tasks, loaded.context, loaded.section(DaemonSettings)
    else:
        task_settings, daemon = parse_task_settings(overrides), None
        context = task_settings.context()
    settings = load_settings(BrokerSettings, daemon, broker=broker, prefix=prefix)
    tasks = read_work_list(work_list, task_settings, context, _time_origin(start, context))
    print_warnings(warnings_for_sequences([task.to_task() for task in tasks]))
    if start is None and any(-math.inf < end < CALENDAR_FROM for task in tasks for end in task.window):
        _print_notice("The times have no date, so on the wall clock the tasks are long overdue. See --start.")
    submission = Submission(tasks, settings, _print_notice)
    try:
        asyncio.run(submission.run(timeout))
    finally:
        complete = _report(submission)
    if not complete:
        raise typer.Exit(NOT_ALL_ACCEPTED)


def _time_origin(start: str | None, context: "Context") -> float | None:
    """The value of `--start` in seconds since the epoch, from which times with no date count."""
    from pydantic import TypeAdapter, ValidationError

    from adapters.schema.fields import Time
    from adapters.schema.validation import describe

    if start is None:
        return None
    if start.lower() == "now":
        return round(time.time())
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
    if waiting:
        _print_notice(
            f"No receipt for {list_first_few(list(waiting))}. "
            "They may yet arrive; it is safe to submit the list again."
        )
    return not waiting and not counts["rejected"]


def _print_notice(notice: str) -> None:
    """Prints to standard error, without the characters that could act on a TTY."""
    print("".join(filter(str.isprintable, notice)), file=sys.stderr)
