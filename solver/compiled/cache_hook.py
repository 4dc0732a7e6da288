"""Makes Numba keep an entry point in our cache. Its own misses a change in a callee, and trusts its files."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from solver.compiled import cache


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class CacheHook:
    """Takes the place of a Numba dispatcher's cache. `variant` says how the function is compiled.

    Whatever goes wrong in here costs a compilation, nothing more.
    """

    cache_path = None  # Numba's statistics ask for it

    def __init__(self, compiled: Any, variant: str) -> None:
        function, processor = compiled.py_func, compiled.targetctx.codegen().magic_tuple()
        self._name = f"{function.__module__}.{function.__name__}-{_digest(variant, processor)}"
        self.why_unsaved: str | None = "this version of Numba does not hand them over"
        compiled._cache = self

    def is_filled(self) -> bool:
        return any(cache.read(f"{self._name}-*"))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for content in cache.read(self._file(sig)):
            with suppress(Exception):
                from numba.core.compiler import CompileResult

                loaded = CompileResult._rebuild(target_context, *pickle.loads(content))
                self.why_unsaved = None
                return loaded
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            from numba.core.serialize import dumps

            if data.library.has_dynamic_globals:
                raise ValueError("they hold addresses of this process")
            cache.write(self._file(sig), dumps(data._reduce()))
            self.why_unsaved = None
        except Exception as error:
            self.why_unsaved = str(error)

    def _file(self, sig: Any) -> str:
        return f"{self._name}-{_digest(str(sig))}"
