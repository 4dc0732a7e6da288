"""Runs jobs on a Dask cluster. It needs the `cluster` extra, which is imported only when it is used."""

import asyncio
import hashlib
import logging
import pickle
import re
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from adapters.schema.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")

ANSWER_S = 15.0  # for each answer of the scheduler
NO_WORKER_S = 120.0  # long enough for a cluster to start its workers, or to replace one
NO_RESULT_S = 6 * 3600.0  # between two results; a month of a large port takes about two hours
POLL_S = 1.0

_PACKAGES = ("adapters", "dispatcher", "solver")
_LIBRARIES = ("highspy", "numba", "numpy", "scipy", "simpy")  # those that can change a result
_ADDRESS = re.compile(r"((tcp|tls)://)?[^/\s]+:\d{1,5}")
# A worker may have several threads, but the solver is made for one shift in a process.
_ONE_AT_A_TIME = threading.Lock()


def run_on_cluster(
    address: str, work: Callable[[Job], Result], jobs: Sequence[Job], on_result: Callable[[Result], None]
) -> None:
    """Calls `work` for each job on the workers of a scheduler, and `on_result` here as each one ends.

    Raises InputError if the cluster cannot be reached, cannot finish a job, or has other code than we have.
    """
    if not _ADDRESS.fullmatch(address):
        raise InputError(f"--cluster: should be an address such as tcp://10.0.0.5:8786, not {address!r}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster: Dask needs an extra: pip install 'agv-dispatch[cluster]'") from None
    # Dask logs a traceback for each failure that is reported here in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)

    async def connect_and_run() -> None:
        client = Client(address, asynchronous=True, set_as_default=False, timeout=ANSWER_S)
        try:
            await asyncio.wait_for(client, ANSWER_S)
            await _run(client, work, jobs, on_result)
        except OSError:  # which includes TimeoutError
            raise InputError(
                f"--cluster: the scheduler at {address} does not answer; is `dask scheduler` running there?"
            ) from None
        finally:
            with suppress(OSError):
                await asyncio.wait_for(client.close(), ANSWER_S)

    asyncio.run(connect_and_run())


async def _run(
    client: Any, work: Callable[[Job], Result], jobs: Sequence[Job], on_result: Callable[[Result], None]
) -> None:
    """Submits the jobs, and watches the cluster until all have ended."""

    # Dask sends a nested function by value. One that it sent by name would crash a worker that lacks it.
    def import_and_run(job: bytes, work: bytes, expected: dict[str, str]) -> Any:
        from adapters.simulator import cluster

        return cluster._run_job(job, work, expected)

    # The work holds the whole scenario, so it is sent once. As a task, it outlives the worker that has it.
    shared = client.submit(bytes, pickle.dumps(work), pure=False)
    pickled = [pickle.dumps(job) for job in jobs]
    futures = client.map(import_and_run, pickled, work=shared, expected=_versions(), pure=False)
    pending = {asyncio.ensure_future(future.result()) for future in futures}
    worker_seen = result_seen = time.monotonic()
    try:
        while pending:
            done, _ = await asyncio.wait(pending, timeout=POLL_S, return_when=asyncio.FIRST_EXCEPTION)
            for each in done:
                on_result(_result_of(each))
                pending.remove(each)
                result_seen = time.monotonic()
            if not pending or await _has_workers(client):
                worker_seen = time.monotonic()
            if time.monotonic() - worker_seen > NO_WORKER_S:
                raise InputError(
                    f"--cluster: the scheduler has had no worker for {NO_WORKER_S:g} s; start `dask worker`"
                )
            if time.monotonic() - result_seen > NO_RESULT_S:
                raise InputError(f"--cluster: no run has ended for {NO_RESULT_S / 3600:g} hours")
    finally:
        for each in pending:
            each.cancel()
        await asyncio.gather(*pending, return_exceptions=True)


async def _has_workers(client: Any) -> bool:
    if client.status != "running":
        raise ConnectionError
    return bool(await asyncio.wait_for(client.nthreads(), ANSWER_S))


def _result_of(ended: "asyncio.Future[Result]") -> Result:
    """A job's result. Raises ConnectionError if the scheduler was lost, or InputError for a bad worker."""
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    try:
        return ended.result()
    except (asyncio.CancelledError, FutureCancelledError):
        raise ConnectionError from None
    except KilledWorker as error:
        raise InputError(
            f"--cluster: several workers died during one run, last {error.last_worker.address}; "
            "they may have too little memory"
        ) from None
    except ImportError as error:
        raise InputError(f"--cluster: a worker lacks this version of agv-dispatch: {error}") from None


def _run_job(job: bytes, work: bytes, expected: dict[str, str]) -> Any:
    """Runs on a worker. The job and the work stay pickled until the worker's code is known to be ours."""
    from distributed import get_worker

    found = _versions()
    if differences := [f"{n} {found.get(n)}, not {v}" for n, v in expected.items() if found.get(n) != v]:
        raise InputError(
            f"--cluster: the worker at {get_worker().address} could give other results, since it has "
            + "; ".join(differences)
        )
    with _ONE_AT_A_TIME:
        return pickle.loads(work)(pickle.loads(job))


@cache
def _versions() -> dict[str, str]:
    """What a result depends on. Our own code counts by its digest, since two commits may share a version."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for name in sorted(path.as_posix() for each in _PACKAGES for path in (root / each).rglob("*.py")):
        digest.update(Path(name).read_bytes().replace(b"\r\n", b"\n"))
    return {"agv-dispatch": digest.hexdigest()[:12]} | {name: version(name) for name in _LIBRARIES}
