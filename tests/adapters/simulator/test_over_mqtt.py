"""Shifts through the real daemon, in a process of its own, over Mosquitto."""

import asyncio
import signal
import sys
import time
from dataclasses import replace
from subprocess import PIPE

import pytest
from pytest import approx

from adapters.files.instances import Scenario, read_scenario, write_scenario
from adapters.schema.errors import InputError
from adapters.settings.daemon import BrokerSettings
from adapters.simulator import remote
from adapters.simulator.call_generator import generate_call
from adapters.simulator.generator import ShiftSpec, generate_shift
from adapters.simulator.policies import new_simulation, simulate
from adapters.simulator.world.conditions import ShiftConditions
from dispatcher.settings import DispatchSettings
from solver import Vehicle
from tests.adapters.simulator.harness import paced
from tests.support.builders import problem
from tests.support.daemon import COMMAND, ROOT, SMALL_TERMINAL
from tests.support.lane_sites import two_roads
from tests.support.ports import free_port

ROUGH = ShiftConditions(
    seed=3, noise=0.15, breakdowns=0.1, cancellations=0.1, late=0.1, jitter_s=20, outages=4
)


@pytest.fixture
def shift_file(tmp_path):
    shift = generate_shift(ShiftSpec(cranes=2, hours=0.25, profile="paper", lanes=True, ordered=True))
    low, *others = shift.problem.vehicles
    given = replace(shift.problem, vehicles=(replace(low, soc=0.35), *others))
    write_scenario(
        tmp_path / "shift.json",
        replace(shift, problem=given, dispatch=DispatchSettings(search_iterations=20)),
    )
    return tmp_path / "shift.json"


def play(path, url, conditions=ROUGH, **options):
    terminal = new_simulation(read_scenario(path), conditions)
    return remote.play_in_lock_step(terminal, BrokerSettings(broker=url), **options)


async def start(*command):
    return await asyncio.create_subprocess_exec(*command, stdout=PIPE, stderr=PIPE, cwd=ROOT)


async def test_a_shift_over_mqtt_is_the_shift_in_process(broker, start_daemon, shift_file):
    daemon = await start_daemon(shift_file, "--clock", "external").ready()
    score = await play(shift_file, broker.url)
    assert score.problems() == []
    assert (score.done + score.cancelled, score.swaps > 0) == (score.tasks, True)
    assert await daemon.metric("agv_moves_total") == score.done
    local = simulate(read_scenario(shift_file), "alns", ROUGH)
    assert (score.avoidable, score.delay_s, score.swaps) == approx(
        (local.avoidable, local.delay_s, local.swaps)
    )

    with pytest.raises(InputError, match="give it a new --state"):
        await play(shift_file, broker.url)


async def test_routes_over_mqtt_are_the_routes_in_process(broker, start_daemon, tmp_path):
    tasks, path = [paced("T1", "Q1", "B1", seq=1), paced("T2", "B2", "Q1", seq=2)], tmp_path / "lanes.json"
    given = problem([Vehicle("AGV1", "B1", 0.9), Vehicle("AGV2", "B2", 0.9)], tasks, two_roads())
    call = Scenario("lanes", given, {"T1": 0.0, "T2": 0.0})
    write_scenario(path, replace(call, dispatch=DispatchSettings(search_iterations=20)))
    conditions = ShiftConditions(noise=0.15)
    await start_daemon(path, "--clock", "external").ready()
    score = await play(path, broker.url, conditions)
    assert (score.problems(), score.done, score.traffic) == ([], 2, "controlled")
    local = simulate(read_scenario(path), "alns", conditions)
    assert (score.crane_moves_per_hour, score.traffic_wait_s) == approx(
        (local.crane_moves_per_hour, local.traffic_wait_s)
    )


async def test_a_call_over_mqtt_is_the_call_in_process(broker, start_daemon, tmp_path):
    call, path = generate_call(ShiftSpec(cranes=2, vehicles=5), 24), tmp_path / "call.json"
    write_scenario(path, replace(call, dispatch=DispatchSettings(search_iterations=20)))
    conditions = replace(ROUGH, jitter_s=60, pauses=0.1)
    await start_daemon(path, "--clock", "external").ready()
    score = await play(path, broker.url, conditions)
    assert (score.problems(), score.done + score.cancelled) == ([], 48)
    local = simulate(read_scenario(path), "alns", conditions)
    assert (score.crane_moves_per_hour, score.empty_kwh) == approx(
        (local.crane_moves_per_hour, local.empty_kwh)
    )


async def test_faults_over_mqtt_are_the_faults_in_process(broker, start_daemon, tmp_path):
    call, path = generate_call(ShiftSpec(cranes=1, vehicles=4), 5), tmp_path / "call.json"
    full = tuple(replace(vehicle, soc=1.0) for vehicle in call.problem.vehicles)
    call = replace(call, problem=replace(call.problem, vehicles=full))
    write_scenario(path, replace(call, dispatch=DispatchSettings(search_iterations=20)))
    kinds = ("failing", "overfull-soc", "future-report", "reused-id")
    conditions = ShiftConditions(seed=3, misbehaving=0.5, faults=kinds)
    await start_daemon(path, "--clock", "external").ready()
    score = await play(path, broker.url, conditions)
    assert (score.problems(), score.alerts["vehicle_suspended"] > 0) == ([], True)
    assert {fault.split()[1] for fault in score.faults} == set(kinds[:3])
    local = simulate(read_scenario(path), "alns", conditions)
    assert (score.alerts, score.in_vain) == (local.alerts, local.in_vain)
    assert score.avoidable == approx(local.avoidable)


async def test_a_shift_outlasts_a_killed_daemon_and_a_killed_broker(broker, start_daemon, shift_file):
    daemon = await start_daemon(shift_file, "--clock", "external").ready()
    victims = [daemon, broker]

    def strike(terminal):
        if victims and terminal.score.done >= 8 / len(victims) - 1:
            victim = victims.pop()
            victim.kill()
            victim.start()

    score = await play(shift_file, broker.url, ShiftConditions(noise=0.15), watch=strike)
    assert (victims, score.problems(), score.done) == ([], [], score.tasks)


async def test_in_real_time_a_fleet_with_no_tasks_carries_what_is_submitted(broker, probe, start_daemon):
    fleet = [{"id": "AGV1", "location": "QC1", "soc": 0.9}]
    daemon = start_daemon(SMALL_TERMINAL | {"vehicles": fleet, "fleet": {"speed_loaded_mps": 200}})
    flags = ("simulate", daemon.config, "--broker", broker.url, "--clock", "wall")
    await daemon.ready()
    simulator = await start(*COMMAND, *flags)
    try:
        now = (await probe.expect("vehicles/AGV1/state"))["time"]
        task = {"id": "T1", "from": "QC1", "to": "B1", "earliest": now, "latest": now + 60}
        probe.send("tasks", task | {"pickup_s": 0.2, "drop_s": 0.2})
        await probe.expect("tasks/T1/status", status="done")
    finally:
        simulator.send_signal(signal.SIGINT)
        output, errors = await simulator.communicate()
    assert simulator.returncode == 0, errors
    assert b"1 of 1" in output

    with pytest.raises(InputError, match="start it with --clock external"):
        await play(daemon.config, broker.url)


async def test_in_real_time_a_shift_is_moved_to_the_present(broker, probe, start_daemon, cli):
    task = {"id": "T1", "from": "QC1", "to": "QC1", "earliest": 1, "latest": 60, "pickup_s": 0, "drop_s": 0}
    fleet = [{"id": "AGV1", "location": "QC1", "soc": 0.9}]
    daemon = await start_daemon(SMALL_TERMINAL | {"vehicles": fleet, "tasks": [task]}).ready()
    began = time.time()
    result = await asyncio.to_thread(
        cli, "simulate", daemon.config, "--broker", broker.url, "--clock", "wall"
    )
    assert (result.code, "1 of 1" in result.out) == (0, True), result.err
    assert (await probe.expect("tasks/T1/status", status="done"))["time"] >= began + 1


async def test_a_broker_or_a_daemon_that_is_not_there_is_named(broker, shift_file, monkeypatch):
    for patience in ("CONNECT_TIMEOUT_S", "ANSWER_TIMEOUT_S", "RESEND_S"):
        monkeypatch.setattr(remote, patience, 0.1)
    with pytest.raises(InputError, match="cannot use the broker"):
        await play(shift_file, f"mqtt://127.0.0.1:{free_port()}")
    with pytest.raises(InputError, match="no dispatcher answered"):
        await play(shift_file, broker.url)


async def test_the_example_of_another_simulator_gets_its_tasks_done(broker, start_daemon):
    daemon = await start_daemon(ROOT / "examples" / "external_clock.toml", "--clock", "external").ready()
    example = await start(sys.executable, "examples/external_clock.py", "127.0.0.1", str(broker.port))
    output, errors = await example.communicate()
    assert example.returncode == 0, errors
    assert output.count(b" done ") == await daemon.metric("agv_moves_total") == 6
