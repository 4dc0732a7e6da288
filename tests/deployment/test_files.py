"""The deployment files agree with each other and with the product."""

import configparser
import json
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import typer.main
import yaml

from adapters.cli.main import build_app
from adapters.files.instances import read_scenario
from adapters.settings.daemon import ENVIRONMENT_PREFIX, DaemonSettings, listening_address, load_settings
from dispatcher.service.service import STOP_S
from tests.deployment.dockerfile import ROOT, arguments, build_context, stages, variables
from tests.support.broker import Mosquitto

CONFIG = ROOT / "config"
UNIT = CONFIG / "systemd/agv-dispatch.service"
IMAGE = stages()["image"]
SERVICES = yaml.safe_load((CONFIG / "compose.yaml").read_text())["services"]


def on_host(service: str, path: str) -> Path:
    """The file that a service finds at a path."""
    mounts = (volume.split(":")[:2] for volume in SERVICES[service]["volumes"])
    return next(
        CONFIG / source / Path(path).relative_to(target)
        for source, target in mounts
        if Path(path).is_relative_to(target)
    )


def port_of(service: str) -> int:
    return int(SERVICES[service]["ports"][0].split(":")[-1])


def options_of(command: str, *words: str) -> dict:
    """Parses a command line as the program would, without running it."""
    return typer.main.get_command(build_app()).commands[command].make_context(command, list(words)).params


@pytest.fixture
def dispatcher(monkeypatch) -> DaemonSettings:
    environment = variables(IMAGE) | SERVICES["dispatcher"]["environment"]
    known = {ENVIRONMENT_PREFIX + name.upper() for name in (*DaemonSettings.model_fields, "config")}
    for name, value in environment.items():
        if name.startswith(ENVIRONMENT_PREFIX):
            assert name in known
            monkeypatch.setenv(name, value)
    return load_settings(DaemonSettings)


@pytest.fixture
def unit():
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(UNIT)
    return parser["Service"]


def test_the_image_runs_unprivileged_and_keeps_its_state_on_a_volume(dispatcher):
    (user,), (volume,), (workdir,) = (arguments(IMAGE, word) for word in ("USER", "VOLUME", "WORKDIR"))
    assert int(user.partition(":")[0]) > 0
    assert Path(workdir, dispatcher.state).is_relative_to(volume)
    assert any(f"--chown={user} " in copy and copy.endswith(volume) for copy in arguments(IMAGE, "COPY"))
    assert f"state:{volume}" in SERVICES["dispatcher"]["volumes"]


def test_the_build_context_holds_all_that_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert {*packages, project["project"]["readme"], "requirements.txt"} <= set(build_context())


def test_compose_mounts_files_that_exist_and_publishes_on_loopback_alone():
    for service in SERVICES.values():
        files = [volume.split(":") for volume in service["volumes"] if volume.startswith(".")]
        assert all((CONFIG / source).exists() and mode == "ro" for source, _, mode in files)
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert set(service.get("depends_on", ())) <= SERVICES.keys()


def test_the_simulator_and_the_dispatcher_share_a_shift_a_broker_and_a_clock(dispatcher):
    run = options_of(*json.loads(arguments(IMAGE, "CMD")[0]))
    simulate = options_of(*SERVICES["simulator"]["command"])
    shift = on_host("simulator", simulate["scenario"])
    assert shift == on_host("dispatcher", run["config"])
    assert read_scenario(shift).problem.tasks
    assert simulate["broker"] == dispatcher.broker == f"mqtt://mosquitto:{port_of('mosquitto')}"
    assert simulate["clock"] == dispatcher.clock


def test_mosquitto_starts_on_the_files_that_compose_mounts(tmp_path):
    lines = on_host("mosquitto", "/mosquitto/config/mosquitto.conf").read_text().splitlines()
    settings = dict(line.split(maxsplit=1) for line in lines if not line.startswith("#"))
    assert int(settings.pop("listener")) == port_of("mosquitto")
    tuning = on_host("mosquitto", settings.pop("include_dir") + "/tuning.conf").read_text()
    with Mosquitto(tmp_path, "\n".join([*map(" ".join, settings.items()), tuning])) as broker:
        assert "Error" not in broker.log


def test_prometheus_scrapes_the_port_that_the_image_serves(dispatcher):
    prometheus = yaml.safe_load(on_host("prometheus", "/etc/prometheus/prometheus.yml").read_text())
    host, port = listening_address(dispatcher.http)
    assert (host, port) == ("0.0.0.0", port_of("dispatcher"))
    assert arguments(IMAGE, "EXPOSE") == [str(port)]
    assert prometheus["scrape_configs"][0]["static_configs"][0]["targets"] == [f"dispatcher:{port}"]


def test_grafana_finds_prometheus_and_the_dashboard():
    def provisioned(kind):
        (file,) = on_host("grafana", f"/etc/grafana/provisioning/{kind}").iterdir()
        return yaml.safe_load(file.read_text())

    (source,), (provider,) = provisioned("datasources")["datasources"], provisioned("dashboards")["providers"]
    scraping = yaml.safe_load((CONFIG / "prometheus/prometheus.yml").read_text())["global"]
    home = on_host("grafana", SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    assert source["url"] == f"http://prometheus:{port_of('prometheus')}"
    assert source["jsonData"]["timeInterval"] == scraping["scrape_interval"]
    assert list(on_host("grafana", provider["options"]["path"]).iterdir()) == [home]


def test_the_unit_starts_the_daemon_where_it_can_write(unit):
    _, *words = shlex.split(unit["ExecStart"])
    assert str(options_of(*words)["config"]) == variables(IMAGE)["AGV_DISPATCH_CONFIG"]
    assert unit["WorkingDirectory"] == f"/var/lib/{unit['StateDirectory']}"
    assert unit["Environment"] == f"NUMBA_CACHE_DIR=/var/cache/{unit['CacheDirectory']}"
    assert float(unit["TimeoutStopSec"]) > STOP_S


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_finds_no_fault_in_the_unit(unit, tmp_path):
    copy = tmp_path / UNIT.name
    copy.write_text(UNIT.read_text().replace(unit["ExecStart"].split()[0], shutil.which("true")))
    checked = subprocess.run(["systemd-analyze", "verify", copy], capture_output=True, text=True)
    assert checked.returncode == 0
    assert UNIT.name not in checked.stderr
