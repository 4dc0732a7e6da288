"""The queues at the swap stations: who is booked, and what one more vehicle would wait and cause."""

import math
from typing import NamedTuple

from solver.alns.solution.problem_data import ProblemData
from solver.alns.solution.resources import serve_recharge
from solver.compiled.jit import inlined, kernel
from solver.compiled.tables import Floats, Table


class Booking:
    """A swap that a route makes."""

    station: int
    vehicle: int
    ordinal: int  # how many recharges the vehicle makes before this one
    arrival: float
    due: float  # a later start costs `price` a second
    price: float


class QueueStatus:
    """How many bookings there are, and whether any has changed."""

    booked: int
    changed: bool  # since all routes with swaps were last timed


class Queues(NamedTuple):
    """The bookings of all stations."""

    status: QueueStatus
    bookings: Table[Booking]  # in order of service
    slots: Floats  # scratch copy of `ProblemData.slots`


class SwapRequest(NamedTuple):
    """A vehicle's arrival at a station, to be priced or booked."""

    station: int
    vehicle: int
    ordinal: int
    arrival: float


@inlined
def _is_ahead(booking: Booking, request: SwapRequest) -> bool:
    if booking.arrival == request.arrival:
        return booking.vehicle <= request.vehicle
    return booking.arrival < request.arrival


@kernel
def _replay(data: ProblemData, queues: Queues, request: SwapRequest, joins: bool) -> tuple[float, float]:
    """Serves a queue with or without the request. Returns its start, and the delay cost behind it."""
    station, swap_s = data.energy_stations[request.station], data.rules.swap_s
    for slot in range(station.first_slot, station.first_slot + station.bays + station.batteries):
        queues.slots[slot] = data.slots[slot]
    start, delay_cost = math.inf, 0.0
    for index in range(queues.status.booked):
        booking = queues.bookings[index]
        superseded = booking.vehicle == request.vehicle and booking.ordinal >= request.ordinal
        if booking.station != request.station or superseded:
            continue
        behind = not _is_ahead(booking, request)
        if behind and joins:
            start, joins = serve_recharge(queues.slots, station, swap_s, request.arrival), False
        served = serve_recharge(queues.slots, station, swap_s, booking.arrival)
        if behind:
            delay_cost += booking.price * max(0.0, served - booking.due)
    if joins:
        start = serve_recharge(queues.slots, station, swap_s, request.arrival)
    return start, delay_cost


@inlined
def estimate_wait(data: ProblemData, queues: Queues, request: SwapRequest) -> tuple[float, float]:
    """When a swap would start, and its queue externality: about what it would cost other vehicles."""
    if not data.rules.queued:
        return request.arrival, 0.0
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
def book(queues: Queues, request: SwapRequest, due: float, price: float) -> None:
    """Enters a swap, in place of the one that the vehicle had under the same ordinal."""
    for index in range(queues.status.booked):
        booking = queues.bookings[index]
        if booking.vehicle == request.vehicle and booking.ordinal == request.ordinal:
            if booking.station == request.station and booking.arrival == request.arrival:
                booking.due, booking.price = due, price
                return
            _cancel(queues, index)
            break
    index = queues.status.booked
    while index > 0 and not _is_ahead(queues.bookings[index - 1], request):
        queues.bookings[index] = queues.bookings[index - 1]
        index -= 1
    booking = queues.bookings[index]
    booking.station, booking.vehicle, booking.ordinal, booking.arrival = request
    booking.due, booking.price = due, price
    queues.status.booked += 1
    queues.status.changed = True
