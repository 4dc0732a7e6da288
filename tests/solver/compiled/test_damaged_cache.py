"""Whatever is wrong with the cache, a kernel is compiled and runs."""

import errno
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from solver import warmup
from solver.compiled import cache, jit


def double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "_hooks", {})
    return cache.cache_directories()[0]


def start():
    """Runs a kernel as a new process would, and says where it came from."""
    kernel = jit.entry_point(double)
    was_ready = jit.is_ready(kernel)
    assert kernel(21) == 42
    assert was_ready == bool(kernel.stats.cache_hits)
    return "loaded" if was_ready else "compiled"


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: content[::-1],
    "zeros in the machine code": lambda content: content[:500] + bytes(200) + content[700:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(folder, damage):
    start()
    (path,) = folder.iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert (start(), start(), jit.why_not_kept()) == ("compiled", "loaded", None)


def test_a_sound_file_that_numba_cannot_load_is_replaced(folder):
    start()
    (path,) = folder.iterdir()
    cache.write(path.name, b"not a pickle")
    assert jit.entry_point(double)(21) == 42
    assert start() == "loaded"


def test_a_full_disk_leaves_no_file_and_the_user_is_told(folder, monkeypatch, caplog):
    def fill(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    monkeypatch.setattr(warmup, "_call_entry_points", start)
    warmup.compile_kernels.__wrapped__()
    assert f"could not be kept ({folder}: No space left on device)" in caplog.text
    assert list(folder.iterdir()) == []


def test_a_folder_that_cannot_be_made_is_named(folder):
    folder.touch()
    assert (start(), start()) == ("compiled", "compiled")
    assert str(folder) in jit.why_not_kept()


def test_the_second_folder_serves_if_the_first_cannot(folder, tmp_path, monkeypatch):
    folder.touch()
    monkeypatch.setattr(cache, "cache_directories", lambda: [folder, tmp_path / "second"])
    assert (start(), start(), jit.why_not_kept()) == ("compiled", "loaded", None)


def test_writers_at_the_same_time_never_leave_a_reader_without_a_whole_file(folder):
    contents = [bytes([writer]) * 200_000 for writer in range(4)]

    def write_and_read(content):
        cache.write("kernel", content)
        return next(cache.read("kernel"), None)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, contents * 25)) <= set(contents)
    assert [path.name for path in folder.iterdir()] == ["kernel"]
