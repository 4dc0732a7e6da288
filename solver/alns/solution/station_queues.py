"""The queues at the energy stations: who is booked, and what one more vehicle would wait and cause."""

import math
from typing import NamedTuple

from solver.alns.solution.problem_data import ProblemData
from solver.alns.solution.resources import serve_recharge
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import Floats, Table, Unsigned


class Booking:
    """A swap or a charge that a route makes."""

    station: Unsigned
    vehicle: int
    ordinal: int  # how many recharges the vehicle makes before this one
    arrival: float
    seconds: float
    due: float  # a later start costs `price` a second
    price: float


class QueueStatus:
    """How many bookings there are, and whether any has changed."""

    booked: int
    changed: bool  # since all routes with recharges were last timed


class Queues(NamedTuple):
    """The bookings of all stations."""

    status: QueueStatus
    bookings: Table[Booking]  # in order of service
    slots: Floats  # scratch copy of `ProblemData.slots`


class StationRequest(NamedTuple):
    """A vehicle's arrival at a station, to be priced or booked."""

    station: int
    vehicle: int
    ordinal: int
    arrival: float
    seconds: float


@inlined
def _is_ahead(booking: Booking, request: StationRequest) -> bool:
    if booking.arrival == request.arrival:
        return booking.vehicle <= request.vehicle
    return booking.arrival < request.arrival


@kernel
def _replay(data: ProblemData, queues: Queues, request: StationRequest, joins: bool) -> tuple[float, float]:
    """Serves a queue with or without the request. Returns its start, and the delay cost behind it."""
    station = data.energy_stations[request.station]
    shares_power = station.power_slots > 0  # then the other stations' bookings count too
    first, end = station.first_slot, station.first_slot + station.bays + station.batteries
    for slot in range(0 if shares_power else first, len(data.slots) if shares_power else end):
        queues.slots[slot] = data.slots[slot]
    start, delay_cost = math.inf, 0.0
    for index in range(queues.status.booked):
        booking = queues.bookings[index]
        superseded = booking.vehicle == request.vehicle and booking.ordinal >= request.ordinal
        if (booking.station != request.station and not shares_power) or superseded:
            continue
        behind = not _is_ahead(booking, request)
        if behind and joins:
            start, joins = serve_recharge(queues.slots, station, request.seconds, request.arrival), False
        served = serve_recharge(
            queues.slots, data.energy_stations[booking.station], booking.seconds, booking.arrival
        )
        if behind:
            delay_cost += booking.price * max(0.0, served - booking.due)
    if joins:
        start = serve_recharge(queues.slots, station, request.seconds, request.arrival)
    return start, delay_cost


@inlined
def estimate_wait(data: ProblemData, queues: Queues, request: StationRequest) -> tuple[float, float]:
    """When a recharge would start, and its queue externality: about what it would cost other vehicles."""
    start, delay_cost = _replay(data, queues, request, True)
    if delay_cost > 0:
        delay_cost = max(0.0, delay_cost - _replay(data, queues, request, False)[1])
    return start, delay_cost


@kernel
def _cancel(queues: Queues, index: int) -> None:
    queues.status.booked -= 1
    queues.status.changed = True
    for later in range(index, queues.status.booked):
        queues.bookings[later] = queues.bookings[later + 1]


@kernel
def cancel_from(queues: Queues, vehicle: int, ordinal: int) -> None:
    """Cancels a vehicle's bookings from this ordinal on."""
    for index in range(queues.status.booked - 1, -1, -1):
        if queues.bookings[index].vehicle == vehicle and queues.bookings[index].ordinal >= ordinal:
            _cancel(queues, index)


@kernel
def book(queues: Queues, request: StationRequest, due: float, price: float) -> None:
    """Enters a recharge, in place of the one that the vehicle had under the same ordinal."""
    for index in range(queues.status.booked):
        booking = queues.bookings[index]
        if booking.vehicle == request.vehicle and booking.ordinal == request.ordinal:
            is_same_visit = booking.station == request.station and booking.arrival == request.arrival
            if is_same_visit and booking.seconds == request.seconds:
                booking.due, booking.price = due, price
                return
            _cancel(queues, index)
            break
    index = queues.status.booked
    while index > 0 and not _is_ahead(queues.bookings[index - 1], request):
        queues.bookings[index] = queues.bookings[index - 1]
        index -= 1
    booking = queues.bookings[index]
    booking.station, booking.vehicle, booking.ordinal, booking.arrival, booking.seconds = request
    booking.due, booking.price = due, price
    queues.status.booked += 1
    queues.status.changed = True
