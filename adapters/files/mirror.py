"""Makes the section of a file from one of the core's dataclasses, so that defaults are written once."""

import dataclasses
from typing import Any, get_type_hints

from pydantic import create_model

from adapters.schema.fields import Amount, Count
from adapters.schema.validation import Section


def mirror(core: type, **narrower: Any) -> type[Section]:
    """A section with a dataclass's fields and defaults. `narrower` has other types, or None to omit one."""
    checked = {float: Amount, int: Count, float | None: Amount | None}
    types = {name: checked.get(hint, hint) for name, hint in get_type_hints(core).items()} | narrower
    defaults = core()
    fields: dict[str, Any] = {
        f.name: (types[f.name], getattr(defaults, f.name)) for f in dataclasses.fields(core) if types[f.name]
    }
    return create_model(f"{core.__name__}Section", __base__=Section, **fields)
