"""The dashboard, the alerts and their manual, against a real Prometheus and a simulated shift."""

import json
import math
import re
import shutil
import subprocess
from contextlib import contextmanager
from typing import get_args

import aiohttp
import pytest
import yaml

from dispatcher.state.effects import AlertKind
from tests.support.daemon import COMMAND, ROOT
from tests.support.ports import free_port, is_listening
from tests.support.waiting import block_until, until

PROMETHEUS = ROOT / "config/prometheus"
SHIFT = ROOT / "benchmarks/data/shifts/berth-ordered.json"
ALERTS = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]
CASES = ROOT / "tests/deployment/alert_cases.yml"
DASHBOARD = json.loads((ROOT / "config/grafana/dashboards/agv-dispatch.json").read_text())
MANUAL = (ROOT / "docs/monitoring.md").read_text()

needs_prometheus = pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not installed")


@contextmanager
def running(*command):
    with subprocess.Popen(command, cwd=ROOT) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def prometheus_for(daemon, folder):
    """The shipped configuration, with the daemon's address and a quicker scrape."""
    config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "1s"
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [f"127.0.0.1:{daemon.port}"]
    copy = shutil.copytree(PROMETHEUS, folder / "prometheus") / "prometheus.yml"
    copy.write_text(yaml.safe_dump(config))
    port = free_port()
    flags = (f"--config.file={copy}", f"--storage.tsdb.path={folder / 'data'}", "--log.level=warn")
    with running("prometheus", *flags, f"--web.listen-address=127.0.0.1:{port}"):
        block_until(lambda: is_listening(port), "Prometheus")
        yield f"http://127.0.0.1:{port}"


async def has_data(session, url: str, expression: str) -> bool:
    query = expression.replace("$terminal", "main").replace("$__rate_interval", "20s")
    async with session.get(f"{url}/api/v1/query", params={"query": query}) as response:
        if response.status == 503:  # still starting
            return False
        answer = await response.json()
    assert answer["status"] == "success", (query, answer)
    return any(math.isfinite(float(series["value"][1])) for series in answer["data"]["result"])


@needs_prometheus
async def test_every_panel_and_every_alert_has_data_in_a_live_shift(broker, probe, start_daemon, tmp_path):
    daemon = await start_daemon(SHIFT, "--clock", "external").ready()
    prices = [{"from": 3600 * hour, "per_kwh": 0.5 + hour % 2} for hour in range(24)]
    probe.send("grid/state", {"time": 0, "limit_kw": 1e6, "prices": prices})
    panels = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
    selectors = [found for rule in ALERTS for found in re.findall(r"(?:agv_\w+|up)(?:{.*?})?", rule["expr"])]
    # A shift without faults has no alert. tests/dispatcher/service/test_alerts.py sees their series.
    selectors = [selector for selector in selectors if not selector.startswith("agv_alerts")]
    empty = {*panels, *selectors, "agv_moves_total > 0"}

    async def all_have_data():
        empty.difference_update([each for each in empty if await has_data(session, url, each)])
        return not empty

    simulator = running(*COMMAND, "simulate", SHIFT, "--broker", broker.url, "--speed", "120")
    with prometheus_for(daemon, tmp_path) as url, simulator:
        async with aiohttp.ClientSession() as session:
            try:
                await until(all_have_data, "data in every query", seconds=120)
            finally:
                print("without data:", *empty, sep="\n")

    _, exposed = await daemon.get("/metrics")
    series = re.findall(r"^(agv_\w+){(?!le=)(.*)}", exposed, re.M)
    labels = {name: ",".join(re.findall(r'(\w+)="', pairs)) for name, pairs in series}
    labels.setdefault("agv_alerts", "kind,subject")
    metrics = re.findall(r"^# TYPE (agv_\w+) (\w+)", exposed, re.M)
    offered = {(name, labels.get(name, ""), kind) for name, kind in metrics if not name.endswith("_created")}
    assert set(re.findall(r"^\| `(agv_\w+)(?:{([\w,]+)})?` \| (\w+) \|", MANUAL, re.M)) == offered


@needs_prometheus
@pytest.mark.parametrize(
    "check", [("check", "config", PROMETHEUS / "prometheus.yml"), ("test", "rules", CASES)]
)
def test_promtool_passes(check):
    result = subprocess.run(["promtool", *check], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("rule", ALERTS, ids=lambda rule: rule["alert"])
def test_an_alert_says_what_to_do_and_is_documented_and_tested(rule):
    cases = [case for test in yaml.safe_load(CASES.read_text())["tests"] for case in test["alert_rule_test"]]
    assert {"exp_alerts" in case for case in cases if case["alertname"] == rule["alert"]} == {True, False}
    assert rule["annotations"]["action"]
    assert f"| `{rule['alert']}` | {rule['labels']['severity']} |" in MANUAL


def test_each_kind_of_the_dispatcher_s_alerts_has_a_rule():
    kinds = [kind for rule in ALERTS for kind in re.findall(r'agv_alerts{kind="(\w+)"}', rule["expr"])]
    assert sorted(kinds) == sorted(get_args(AlertKind))


def test_no_two_panels_overlap():
    boxes = [panel["gridPos"] for panel in DASHBOARD["panels"]]
    cells = [(box["x"] + x, box["y"] + y) for box in boxes for x in range(box["w"]) for y in range(box["h"])]
    assert len(cells) == len(set(cells))
