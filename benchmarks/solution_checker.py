#!/usr/bin/env python3
"""Replay a plan under the rules of model.md and print its cost, or the rule it breaks.

Usage: solution_checker.py INSTANCE.json PLAN.json
Standard library only, and independent of the product: it is the second opinion.
"""

from __future__ import annotations

import heapq
import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

EPS = 1e-6
Json = dict[str, Any]


class BrokenRule(Exception):
    """The plan is not allowed by the model."""


class Physics:
    """Distances, times and energies of one vehicle type."""

    def __init__(self, instance: Json, type_name: str | None = None) -> None:
        terminal = instance["terminal"]
        self.places = {p["id"]: p for p in terminal["locations"]}
        self.index = {name: i for i, name in enumerate(self.places)}
        self.matrix = terminal.get("distance_m")
        fleet = instance["fleet"]
        self.fleet = fleet | fleet["types"][type_name] if type_name else fleet
        self.capacity = self.fleet["battery_kwh"]
        self.stations = [name for name, p in self.places.items() if p["kind"] == "swap"]

    def metres(self, a: str, b: str) -> float:
        if self.matrix is not None:
            return self.matrix[self.index[a]][self.index[b]]
        p, q = self.places[a], self.places[b]
        return abs(p["x"] - q["x"]) + abs(p["y"] - q["y"])

    def speed(self, load_kg: float | None) -> float:
        return self.fleet["speed_empty_mps" if load_kg is None else "speed_loaded_mps"]

    def seconds(self, a: str, b: str, load_kg: float | None = None) -> float:
        return self.metres(a, b) / self.speed(load_kg)

    def kwh(self, a: str, b: str, load_kg: float | None = None) -> float:
        f = self.fleet
        newtons = f["alpha"] * (f["mass_kg"] + (load_kg or 0)) + f["beta"] * self.speed(load_kg) ** 2
        return f["motor_factor"] * f["discharge_factor"] * newtons * self.metres(a, b) / 3.6e6

    def kwh_to_station(self, a: str) -> float:
        return min((self.kwh(a, s) for s in self.stations), default=0.0)


@dataclass
class Vehicle:
    name: str
    place: str
    kwh: float
    clock: float
    stops: list[str]
    physics: Physics
    done: int = 0


class Replay:
    """Drives every route in time order, so that swap bays serve first come, first served."""

    def __init__(self, instance: Json) -> None:
        self.instance = instance
        self.physics = Physics(instance)
        self.rules = instance["energy"]
        self.tasks = {t["id"]: t for t in instance["tasks"]}
        self.totals = {"empty_kwh": 0.0, "loaded_kwh": 0.0, "charged_kwh": 0.0, "delay_s": 0.0, "swaps": 0}
        self.bays = {
            s: [-math.inf] * (self.physics.places[s].get("bays") or 0) for s in self.physics.stations
        }

    def charged(self, ph: Physics, place: str, kwh: float, seconds: float) -> float:
        if self.rules["mode"] != "hybrid" or self.physics.places[place]["kind"] != "yard":
            return kwh
        offered = (ph.places[place].get("charge_kw") or self.rules["charge_kw"]) * seconds / 3600
        knee = ph.fleet.get("taper_above", 1) * ph.capacity
        if kwh + offered <= knee or knee >= ph.capacity:
            return min(ph.capacity, kwh + offered)
        # Above the knee, the power is in proportion to what is missing to `top`, which lies beyond full.
        start, top = max(kwh, knee), knee + 1.25 * (ph.capacity - knee)
        return min(ph.capacity, top - (top - start) * math.exp((start - kwh - offered) / (top - knee)))

    def outcome(self, v: Vehicle, task: Json) -> tuple[float, float, float]:
        """Start time, charge on finishing, and the lowest charge on the way."""
        ph, a, b = v.physics, task["from"], task["to"]
        arrival = v.clock + ph.seconds(v.place, a)
        start = max(arrival, task["earliest"])
        kwh, wait_there = v.kwh, start - arrival
        if self.rules.get("charge_before_leaving") and ph.places[a]["kind"] != "yard":
            kwh = self.charged(ph, v.place, kwh, wait_there)
        kwh -= ph.kwh(v.place, a)
        lowest = kwh
        kwh = self.charged(ph, a, kwh, wait_there + task["pickup_s"]) - ph.kwh(a, b, task["weight_kg"])
        return start, self.charged(ph, b, kwh, task["drop_s"]), min(lowest, kwh)

    def completes(self, v: Vehicle, task: Json) -> bool:
        _, after, lowest = self.outcome(v, task)
        reserve = self.rules["reserve"] * v.physics.capacity
        return min(lowest, after - v.physics.kwh_to_station(task["to"])) >= reserve - EPS

    def must_swap(self, v: Vehicle, task: Json) -> bool:
        spare = v.kwh - v.physics.kwh_to_station(v.place)
        swaps = bool(v.physics.stations) and v.physics.fleet.get("can_swap", True)
        low = swaps and spare <= self.rules["must_swap_below"] * v.physics.capacity
        return low or not self.completes(v, task)

    def carry(self, v: Vehicle, task: Json) -> None:
        if task["weight_kg"] > (v.physics.fleet.get("max_load_kg") or math.inf):
            raise BrokenRule(f"{task['id']} is too heavy for {v.name}")
        if self.must_swap(v, task):
            raise BrokenRule(f"{v.name} has too little charge ({v.kwh:.1f} kWh) to take {task['id']}")
        ph, a, b = v.physics, task["from"], task["to"]
        start, after, _ = self.outcome(v, task)
        empty, loaded = ph.kwh(v.place, a), ph.kwh(a, b, task["weight_kg"])
        self.totals["empty_kwh"] += empty
        self.totals["loaded_kwh"] += loaded
        self.totals["charged_kwh"] += after - v.kwh + empty + loaded
        self.totals["delay_s"] += max(0.0, start - task["latest"])
        v.clock = start + task["pickup_s"] + ph.seconds(a, b, task["weight_kg"]) + task["drop_s"]
        v.place, v.kwh = b, after

    def drive_to_station(self, v: Vehicle, station: str) -> None:
        empty = v.physics.kwh(v.place, station)
        following = self.tasks.get(v.stops[v.done + 1]) if v.done + 1 < len(v.stops) else None
        required = following is not None and self.must_swap(v, following)
        if not v.physics.fleet.get("can_swap", True):
            raise BrokenRule(f"{v.name} cannot swap")
        if v.kwh - empty < -EPS:
            raise BrokenRule(f"{v.name} cannot reach {station}")
        if not required and v.kwh - empty > self.rules["may_swap_below"] * v.physics.capacity + EPS:
            raise BrokenRule(f"{v.name} is too full to swap at {station}")
        self.totals["empty_kwh"] += empty
        v.clock += v.physics.seconds(v.place, station)
        v.place, v.kwh = station, v.kwh - empty

    def swap(self, v: Vehicle) -> None:
        bays = self.bays[v.place]
        if bays:
            v.clock = max(v.clock, heapq.heappop(bays))
            heapq.heappush(bays, v.clock + self.rules["swap_s"])
        v.clock += self.rules["swap_s"]
        v.kwh = v.physics.capacity
        v.done += 1
        self.totals["swaps"] += 1

    def advance(self, v: Vehicle) -> bool:
        """Run v until it stands at a swap station (True) or its route ends (False)."""
        while v.done < len(v.stops):
            stop = v.stops[v.done]
            if stop not in self.tasks:
                self.drive_to_station(v, stop)
                return True
            self.carry(v, self.tasks[stop])
            v.done += 1
        return False

    def run(self, routes: dict[str, list[str]]) -> Json:
        served = sorted(s for stops in routes.values() for s in stops if s not in self.bays)
        if served != sorted(self.tasks):
            raise BrokenRule("the routes do not hold every task exactly once")
        fleet = []
        for v in self.instance["vehicles"]:
            ph = Physics(self.instance, v.get("type"))
            kwh = v["soc"] * ph.capacity
            fleet.append(Vehicle(v["id"], v["location"], kwh, v.get("ready", 0), routes.get(v["id"], []), ph))
        if unknown := set(routes) - {v.name for v in fleet}:
            raise BrokenRule(f"unknown vehicles: {sorted(unknown)}")
        queue = sorted((v.clock, k) for k, v in enumerate(fleet) if self.advance(v))
        while queue:
            _, k = heapq.heappop(queue)
            self.swap(fleet[k])
            if self.advance(fleet[k]):
                heapq.heappush(queue, (fleet[k].clock, k))
        t, prices = self.totals, self.instance["costs"]
        avoidable = prices["energy_per_kwh"] * t["empty_kwh"] + prices["delay_per_s"] * t["delay_s"]
        avoidable += prices.get("per_swap", 0) * t["swaps"]
        return {"total": avoidable + prices["energy_per_kwh"] * t["loaded_kwh"], "avoidable": avoidable, **t}


def judge(instance: Json, plan: Json) -> Json:
    return Replay(instance).run(plan["routes"])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with (
        Path(sys.argv[1]).open(encoding="utf-8") as instance_file,
        Path(sys.argv[2]).open(encoding="utf-8") as plan_file,
    ):
        try:
            print(json.dumps(judge(json.load(instance_file), json.load(plan_file))))
        except BrokenRule as error:
            sys.exit(f"not allowed: {error}")
