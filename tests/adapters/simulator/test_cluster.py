"""`compare --cluster`, on a real Dask scheduler and real workers on the loopback interface."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from adapters.schema.errors import InputError
from adapters.simulator import cluster
from adapters.simulator.cluster import run_on_cluster
from tests.support.ports import free_port, is_listening
from tests.support.waiting import block_until

ROOT = Path(__file__).parents[3]
# Dask serves HTTP even without a dashboard, by default on all interfaces.
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

pytestmark = pytest.mark.xdist_group("cluster")


@contextmanager
def dask(*arguments, folder, code=ROOT):
    command = [sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK]
    environment = os.environ | {"PYTHONPATH": str(code), "DASK_TEMPORARY_DIRECTORY": str(folder)}
    with subprocess.Popen(command, cwd=folder, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler(folder):
    port = free_port()
    with dask("scheduler", "--port", str(port), folder=folder) as process:
        block_until(lambda: is_listening(port), "the scheduler")
        yield f"tcp://127.0.0.1:{port}", process


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with scheduler(tmp_path_factory.mktemp("scheduler")) as (address, _):
        yield address


@pytest.fixture
def start_worker(address, tmp_path):
    with ExitStack() as workers:
        yield lambda code=ROOT: workers.enter_context(
            dask("worker", address, "--no-nanny", "--nthreads", "2", folder=tmp_path, code=code)
        )


@pytest.fixture
def compare(cli):
    cli("generate", "--out", "shift.json", "--cranes", 2, "--hours", 0.1, "--vehicles", 3)
    return lambda flags: cli("compare", "shift.json", *flags.split())


def test_a_cluster_gives_each_run_the_score_that_it_has_here(address, start_worker, compare, cli, tmp_path):
    start_worker()
    quick = "--noise 0.15 --set dispatch.search_iterations=10"
    assert compare(f"--policies alns,nearest --seeds 2 {quick} --cluster {address} --out all.json").code == 0
    variants = json.loads((tmp_path / "all.json").read_text())["variants"]
    for policy, variant in zip(("alns", "nearest"), variants, strict=True):
        cli(*f"simulate shift.json --policy {policy} --seed 1 {quick} --out one.json".split())
        first, second = variant["runs"]
        assert first != second
        assert second.items() <= json.loads((tmp_path / "one.json").read_text()).items()


def test_the_jobs_of_a_worker_that_dies_go_to_another(address, start_worker):
    first, results = start_worker(), []

    def replace_the_worker(result):
        if not results:
            first.kill()
            start_worker()
        results.append(result)

    jobs = [["sh", "-c", f"sleep 0.2; echo {number} $PPID"] for number in range(6)]
    run_on_cluster(address, subprocess.check_output, jobs, replace_the_worker)
    numbers, workers = zip(*map(bytes.split, results), strict=True)
    assert (sorted(map(int, numbers)), len(set(workers))) == (list(range(6)), 2)


def test_a_worker_with_other_code_is_refused(address, start_worker, tmp_path):
    other = tmp_path / "other"
    for package in ("adapters", "dispatcher", "solver"):
        shutil.copytree(ROOT / package, other / package, ignore=shutil.ignore_patterns("__pycache__"))
    with (other / "dispatcher" / "core.py").open("a") as source:
        source.write("# changed\n")
    start_worker(other)
    with pytest.raises(InputError, match=r"the worker at tcp://127.0.0.1:\d+ .* has agv-dispatch \w+, not"):
        run_on_cluster(address, abs, [1], print)


def test_a_worker_without_this_version_says_so_and_lives(address, start_worker, tmp_path):
    (tmp_path / "adapters.py").touch()  # hides the package
    worker = start_worker(tmp_path)
    with pytest.raises(InputError, match="a worker lacks this version of agv-dispatch"):
        run_on_cluster(address, abs, [1], print)
    assert worker.poll() is None


def test_a_cluster_without_workers_is_given_up(address, compare, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_S", 0.2)
    result = compare(f"--policies nearest --cluster {address}")
    assert (result.code, "has had no worker for 0.2 s" in result.err) == (2, True)


def test_a_scheduler_that_dies_is_reported(tmp_path, monkeypatch):
    with scheduler(tmp_path) as (address, process):
        has_workers = cluster._has_workers

        def kill_and_ask(client):
            process.kill()
            monkeypatch.setattr(cluster, "ANSWER_S", 0.3)
            return has_workers(client)

        monkeypatch.setattr(cluster, "POLL_S", 0.1)
        monkeypatch.setattr(cluster, "_has_workers", kill_and_ask)
        with pytest.raises(InputError, match="does not answer"):
            run_on_cluster(address, abs, [1], print)


@pytest.mark.parametrize("listens", [False, True])
def test_an_address_that_does_not_answer_is_reported(compare, monkeypatch, listens):
    monkeypatch.setattr(cluster, "ANSWER_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        result = compare(f"--cluster {address}")
    assert (result.code, f"the scheduler at {address} does not answer" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--cluster 127.0.0.1:1", "pip install 'agv-dispatch[cluster]'"),
        ("--cluster 127.0.0.1", "should be an address such as"),
        ("--cluster 127.0.0.1:1 --workers 2", "--workers: with --cluster"),
    ],
)
def test_a_mistake_is_named_even_without_dask(compare, monkeypatch, flags, words):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = compare(flags)
    assert (result.code, words in result.err) == (2, True), result.err
