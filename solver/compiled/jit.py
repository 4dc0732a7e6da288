"""How kernels are compiled.

With `numba.njit` on every function, LLVM optimises and assembles each one anew for every level of callers,
which takes minutes here. So only entry points are `njit`; the other kernels are translated, and left for
LLVM to deal with once, as part of the entry point.
"""

# mypy: disable-error-code="attr-defined"
# Numba's stubs leave out most of its types.
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, registry, types
from numba.core.typing import templates
from numba.extending import lower_builtin

from solver.compiled.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def _translate(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
    library = _Unoptimised(target.codegen(), function.__name__)
    return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)


def _register(function: Function, inline: bool) -> Function:
    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, arguments: tuple[Any, ...], keywords: object) -> Any:
            return _translate(function, tuple(map(types.unliteral, arguments)), inline).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = _translate(function, tuple(signature.args), inline)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    templates.infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def kernel(function: Function) -> Function:
    """Lets other kernels call a function, with positional arguments."""
    return _register(function, inline=False)


def inlined(function: Function) -> Function:
    """A small, hot kernel that becomes part of each of its callers."""
    return _register(function, inline=True)


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, and is cached with its callees."""
    compiled = numba.njit(function, nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def is_ready(function: Any) -> bool:
    """Whether an entry point can run without being compiled."""
    return bool(function.signatures or function._cache.fits_this_cpu(function.targetctx.codegen()))
