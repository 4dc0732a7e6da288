"""Compiled kernels are found again wherever the package lies, and never after their source has changed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import solver
from solver.compiled.cache import cache_directories
from solver.warmup import compile_kernels


@pytest.fixture
def copy(tmp_path):
    compile_kernels()
    for directory in filter(Path.exists, cache_directories()):
        shutil.copytree(directory, tmp_path / "cache" / directory.name, dirs_exist_ok=True)
    package = Path(solver.__file__).parent
    shutil.copytree(
        package, tmp_path / "solver", copy_function=shutil.copy, ignore=lambda *_: ["__pycache__"]
    )
    return tmp_path


def output_of(code: str, folder: Path, **variables: str) -> str:
    environment = (
        os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    )
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=True
    ).stdout


IS_COMPILED = "from solver.warmup import is_compiled; print(is_compiled())"


def test_a_copy_of_the_package_loads_the_same_kernels(copy):
    load = "from solver.warmup import *; compile_kernels(); print(sum(iterate.stats.cache_hits.values()))"
    assert output_of(f"{IS_COMPILED}; {load}", copy).split() == ["True", "1"]


def test_a_change_in_any_kernel_file_calls_for_a_new_compilation(copy):
    with (copy / "solver" / "alns" / "solution" / "station_queues.py").open("a") as source:
        source.write("# changed\n")
    assert output_of(IS_COMPILED, copy).strip() == "False"


def test_kernels_for_another_processor_do_not_count(copy):
    assert (
        output_of(IS_COMPILED, copy, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="+sse2").strip() == "False"
    )


def test_importing_the_package_does_not_load_numba():
    root = Path(solver.__file__).parent.parent
    assert output_of("import sys, solver; print('numba' in sys.modules)", root).strip() == "False"
