"""Keeps work in another thread to a small share of the interpreter, so that the event loop is not held up."""

import time

WORK_S, REST_S = 0.0006, 0.002


class Throttle:
    """Call it often from a thread that has much Python to run. Now and then it sleeps.

    Work is counted in processor time, or a busy event loop would starve the thread.
    """

    def __init__(self) -> None:
        self._rest_at = 0.0
        self._look_at = 0.0  # the thread's own clock takes a system call to read

    def __call__(self) -> None:
        if time.monotonic() < self._look_at:
            return
        if time.thread_time() > self._rest_at:
            time.sleep(REST_S)
            self._rest_at = time.thread_time() + WORK_S
        self._look_at = time.monotonic() + WORK_S / 2
