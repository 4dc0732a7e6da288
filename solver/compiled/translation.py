"""Translates a kernel without optimising it, by way of Numba's internals.

With `numba.njit` on every function, LLVM optimises and assembles each one anew for every level of callers,
which takes many minutes once the hot ones are inlined. So only entry points are `njit`; the other kernels are
translated, and left for LLVM to deal with once, as part of the entry point.
"""

# mypy: disable-error-code="attr-defined"
# Numba's stubs leave out most of its types.
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import codegen, compiler, registry, types
from numba.core.typing import templates
from numba.extending import lower_builtin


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


def register(function: Callable[..., Any], inline: bool) -> None:
    """Lets compiled code call a function."""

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
