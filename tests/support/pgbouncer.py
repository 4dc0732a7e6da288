"""A real PgBouncer on a free port, which pools by transaction and has its defaults otherwise."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.ports import free_port, is_listening
from tests.support.postgres import SERVER_USER, url_of
from tests.support.waiting import block_until

CONFIG = """
[databases]
postgres = host=127.0.0.1 port={server} user=agv
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
"""


class PgBouncer:
    def __init__(self, server):
        self._program = shutil.which("pgbouncer", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
        if self._program is None:
            pytest.skip("PgBouncer is not installed")
        self._server = server
        self.port = free_port()
        self.url = url_of(self)

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="agv-pgbouncer-"))
        config = self._folder / "pgbouncer.ini"
        config.write_text(CONFIG.format(server=self._server.port, port=self.port))
        if SERVER_USER:
            for path in (self._folder, config):
                shutil.chown(path, SERVER_USER)
        self.process = subprocess.Popen([self._program, config], user=SERVER_USER, cwd=self._folder)
        block_until(lambda: self.process.poll() is not None or is_listening(self.port), "PgBouncer to listen")
        assert self.process.poll() is None, "PgBouncer did not start"
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self._folder)
