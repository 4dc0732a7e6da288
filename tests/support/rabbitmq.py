"""A real RabbitMQ with its MQTT plugin, on free ports, and otherwise with its default settings."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support.ports import free_port, is_listening
from tests.support.waiting import block_until

PROGRAM = Path("/usr/lib/rabbitmq/bin/rabbitmq-server")  # the one on the path would change the user
START_S = 120


class RabbitMQ:
    def __init__(self, folder: Path):
        if not PROGRAM.exists():
            pytest.skip("RabbitMQ is not installed")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._folder = folder
        self._log = folder / "rabbitmq.log"
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            "distribution.listener.interface = 127.0.0.1\n"
        )
        (folder / "plugins").write_text("[rabbitmq_mqtt].\n")

    def __enter__(self):
        folder = self._folder
        env = os.environ | {
            "HOME": str(folder),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(free_port()),
            "RABBITMQ_NODENAME": f"test{self.port}@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOG_BASE": str(folder),
            "RABBITMQ_LOGS": "-",
        }
        with self._log.open("a") as log:
            options = {"env": env, "stdout": log, "stderr": log, "start_new_session": True}
            # Erlang's name server, which RabbitMQ would otherwise start and leave running.
            self._processes = [subprocess.Popen([program], **options) for program in ("epmd", PROGRAM)]
        server = self._processes[-1]
        try:
            block_until(lambda: is_listening(self.port) or server.poll() is not None, "RabbitMQ", START_S)
            assert server.poll() is None, self.log
        except BaseException:
            self.__exit__()
            raise
        return self

    @property
    def log(self) -> str:
        return self._log.read_text()

    def __exit__(self, *_):
        for process in self._processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
