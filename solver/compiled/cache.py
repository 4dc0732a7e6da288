"""The files in which the kernels' machine code is kept between runs.

Each stands alone and begins with a checksum. So processes need no lock, and damage, which could crash LLVM,
only makes a file count as missing.
"""

import hashlib
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

KERNEL_FOLDERS = ("compiled", "alns", "routing/kernels")
CHECKSUM_BYTES = 32


@cache
def _fingerprint() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for folder in KERNEL_FOLDERS:
        for source in sorted((Path(__file__).parents[1] / folder).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def cache_directories() -> list[Path]:
    """In order of preference. Named after all kernel sources, since a callee may be in any of them."""
    name = f"agv-dispatch-{_fingerprint()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen).absolute() / name]
    directories = [Path(__file__).parent / "__pycache__" / name]
    with suppress(RuntimeError):  # a service account may have no home
        directories.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / name)
    return directories


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def read(pattern: str) -> Iterator[bytes]:
    """Yields the content of each sound file whose name matches."""
    for directory in cache_directories():
        with suppress(OSError):
            for path in directory.glob(pattern):
                stored = path.read_bytes()
                if stored[:CHECKSUM_BYTES] == _checksum(path.name, content := stored[CHECKSUM_BYTES:]):
                    yield content


def write(name: str, content: bytes) -> None:
    """Stores a file in the first directory that takes it. Raises OSError if none does."""
    refusals = []
    for directory in cache_directories():
        draft = directory / f".{secrets.token_hex(8)}.part"
        try:
            directory.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, content) + content)
            draft.replace(directory / name)
            return
        except OSError as error:
            refusals.append(f"{directory}: {error.strerror}")
            with suppress(OSError):
                draft.unlink()
    raise OSError("; ".join(refusals))
