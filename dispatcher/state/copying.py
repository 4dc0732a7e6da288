"""Quick copies of frozen records. `dataclasses.replace` took most of the time that a vehicle's report needs.

A frozen dataclass sets each field through `object.__setattr__`. Here the fields are set on a class that has
the same slots but is not frozen, and the object is then given the frozen class.
"""

import dataclasses
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any, cast

__all__ = ["field_values", "from_values", "replace"]


@cache
def _layout(cls: Any) -> tuple[type[Any], Callable[[object], tuple[Any, ...]]] | None:
    """The class's twin and a getter of all its fields, if it is nothing but slots that `__init__` sets."""
    if (
        cls.__bases__ != (object,)
        or hasattr(cls, "__post_init__")
        or not hasattr(cls, "__dataclass_fields__")
    ):
        return None
    names = tuple(field.name for field in dataclasses.fields(cls) if field.init)
    if len(names) < 2 or getattr(cls, "__slots__", None) != names:
        return None
    return dataclasses.make_dataclass(cls.__name__, names, slots=True), attrgetter(*names)


def field_values(record: object) -> tuple[Any, ...] | None:
    """The values from which `from_values` makes the record again, or None if it cannot."""
    layout = _layout(cast(Any, record.__class__))
    return layout and layout[1](record)


def from_values(cls: Any, *values: object) -> object:
    layout = _layout(cls)
    assert layout
    record = layout[0](*values)
    record.__class__ = cls
    return record


if TYPE_CHECKING:
    from dataclasses import replace  # mypy checks the names and the types of the changes only for this one
else:

    def replace(record, /, **changes):
        """The same as `dataclasses.replace`."""
        layout = _layout(record.__class__)
        if layout is None:
            return dataclasses.replace(record, **changes)
        twin, values = layout
        copy = twin(*values(record))
        for name, value in changes.items():
            setattr(copy, name, value)
        copy.__class__ = record.__class__
        return copy
