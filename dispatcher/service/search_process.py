"""Runs the search in a process of its own, and is that process's program.

Preparing and checking a plan is Python. In a thread, it would take the interpreter from the event loop for
half the time that it runs, and every command would be late.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO, Any

from dispatcher.horizon import planning
from dispatcher.horizon.planning import PlanResult
from dispatcher.horizon.rolling_horizon import PlanRequest
from dispatcher.service.throttle import Throttle
from dispatcher.state.copying import field_values, from_values
from solver.model.site import Site
from solver.warmup import compile_kernels

PARENT_CHECK_S = 0.2


class SearchFailed(Exception):
    """The search has raised, or its process has ended."""


class SearchProcess:
    """Implements `Searcher`. The process starts at once, and again for the next plan if it has ended."""

    def __init__(self) -> None:
        self._process = _start_process()
        self._site: Site | None = None  # the one that the process has

    def warm_up(self) -> None:
        self._ask(None)

    def plan(self, request: PlanRequest) -> PlanResult:
        site = request.problem.site
        if self._process.poll() is not None:
            self._process, self._site = _start_process(), None
        # The site can be large, and seldom changes. The solver's caches also know it by its identity.
        problem = replace(request.problem, site=None if site == self._site else site)  # type: ignore[arg-type]
        self._site = site
        event, plan = self._ask(replace(request, problem=problem))
        return PlanResult(event, plan, request.problem)

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()

    def _ask(self, request: PlanRequest | None) -> Any:
        process = self._process
        assert process.stdin and process.stdout
        try:
            _write(process.stdin, request, Throttle())
            answer = _Unpickler(process.stdout, Throttle()).load()
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
            raise SearchFailed(f"the search process has ended with code {process.returncode}") from None
        if isinstance(answer, str):
            raise SearchFailed(answer)
        return answer


def _start_process() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        process_group=0,  # out of the reach of Ctrl-C
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )


class _Pickler(pickle.Pickler):
    def __init__(self, pipe: IO[bytes], give_way: Callable[[], None]) -> None:
        super().__init__(pipe, pickle.HIGHEST_PROTOCOL)
        self._give_way = give_way

    def reducer_override(self, value: object) -> Any:
        self._give_way()
        values = field_values(value)  # several times quicker than a frozen dataclass's own way
        return NotImplemented if values is None else (from_values, (type(value), *values))


class _Unpickler(pickle.Unpickler):
    def __init__(self, pipe: IO[bytes], give_way: Callable[[], None]) -> None:
        super().__init__(pipe)
        self._give_way = give_way

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return partial(_record, self._give_way) if found is from_values else found


def _record(give_way: Callable[[], None], *values: Any) -> object:
    give_way()
    return from_values(*values)


def _write(pipe: IO[bytes], value: object, give_way: Callable[[], None] = lambda: None) -> None:
    _Pickler(pipe, give_way).dump(value)
    pipe.flush()


def _exit_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(PARENT_CHECK_S)
    os._exit(0)


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    site: Any = None
    compile_kernels()
    while True:
        request: PlanRequest | None = pickle.load(requests)
        answer: object = None
        if request:
            site = request.problem.site or site
            try:
                result = planning.plan(replace(request, problem=replace(request.problem, site=site)))
                answer = result.event, result.plan
            except Exception:
                answer = traceback.format_exc()
        _write(answers, answer)


def _main() -> None:
    # systemd sends this to us too, but the daemon stops us itself.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=[int(sys.argv[1])], daemon=True).start()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not end up among the answers
    with suppress(EOFError, BrokenPipeError):
        _serve(sys.stdin.buffer, answers)
    os._exit(0)


if __name__ == "__main__":
    _main()
