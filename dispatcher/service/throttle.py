"""Keeps work in another thread to a small share of the interpreter, so that the event loop is not held up."""

import time

WORK_S, REST_S = 0.0005, 0.002


class Throttle:
    """Call it often from a thread that has much Python to run. Now and then it sleeps."""

    def __init__(self) -> None:
        self._rest_at = 0.0

    def __call__(self) -> None:
        if time.monotonic() > self._rest_at:
            time.sleep(REST_S)
            self._rest_at = time.monotonic() + WORK_S
