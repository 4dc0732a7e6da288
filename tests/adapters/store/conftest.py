"""Stores and roles on the shared PostgreSQL."""

import secrets
from contextlib import ExitStack

import pytest

from adapters.store.store import open_store
from tests.support.postgres import url_of


@pytest.fixture
def prefix(request):
    return request.node.name


@pytest.fixture
def store_at(prefix):
    """Opens stores, and releases them after the test."""
    with ExitStack() as stack:

        def open_one(state, name=prefix, journal_mb=1):
            store = open_store(state, name, journal_mb)
            stack.callback(store.release)
            return store

        yield open_one


class Role:
    """An ordinary role. Its search path is a schema of its own, which has the role's name."""

    def __init__(self, server):
        self._server = server
        self.name = f"role_{secrets.token_hex(4)}"
        self.url = url_of(server, role=self.name)
        server.execute(f"CREATE ROLE {self.name} LOGIN; CREATE SCHEMA AUTHORIZATION {self.name}")
        self.set(search_path=self.name)

    def set(self, **settings):
        for name, value in settings.items():
            self._server.execute(f"ALTER ROLE {self.name} SET {name} = {value}")


@pytest.fixture
def new_role(postgres):
    return lambda: Role(postgres)


@pytest.fixture
def role(new_role):
    return new_role()
