"""Named tuples by reference. Numba copies a tuple into each call, and a search's tables fill 300 words."""

# mypy: disable-error-code="attr-defined"
# Numba's stubs leave out most of its types.
from typing import Any

from numba.core import cgutils, imputils, types
from numba.core.typing import templates
from numba.extending import intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        field = reference.target[reference.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(field := reference.target[index], types.BaseNamedTuple):
        return address
    # Should Numba count references after all, it would free a table that it was not told is borrowed.
    return imputils.impl_ret_borrowed(context, builder, field, builder.load(address))


def _take_address(context: Any, tables: Any) -> Any:
    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(tables)(tables), store


lower_getattr_generic(_Reference)(_read_field)

by_reference = intrinsic(_take_address)
