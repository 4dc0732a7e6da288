"""Where the kernels' machine code is kept between runs."""

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

KERNEL_FOLDERS = ("compiled", "alns")


def _fingerprint() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for folder in KERNEL_FOLDERS:
        for source in sorted((Path(__file__).parents[1] / folder).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _can_create(directory: Path) -> bool:
    return os.access(next(path for path in directory.parents if os.access(path, os.F_OK)), os.W_OK)


def cache_directory() -> Path:
    """Named after all kernel sources, because Numba itself misses a change in a callee's file."""
    name = f"agv-dispatch-{_fingerprint()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen).absolute() / name
    candidates = [Path(__file__).parent / "__pycache__" / name]
    with suppress(RuntimeError):  # a service account may have no home
        candidates.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / name)
    filled = [path for path in candidates if os.access(path, os.R_OK)]
    return (filled or [path for path in candidates if _can_create(path)] or candidates)[0]


_DIRECTORY = cache_directory()


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Ignores the sources' path and age, so that the cache survives a copy into an image."""

    _py_file = __file__

    @classmethod
    def from_function(cls, py_func: object, py_file: str) -> "_Locator":
        return cls()

    def get_cache_path(self) -> str:
        return str(_DIRECTORY)

    def get_source_stamp(self) -> str:
        return _DIRECTORY.name

    def get_disambiguator(self) -> str:
        return "kernel"


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):  # a read-only disk costs the next start a compilation, nothing more
            super().save_overload(sig, data)

    def fits_this_cpu(self, codegen: Any) -> bool:
        return any(target == codegen.magic_tuple() for _, target, _ in self._cache_file._load_index())
