"""Chooses between SQLite and PostgreSQL."""

from pathlib import Path

from adapters.schema.errors import InputError
from adapters.settings.daemon import is_database_url
from adapters.store.database import Database
from adapters.store.sqlite import SQLite


def open_database(state: str, *, writing: bool) -> Database:
    """Opens PostgreSQL if `state` is a URL, and else SQLite in that directory."""
    if not is_database_url(state):
        return SQLite(Path(state), writing=writing)
    try:
        from adapters.store.postgres import Postgres
    except ImportError:
        raise InputError("state: PostgreSQL needs an extra: pip install 'agv-dispatch[postgres]'") from None
    return Postgres(state, writing=writing)
