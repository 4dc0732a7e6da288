"""Sets up logging to standard error: readable text on a TTY, else one JSON object a line."""

import atexit
import logging
import os
import queue
import sys
import threading
from contextlib import suppress

import structlog

BACKLOG = 10_000


class _Sink:
    """A logger that writes on its own thread.

    It drops the lines that it cannot write, so a full disk or pipe blocks nothing else.
    """

    def __init__(self, descriptor: int) -> None:
        self._lines: queue.Queue[str | None] = queue.Queue(BACKLOG)
        self._thread = threading.Thread(target=self._drain, args=[descriptor], name="logs", daemon=True)
        self._thread.start()
        atexit.register(self._finish)

    def put(self, line: str | None) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(line)

    debug = info = warning = error = exception = critical = put

    def _drain(self, descriptor: int) -> None:
        for line in iter(self._lines.get, None):
            with suppress(OSError):
                os.write(descriptor, f"{line}\n".encode(errors="backslashreplace"))

    def _finish(self) -> None:
        self.put(None)
        self._thread.join(timeout=0.5)


def configure_logs(level: str) -> None:
    # Values are quoted either way, so that a user's text cannot act on a terminal.
    readable = structlog.dev.ConsoleRenderer(repr_native_str=True)
    sink = _Sink(sys.stderr.fileno())
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,  # without local variables, which may hold secrets
            readable if sys.stderr.isatty() else structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=lambda *_: sink,
        cache_logger_on_first_use=True,
    )
