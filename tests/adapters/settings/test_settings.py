"""Where the daemon's settings come from, and what is said of a wrong one."""

import pytest

from adapters.schema.errors import InputError
from adapters.settings.daemon import BrokerSettings, DaemonSettings, listening_address, load_settings


def test_a_flag_overrides_the_environment_which_overrides_the_file(monkeypatch):
    in_file = DaemonSettings(prefix="file", state="file", clock="external")
    monkeypatch.setenv("AGV_DISPATCH_PREFIX", "environment")
    monkeypatch.setenv("AGV_DISPATCH_STATE", "environment")

    settings = load_settings(DaemonSettings, in_file, prefix="flag", state=None)

    assert (settings.prefix, settings.state, settings.clock) == ("flag", "environment", "external")
    assert load_settings(BrokerSettings, in_file).prefix == "environment"


def test_a_password_in_the_environment_overrides_a_password_file_in_the_file(monkeypatch):
    monkeypatch.setenv("AGV_DISPATCH_PASSWORD", "hunter2")

    settings = load_settings(DaemonSettings, DaemonSettings(password_file="unused"))

    assert settings.read_password() == "hunter2"


def test_secrets_are_not_shown():
    urls = {"broker": "mqtt://me:hunter2@127.0.0.1", "state": "postgresql://me:hunter2@127.0.0.1/db"}

    assert "hunter2" not in repr(DaemonSettings(password="hunter2", token="hunter2", **urls))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"broker": "http://me:hunter2@127.0.0.1"}, "--broker: should be mqtt://"),
        ({"broker": "mqtt://127.0.0.1:99999"}, "--broker: should be mqtt://"),
        ({"http": "localhost"}, "--http: should be HOST:PORT"),
        ({"clock": "sundial"}, "--clock: should be 'wall' or 'external'"),
        ({"prefix": "terminal/#"}, "--prefix: .*cannot hold '#'"),
        ({"state": "mysql://me:hunter2@127.0.0.1"}, "--state: should be a directory or"),
    ],
)
def test_a_wrong_flag_is_named(flags, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_settings(DaemonSettings, **flags)

    assert "hunter2" not in str(refusal.value)


def test_a_wrong_variable_is_named(monkeypatch):
    monkeypatch.setenv("AGV_DISPATCH_KEEPALIVE_S", "soon")

    with pytest.raises(InputError, match="AGV_DISPATCH_KEEPALIVE_S: should be a whole number"):
        load_settings(DaemonSettings)


def test_nothing_listens_unless_asked_and_then_on_loopback():
    assert DaemonSettings().http is None
    assert listening_address("8080") == listening_address(":8080") == ("127.0.0.1", 8080)
    assert listening_address("[::1]:8080") == ("::1", 8080)


async def test_an_address_that_is_taken_is_named(broker, embed_daemon):
    daemon = embed_daemon(http=f"127.0.0.1:{broker.port}")

    with pytest.raises(InputError, match="http: cannot listen on"):
        await daemon.ready()
