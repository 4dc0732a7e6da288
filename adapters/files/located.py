"""Names the file and the key in which a value was refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from adapters.schema.errors import InputError
from adapters.schema.validation import describe


@contextmanager
def located(path: Path | str, key: str = "") -> Iterator[None]:
    """Reports a refused value as the user's mistake, with its file and key."""
    try:
        yield
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error, key)}") from None
    except ValueError as error:
        raise InputError(": ".join(filter(None, (str(path), key, str(error))))) from None
