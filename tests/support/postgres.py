"""A real PostgreSQL on a free port."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from tests.support.ports import free_port
from tests.support.waiting import block_until

SERVER_USER = "postgres" if os.geteuid() == 0 else None  # the servers refuse to run as root


def url_of(*servers, role="agv"):
    hosts = ",".join(f"127.0.0.1:{server.port}" for server in servers)
    return f"postgresql://{role}@{hosts}/postgres"


class Postgres:
    """A new server, or a streaming replica of another."""

    def __init__(self, replica_of=None):
        debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")))
        program = shutil.which("initdb", path=os.pathsep.join([os.environ["PATH"], *debian]))
        if program is None:
            pytest.skip("PostgreSQL is not installed")
        self._programs = Path(program).resolve().parent
        self._primary = replica_of
        self._folder = Path(tempfile.mkdtemp(prefix="agv-postgres-"))
        self.port = free_port()
        self.url = url_of(self)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self._folder}"
        self._run("pg_ctl", "start", "--wait", "-l", self._folder / "log", "-o", options)

    def crash(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")

    def execute(self, sql):
        """Runs SQL as the superuser, and returns any rows."""
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else []

    @contextmanager
    def configured(self, name, value):
        """Changes a setting of the whole server for a while."""
        before = self.execute(f"SHOW {name}")
        self._reload(f"SET {name} = '{value}'", name, [(value,)])
        try:
            yield
        finally:
            self._reload(f"RESET {name}", name, before)

    def _reload(self, change, name, shown):
        self.execute(f"ALTER SYSTEM {change}")
        self.execute("SELECT pg_reload_conf()")
        block_until(lambda: self.execute(f"SHOW {name}") == shown, f"the server to take {name}")

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self._folder / "data", *arguments]
        subprocess.run(command, user=SERVER_USER, cwd=self._folder, check=True, capture_output=True)

    def __enter__(self):
        if SERVER_USER:
            shutil.chown(self._folder, SERVER_USER)
        if self._primary:
            source = ("--dbname", self._primary.url, "--checkpoint=fast")
            self._run("pg_basebackup", *source, "--write-recovery-conf", "--no-sync")
        else:
            locale = ("--encoding=UTF8", "--no-locale")
            self._run("initdb", "--username=agv", "--auth=trust", *locale, "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)
