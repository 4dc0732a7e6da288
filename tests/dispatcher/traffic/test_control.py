import math
import random
from dataclasses import replace

import pytest

from dispatcher.state.effects import Release
from dispatcher.state.events import LaneReported, Override
from solver import Energy, Task
from solver.routing.guarantee import coverage
from solver.routing.network import network_of
from tests.dispatcher.harness import START, Harness
from tests.dispatcher.traffic.lane_fleet import LaneFleet
from tests.support.lane_sites import corridor, lane_site, two_roads
from tests.support.random_lanes import random_nodes, random_site


def move(name="T1", origin="B1", destination="Q1", seq=None):
    if seq is None:
        return Task(name, origin, destination, START, START + 60, 1000, 5, 5)
    crane = origin if origin[0] == "Q" else destination
    return Task(name, origin, destination, -math.inf, math.inf, 1000, 5, 5, queue=crane, seq=seq)


def pinned(fleet, **tasks):
    for vehicle, task in tasks.items():
        fleet.offer(task)
        fleet.handle(Override(action="pin", task_id=task.id, vehicle=vehicle))


def set_lane(fleet, origin, destination, *, is_open):
    fleet.handle(LaneReported(origin=origin, destination=destination, time=fleet.now, open=is_open))


def alerts(fleet):
    return {alert.subject: alert.reason for alert in fleet.core.alerts() if alert.kind == "traffic_blocked"}


@pytest.mark.parametrize(("ahead_m", "released"), [(0, "B1 S"), (10, "B1 S U1"), (50, "B1 S U1 U2")])
def test_on_a_free_road_enough_is_released_that_a_vehicle_never_waits(ahead_m, released):
    site = two_roads()
    fleet = LaneFleet(replace(site, traffic=replace(site.traffic, release_ahead_m=ahead_m)), ["B1"])
    fleet.offer(move())
    assert fleet.finish(80)
    first = next(effect for effect in fleet.effects if isinstance(effect, Release))
    assert (first.first, " ".join(first.nodes)) == (0, released)
    assert fleet.waited_s["V1"] == 0


def test_an_idle_vehicle_leaves_a_dead_end_that_another_needs():
    fleet = LaneFleet(corridor(), ["C2", "Q1"])
    pinned(fleet, V1=move(origin="Q1", destination="B1"))
    assert fleet.finish(300)
    assert fleet.fleet["V2"].node in ("B2", "B3") and fleet.fleet["V2"].command is None


def test_two_vehicles_that_want_each_others_places_change_places():
    fleet = LaneFleet(corridor(), ["B1", "Q1"])
    pinned(fleet, V1=move("T1", "B1", "Q1"), V2=move("T2", "Q1", "B1"))
    assert fleet.finish(200) and not fleet.alerts()


def test_a_near_vehicle_is_served_before_one_that_was_promised_the_place_and_is_still_far_away():
    points = {"B1": (-600, 0), "A": (-400, 0), "C": (-200, 0), "J": (0, 0), "B2": (0, 30), "Q1": (30, 0)}
    fleet = LaneFleet(lane_site(points | {"B3": (60, 0)}, "B1-A-C-J-Q1-B3 B2-J", {"B3": 3}), ["B1", "B2"])
    pinned(fleet, V1=move("far", "Q1", "B3"))
    fleet.run(5)
    pinned(fleet, V2=move("near", "Q1", "B3"))
    assert fleet.run(60, until=lambda: fleet.record("near").status == "done")
    assert fleet.finish(300) and fleet.waited_s["V1"] == 0


def test_a_vehicle_follows_one_whose_stop_lies_on_its_way_instead_of_waiting_at_the_start():
    fleet = LaneFleet(two_roads(), ["S", "B2"])
    pinned(fleet, V1=replace(move("T1", "Q1", "B1"), pickup_s=60), V2=move("T2", "Q1", "B2"))
    fleet.run(85)
    assert fleet.fleet["V1"].node == "Q1" and fleet.fleet["V2"].node in ("E", "L2")


def test_an_idle_vehicle_moves_off_a_through_lane_and_then_stays():
    fleet = LaneFleet(two_roads(B1=2), ["U1"])
    fleet.run(200)
    assert fleet.fleet["V1"].node == "B1"
    visited = len(fleet.fleet["V1"].visited)
    fleet.run(100)
    assert len(fleet.fleet["V1"].visited) == visited


def test_positions_at_a_crane_go_out_in_crane_order_and_the_later_load_waits_aside():
    fleet = LaneFleet(two_roads(), ["B1", "B2"], by_rule=False)
    pinned(fleet, V1=move("second", "B1", seq=2), V2=replace(move("first", "B2", seq=1), pickup_s=40))
    assert fleet.run(100, until=lambda: "are for earlier tasks" in (fleet.core.why_held_up("V1") or ""))
    assert fleet.fleet["V1"].node in ("B1", "L1", "L2")
    assert fleet.finish(300)
    assert fleet.passed == ["first", "second"] and fleet.fleet["V1"].visited.count("Q1") == 1


@pytest.mark.parametrize("status", ["fault", "manual", "offline", "stuck"])
def test_an_immobile_vehicle_keeps_its_nodes_and_the_others_go_round(status):
    site = two_roads(Q1=2)
    fleet = LaneFleet(replace(site, traffic=replace(site.traffic, release_ahead_m=0)), ["B1", "B2"])
    pinned(fleet, V1=move())
    fleet.run(60, until=lambda: fleet.fleet["V1"].node == "U1")
    fleet.fleet["V1"].is_stuck = True
    if status != "stuck":
        fleet.set_status("V1", status)
    held = fleet.core.state.vehicles["V1"].way.nodes
    pinned(fleet, V2=move("T2", "B2"))
    assert fleet.run(200, until=lambda: fleet.record("T2").status == "done")
    assert "L1" in fleet.fleet["V2"].visited
    assert fleet.core.state.vehicles["V1"].way.nodes == held == ("U1", "U2")


def test_a_closed_lane_reroutes_what_is_not_released_and_spares_what_is():
    fleet = LaneFleet(two_roads(), ["R2"])
    fleet.offer(move(origin="Q1", destination="B1"))
    fleet.run(2)
    assert "U2" in fleet.core.state.traffic.ways["V1"].nodes
    released = fleet.core.state.vehicles["V1"].way.nodes
    set_lane(fleet, "U1", "U2", is_open=False)
    set_lane(fleet, *released[1:3], is_open=False)
    assert fleet.run(150, until=lambda: fleet.record().status == "loaded")
    assert fleet.fleet["V1"].visited == [*released[1:], "L1", "L2", "E", "Q1"]


def test_a_wait_that_cannot_be_resolved_names_who_blocks_whom_and_ends_with_its_cause():
    fleet = LaneFleet(corridor(), ["B1", "C2"])
    fleet.set_status("V2", "fault")
    fleet.offer(move(), replace(move("T2", "B2"), earliest=START + 100, latest=START + 200))
    fleet.run(130)
    assert alerts(fleet) == {
        "V1": "V1 has no way to Q1: V2 stands at C2, since its status is fault",
        "V2": "V2 stands at C2, since its status is fault; cut off: Q1",
    }
    assert fleet.record("T2").status == "accepted" and "no way" in fleet.core.why_waiting("T2")
    assert sum(fleet.core.state.traffic.lost_s.values()) > 100
    fleet.set_status("V2", "ready")
    assert fleet.finish(500) and not alerts(fleet)
    assert not fleet.alerts() & {("vehicle_stalled", "V1"), ("vehicle_suspended", "V1")}


def test_a_closed_lane_is_named_too():
    fleet = LaneFleet(corridor(), ["B1"])
    fleet.offer(move())
    fleet.run(3)
    set_lane(fleet, "C2", "Q1", is_open=False)
    fleet.fleet["V1"].is_cancelled = False
    fleet.answer(fleet.fleet["V1"].command, "loaded")
    fleet.fleet["V1"].progress = "loaded"
    fleet.run(80)
    assert alerts(fleet) == {"V1": "V1 has no way to Q1: the lane from C2 to Q1 is closed"}


def test_an_idle_vehicle_that_does_not_make_room_is_named_and_retiring_it_frees_its_nodes():
    fleet = LaneFleet(corridor(), ["B1", "Q1"])
    fleet.fleet["V2"].is_stuck = True
    pinned(fleet, V1=move())
    fleet.run(130)
    assert alerts(fleet)["V2"].startswith(
        "V2 stands at Q1 and holds C2, C1, since it does not drive on to C2"
    )
    fleet.handle(Override(action="retire", vehicle="V2"))
    del fleet.fleet["V2"]
    assert fleet.finish(200)


def test_a_withdrawn_vehicle_is_not_moved():
    fleet = LaneFleet(two_roads(), ["B1", "U1"])
    fleet.handle(Override(action="withdraw", vehicle="V2"))
    fleet.offer(move())
    assert fleet.finish(120) and not fleet.fleet["V2"].visited


def test_a_vehicle_that_is_withdrawn_with_a_load_leaves_the_crane_afterwards_and_then_stays():
    fleet = LaneFleet(two_roads(), ["B1"])
    fleet.offer(move())
    fleet.run(20)
    fleet.handle(Override(action="withdraw", vehicle="V1"))
    fleet.run(300)
    assert fleet.record().status == "done" and fleet.fleet["V1"].node != "Q1"
    assert fleet.core.state.traffic.ways["V1"].goal.purpose == "immobile" and not alerts(fleet)


@pytest.mark.parametrize("is_served", [True, False])
def test_a_long_wait_raises_an_alert_only_if_the_queue_does_not_move(is_served):
    fleet = LaneFleet(two_roads(), ["Q1", "B1"])
    pinned(fleet, V1=replace(move("T1", "Q1", "B2"), pickup_s=500 if is_served else 5), V2=move("T2"))
    fleet.fleet["V1"].is_stuck = not is_served
    fleet.run(450)
    assert alerts(fleet) == (
        {} if is_served else {"V2": "V2 has no way to Q1: V1 is in the way at Q1, where its command needs it"}
    )


def charging_site(site, **chargers):
    places = tuple(replace(place, chargers=chargers.get(place.id, 0)) for place in site.terminal.locations)
    return replace(
        site, terminal=replace(site.terminal, locations=places), energy=Energy(mode="charge", reserve=0.1)
    )


def test_vehicles_that_only_top_up_do_not_push_each_other_round_a_ring():
    points = {"B1": (0, 0), "B2": (30, 0), "B3": (60, 0), "Q1": (60, 30), "A": (30, 30), "C": (0, 30)}
    fleet = LaneFleet(charging_site(lane_site(points, "B1>B2>B3>Q1>A>C>B1"), B1=1, B2=1), ["B1", "B3", "Q1"])
    for vehicle in fleet.fleet.values():
        vehicle.soc = 0.3
    fleet.run(900)
    charging = [vehicle.node for vehicle in fleet.fleet.values() if vehicle.target == vehicle.node]
    assert sorted(charging) == ["B1", "B2"]
    assert max(len(vehicle.visited) for vehicle in fleet.fleet.values()) <= len(points)


def test_the_emptiest_vehicle_gets_the_only_charger():
    harness = Harness(charging_site(corridor(), B1=1))
    harness.report("V1", location="B2", node="B2", soc=0.18)
    harness.report("V2", location="B3", node="B3", soc=0.08)
    assert [(command.vehicle, command.type) for command in harness.tick()] == [("V2", "charge")]


def test_an_idle_vehicle_that_is_all_but_flat_is_not_moved_and_is_named():
    fleet = LaneFleet(corridor(), ["B1"])
    fleet.report("V2", location="Q1", node="Q1", soc=0.02)
    pinned(fleet, V1=move())
    for _ in range(7):
        fleet.report("V2")
        fleet.run(60)
    assert alerts(fleet) == {
        "V1": "V1 has no way to Q1: V2 is in the way at Q1, and has too little charge to be moved"
    }


def test_a_load_from_before_a_lost_store_is_named_at_once():
    harness = Harness(two_roads())
    harness.report("V1", location="B1", node="S", command_id="V1-7", command_status="loaded")
    harness.tick()
    assert [alert.reason for alert in harness.core.alerts()] == [
        "V1 has a load for command V1-7, whose destination is not known"
    ]


def test_vehicles_that_start_on_top_of_each_other_get_apart():
    fleet = LaneFleet(two_roads(), ["B1"] * 3)
    fleet.offer(*(move(f"T{number}") for number in range(3)))
    assert fleet.finish(600)


def test_the_planner_learns_of_congestion_and_not_of_slow_vehicles():
    points = {"B1": (0, 0), "A": (60, 0), "C": (120, 0), "Q1": (180, 0), "D": (90, 60)}
    fleet = LaneFleet(lane_site(points, "B1>A>C>Q1>D>B1", {"B1": 6, "Q1": 6}), ["B1"] * 5)
    fleet.offer(*(move(f"T{number}") for number in range(10)))
    assert fleet.finish()
    assert fleet.core.corrections().pace == pytest.approx(1, abs=0.05)
    assert fleet.core._context.physics.travel_time_factor > 1.3


def _disturb(fleet, rng):
    name, lane, seconds = (
        rng.choice(list(fleet.fleet)),
        rng.choice(fleet.site.terminal.lanes),
        rng.randint(5, 90),
    )
    match rng.choice(["fault", "offline", "lane", "restart"]):
        case "lane":
            set_lane(fleet, lane.origin, lane.destination, is_open=False)
            fleet.run(seconds)
            set_lane(fleet, lane.origin, lane.destination, is_open=True)
        case "restart":
            fleet.restart()
        case status:
            fleet.set_status(name, status)
            fleet.run(seconds)
            fleet.set_status(name, "ready")


@pytest.mark.parametrize("seed", range(6))
def test_no_conflict_and_no_deadlock_on_random_lanes_with_faults_and_restarts(seed):
    site, rng = random_site(seed), random.Random(seed)
    network = network_of(site)
    starts = random_nodes(rng, network, min(6, coverage(network).most_vehicles))
    fleet = LaneFleet(site, [network.names[node] for node in starts], seed=seed, loss=0.1, noise=0.4)
    places = [place.id for place in site.terminal.locations]
    fleet.offer(*(move(f"T{number}", *rng.sample(places, 2)) for number in range(8)))
    for _ in range(3):
        fleet.run(rng.randint(10, 40))
        _disturb(fleet, rng)
    assert fleet.finish()
