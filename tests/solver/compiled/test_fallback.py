"""Where Numba's internals differ, the kernels give the same results by a slower way."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import solver.compiled
from solver.compiled import cache_hook, compilers, probe, rng, tables, translation


def hide(monkeypatch, module):
    monkeypatch.delattr(solver.compiled, module)
    monkeypatch.setitem(sys.modules, f"solver.compiled.{module}", None)


def lose_changes(monkeypatch):
    """Makes the translation compile without an error, but to code that does nothing."""
    translate = translation._translate

    def idle(row, amount):
        pass

    def mistranslate(function, *rest):
        return translate(idle if function.__name__ == "add" else function, *rest)

    monkeypatch.setattr(translation, "_translate", mistranslate)


CHANGES = {
    "nothing": (lambda patch: None, "tuned", True),
    "a module is gone": (lambda patch: hide(patch, "translation"), "plain", True),
    "a class is gone": (lambda patch: patch.setattr(translation, "compiler", object()), "plain", True),
    "the result is wrong": (lose_changes, "plain", True),
    "references fail": (lambda patch: hide(patch, "references"), "bare", True),
    "an option is gone": (lambda patch: patch.setattr(compilers, "LEAN", {"_gone": False}), "bare", True),
    "the cache is called differently": (
        lambda patch: patch.delattr(cache_hook.CacheHook, "load_overload"),
        "tuned",
        False,
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_fastest_way_that_still_works_is_chosen(change, monkeypatch, tmp_path):
    apply, name, cached = CHANGES[change]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    apply(monkeypatch)
    choice = probe.choose()
    assert (choice.compiler.name, choice.cached) == (name, cached)
    assert (choice.obstacle is None) == (change == "nothing")


HIDE_INTERNALS = "from numba.core import codegen; del codegen.JITCodeLibrary"
CALLEE = """
from solver.compiled.jit import inlined
from solver.compiled.rng import uniform

@inlined
def draw(rng):
    return uniform(rng) + {offset}
"""
ENTRY_POINT = """
from typing import NamedTuple
from solver.alns.callee import draw
from solver.compiled import jit, rng, sorting, tables

class Work(NamedTuple):
    rng: object
    ranking: object

@jit.entry_point
def lowest(work):
    work = jit.by_reference(work)
    for item in range(9):
        sorting.set_rank(work.ranking, item, draw(work.rng), item)
    sorting.sort(work.ranking, 9)
    return work.ranking[0].key

def main():
    key = lowest(Work(tables.record(rng.Rng, state=7), tables.table(sorting.Ranked, 9)))
    print(key, bool(lowest.stats.cache_hits), jit.why_slower(), sep="\\n")
"""


def test_the_fallback_gives_the_same_result_says_so_and_loads_only_current_code(tmp_path):
    package = tmp_path / "solver"
    source = Path(solver.compiled.__file__).parent
    shutil.copytree(source, package / "compiled", ignore=lambda *_: ["__pycache__"])
    (package / "alns").mkdir()
    (package / "__init__.py").touch()
    (package / "alns" / "entry.py").write_text(ENTRY_POINT)

    def run(offset):
        (package / "alns" / "callee.py").write_text(CALLEE.format(offset=offset))
        command = [
            sys.executable,
            "-B",
            "-c",
            f"{HIDE_INTERNALS}\nfrom solver.alns.entry import main; main()",
        ]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        key, loaded, notice = subprocess.check_output(
            command, cwd=tmp_path, env=environment, text=True
        ).splitlines()
        return float(key), loaded == "True", "plain fallback" in notice

    uniform, generator = compilers.tuned().entry_point(rng.uniform), tables.record(rng.Rng, state=7)
    key = min(uniform(generator) for _ in range(9))
    assert run(0) == (key, False, True)
    assert run(0) == (key, True, True)
    assert run(1) == (key + 1, False, True)
