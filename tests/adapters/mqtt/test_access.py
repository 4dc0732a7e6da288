"""TLS, certificates and passwords, against the Mosquitto configuration that is shipped."""

import re
import shutil
import ssl
import subprocess

import pytest
import trustme

from adapters.mqtt.access import access_options
from adapters.mqtt.connection import connect
from adapters.schema.errors import InputError
from adapters.settings.daemon import BrokerSettings
from dispatcher.service.ports import BrokerError
from tests.support.broker import Mosquitto
from tests.support.daemon import ROOT, SMALL_TERMINAL, Daemon
from tests.support.probe import Probe
from tests.support.scripted_terminal import ScriptedTerminal
from tests.support.waiting import until

SHIPPED = ROOT / "config" / "mosquitto"
USERS = ("dispatcher", "terminal", "AGV1", "AGV2")


@pytest.fixture
def authority(tmp_path):
    authority = trustme.CA()
    (tmp_path / "certs").mkdir()
    authority.cert_pem.write_to_path(tmp_path / "certs" / "ca.pem")
    server = authority.issue_cert("127.0.0.1")
    server.cert_chain_pems[0].write_to_path(tmp_path / "certs" / "broker.pem")
    server.private_key_pem.write_to_path(tmp_path / "certs" / "broker.key")
    return authority


def shipped_broker(folder, *, certificates=False) -> Mosquitto:
    """Only the paths and the port differ from the shipped files."""
    access = re.sub("listener .*", "", (SHIPPED / "access.conf").read_text())
    access = re.sub(r"#(?=\w)", "", access) if certificates else access
    config = access.replace("/etc/mosquitto", str(folder)) + (SHIPPED / "tuning.conf").read_text()
    broker = Mosquitto(folder, config)
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    shutil.copy(SHIPPED / "acl", folder)
    (folder / "passwords").write_text("".join(f"{user}:{user}-hunter2\n" for user in USERS))
    subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True)
    return broker


async def test_a_vehicle_can_speak_only_as_itself(tmp_path, authority):
    ca_file = str(tmp_path / "certs" / "ca.pem")
    (tmp_path / "password").write_text("dispatcher-hunter2\n")
    config = SMALL_TERMINAL | {"daemon": {"username": "dispatcher", "ca_file": ca_file, "log_level": "debug"}}
    env = {"AGV_DISPATCH_PASSWORD_FILE": str(tmp_path / "password")}

    def log_in(user):
        def prepare(client):
            client.username_pw_set(user, f"{user}-hunter2")
            client.tls_set(ca_file)

        return Probe(broker.port, prepare=prepare)

    with (
        shipped_broker(tmp_path) as broker,
        Daemon(tmp_path, broker.url, config, env=env) as daemon,
        log_in("terminal") as tos,
        log_in("AGV1") as honest,
        log_in("AGV2") as other,
    ):
        await daemon.ready()
        ScriptedTerminal(other).report("AGV1", status="fault", time=ScriptedTerminal(other).now + 600)
        ScriptedTerminal(other).offer("forged")
        other.send("vehicles/AGV1/command", {"type": "forged"})
        other.send("status", {"status": "forged"})
        ScriptedTerminal(other).report("AGV2", status="manual")
        await until(lambda: daemon.metric("agv_vehicles", status="manual"))
        ScriptedTerminal(honest).report("AGV1")
        # A list that takes many TLS records.
        tos.send("tasks", [ScriptedTerminal(tos).task(f"far{n}", 5000) for n in range(500)])
        ScriptedTerminal(tos).offer(queue="QC1", seq=1)

        await ScriptedTerminal(honest).dispatched()

        await ScriptedTerminal(tos).status("assigned")
        await tos.expect("queues/QC1/forecast")
        tos.send("grid/state", {"time": ScriptedTerminal(tos).now, "limit_kw": 500})
        await until(lambda: daemon.metric("agv_site_limit_kw"))
        other.send("alerts", {"kind": "forged"}).wait_for_publish()
        with log_in("dispatcher") as dispatcher:
            dispatcher.send("alerts", {"kind": "vehicle_stalled"})
            assert await tos.expect("alerts") == {"kind": "vehicle_stalled"}
        assert not ScriptedTerminal(tos).statuses("forged")
        assert not honest.seen("vehicles/AGV1/command", type="forged")
        assert not ScriptedTerminal(other).commands()
        assert tos.seen("status") == [{"status": "online"}]
        assert "hunter2" not in daemon.log


async def test_a_wrong_password_or_an_unknown_authority_is_named(tmp_path, authority):
    trusted = {"ca_file": tmp_path / "certs" / "ca.pem", "username": "terminal"}
    with shipped_broker(tmp_path) as broker:
        for settings, cause in (
            (trusted | {"password": "wrong"}, "not authorized"),
            ({"username": "terminal", "password": "terminal-hunter2"}, "certificate verify failed"),
        ):
            with pytest.raises(BrokerError, match=cause):
                async with connect(BrokerSettings(broker=broker.url, **settings)):
                    pass


BY_MOSQUITTOS_MANUAL = """
openssl req -new -x509 -extensions v3_ca -newkey rsa:2048 -nodes -subj /CN=ca -keyout ca.key -out ca.pem
openssl req -new -newkey rsa:2048 -nodes -subj /CN=localhost -keyout broker.key -out broker.csr
openssl x509 -req -in broker.csr -CA ca.pem -CAkey ca.key -CAcreateserial -out broker.pem
"""


@pytest.fixture
def strict_python(monkeypatch):
    """Checks certificates as Python does from 3.13 on."""
    lenient = ssl.create_default_context

    def strict(**options):
        context = lenient(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)


def broker_with_certificates(folder, commands):
    if not shutil.which("openssl"):
        pytest.skip("OpenSSL is not installed")
    subprocess.run(["sh", "-ec", commands], cwd=folder, check=True, capture_output=True)
    broker = Mosquitto(folder, f"certfile {folder}/broker.pem\nkeyfile {folder}/broker.key")
    return broker, BrokerSettings(broker=f"mqtts://localhost:{broker.port}", ca_file=folder / "ca.pem")


async def test_certificates_that_a_strict_python_refuses_get_the_cause_and_the_mend(tmp_path, strict_python):
    broker, settings = broker_with_certificates(tmp_path, BY_MOSQUITTOS_MANUAL)
    with broker, pytest.raises(BrokerError, match=r"Python 3\.13 .* keyUsage.* docs/brokers\.md"):
        async with connect(settings):
            pass


async def test_the_certificates_of_our_own_manual_pass_a_strict_python(tmp_path, strict_python):
    commands = (ROOT / "docs" / "brokers.md").read_text().partition("```sh\nopenssl")[2].partition("```")[0]
    broker, settings = broker_with_certificates(
        tmp_path, f"openssl{commands}".replace("broker.example", "localhost")
    )
    with broker:
        async with connect(settings) as connection:
            assert not connection.shortcomings


async def test_a_client_certificate_stands_in_for_a_password(tmp_path, authority):
    client = authority.issue_cert("dispatcher", common_name="dispatcher")
    client.cert_chain_pems[0].write_to_path(tmp_path / "client.pem")
    client.private_key_pem.write_to_path(tmp_path / "client.key")
    files = {"cert_file": tmp_path / "client.pem", "key_file": tmp_path / "client.key"}
    with shipped_broker(tmp_path, certificates=True) as broker:
        trusting = {"broker": broker.url, "ca_file": tmp_path / "certs" / "ca.pem"}
        async with connect(BrokerSettings(**trusting, **files)):
            await until(lambda: "u'dispatcher'" in broker.log)
        with pytest.raises(BrokerError):
            async with connect(BrokerSettings(**trusting)):
                pass
        await until(lambda: "did not return a certificate" in broker.log, "the broker to miss a certificate")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"broker": "mqtts://127.0.0.1", "ca_file": "missing.pem"}, "ca_file: cannot use missing.pem"),
        ({"broker": "mqtts://127.0.0.1", "cert_file": __file__}, "cert_file: cannot use"),
        ({"ca_file": "ca.pem"}, "mqtts://"),
        ({"password": "hunter2"}, "username: is missing"),
        ({"username": "me", "password_file": "missing"}, "password_file: cannot read missing"),
    ],
)
def test_a_mistake_in_the_access_settings_is_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        access_options(BrokerSettings(**settings))


def test_credentials_may_be_in_the_url():
    options = access_options(BrokerSettings(broker="mqtt://me:p%40ss@127.0.0.1"))

    assert (options["username"], options["password"]) == ("me", "p@ss")
