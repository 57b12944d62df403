"""This module turns the operating rules of an instance into arrays of its Network."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats
from darpmip.problem.checker import LOAD_TOLERANCE
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Stop

PRIORITY_DIGITS = 9  # Priorities are rounded to this many digits of the largest one.


def load_tables(instance: Instance) -> tuple[Floats, Floats]:
    """Return the demand by request and unit, and the room by vehicle, layout and unit.

    A *unit* is a kind of load, such as seats or wheelchairs. A *layout* is one way to arrange a
    vehicle's places. A vehicle with fewer layouts than others repeats its own.

    If any request is private, an artificial kind of load is added: every vehicle has as much room
    for it as there are requests, a private request takes all of that, and any other takes 1.
    """
    requests, vehicles = instance.requests, instance.vehicles
    units = sorted({unit for request in requests for unit in request.load}) or ["seats"]
    layout_count = max((len(vehicle.layouts) for vehicle in vehicles), default=1)
    demand = _by_unit([request.load for request in requests], units)
    rooms = [
        layout for vehicle in vehicles for layout in (vehicle.layouts * layout_count)[:layout_count]
    ]
    layouts = _by_unit(rooms, units)
    if layout_count > 1:
        # Huge capacities are capped, so that differences between layouts lose no digits.
        layouts = np.minimum(layouts, demand.sum(axis=0))
    if any(private := [request.private for request in requests]):
        demand = np.column_stack([demand, np.where(private, len(requests), 1)])
        layouts = np.column_stack([layouts, np.full(len(layouts), len(requests))])
    return demand, layouts.reshape(len(vehicles), layout_count, demand.shape[1])


def max_riders(demand: Floats, layouts: Floats) -> int:
    """Return an upper bound on the number of requests that can be in one vehicle together.

    The arguments are the results of `load_tables`.
    """
    # The sum of all units serves as an extra unit, which limits riders who need different ones.
    demand = np.column_stack([demand, demand.sum(axis=1)])
    layouts = np.dstack([layouts, layouts.sum(axis=2)])
    room = layouts.max(axis=(0, 1), initial=0.0) * (1 + LOAD_TOLERANCE)
    fits = np.sort(demand, axis=0).cumsum(axis=0) <= room + len(room) * LOAD_TOLERANCE
    return int(fits.all(axis=1).sum())


def eligibility(instance: Instance) -> NDArray[np.bool_]:
    """Return, by vehicle and request, whether the vehicle may serve the request."""
    vehicles, requests = instance.vehicles, instance.requests
    requirements = [(request.needs, request.vehicles) for request in requests]
    if not any(needs or named is not None for needs, named in requirements):
        return np.broadcast_to(True, (len(vehicles), len(requests)))
    # Requests with the same requirements are tested only once, and only on the vehicles they name.
    examples = dict(zip(requirements, requests, strict=True))
    numbers = {vehicle.id: number for number, vehicle in enumerate(vehicles)}
    allowed = np.zeros((len(vehicles), len(examples)), np.bool_)
    for column, request in enumerate(examples.values()):
        names = numbers if request.vehicles is None else request.vehicles
        tested = [numbers[name] for name in names if name in numbers]
        allowed[tested, column] = [vehicles[number].may_serve(request) for number in tested]
    columns = {requirement: column for column, requirement in enumerate(examples)}
    return allowed.take([columns[requirement] for requirement in requirements], axis=1)


def whole_weights(instance: Instance) -> NDArray[np.int64]:
    """Return the priorities as the least whole numbers in their ratio, whose sums are exact.

    A request that may be outsourced has the weight 0.
    """
    priorities = np.array([0.0 if r.may_outsource else r.priority for r in instance.requests])
    largest = priorities.max(initial=0.0) or 1.0
    step = 10.0 ** (math.ceil(math.log10(largest)) - PRIORITY_DIGITS)
    weights = np.maximum(np.round(priorities / step), priorities > 0).astype(np.int64)
    return weights // max(np.gcd.reduce(weights), 1)


def booking_labels(instance: Instance) -> NDArray[np.int64]:
    """Return, for each request, the first request of its booking, or itself if it has none.

    A request that may be outsourced never comes first, since the others do not depend on it.
    """
    first: dict[str | None, int] = {}
    requests = list(enumerate(instance.requests))
    for number, request in requests:
        if request.booking and not request.may_outsource:
            first.setdefault(request.booking, number)
    return np.array([first.get(request.booking, number) for number, request in requests], np.int64)


def break_table(instance: Instance) -> Floats:
    """Return, by vehicle and break, the earliest start, the latest start and the duration.

    A break whose window never closes is never due, unless it has `within`. Such breaks pad the
    rows of the table.
    """
    count = max((len(vehicle.breaks) for vehicle in instance.vehicles), default=0)
    table = np.tile([0.0, np.inf, 0.0], (len(instance.vehicles), count, 1))
    for number, vehicle in enumerate(instance.vehicles):
        for index, break_ in enumerate(vehicle.breaks):
            if break_.window and break_.window[1] < NO_LIMIT:
                table[number, index] = *break_.window, break_.duration
            elif break_.within and break_.within < NO_LIMIT:
                table[number, index, 2] = break_.duration
    return table


def break_within_table(instance: Instance) -> Floats:
    """Return, by vehicle and break, the longest time from the start to it and from it to the end.

    On a day that is under way, a break may have a window as well as `within`. The window then
    stands for the first limit, since the route's true start is past.
    """
    count = max((len(vehicle.breaks) for vehicle in instance.vehicles), default=0)
    table = np.full((len(instance.vehicles), count, 2), np.inf)
    for number, vehicle in enumerate(instance.vehicles):
        for index, break_ in enumerate(vehicle.breaks):
            if break_.within and break_.within < NO_LIMIT:
                table[number, index] = np.inf if break_.window else break_.within, break_.within
    return table


def setups_agree_by_place(stops: Sequence[Stop]) -> bool:
    """Tell whether all stops at the same place have the same setup time.

    If they do not, the triangle inequality fails: a long setup is avoided by first visiting another
    stop at that place.
    """
    known: dict[object, float] = {}
    return all(known.setdefault(stop.at, stop.setup) == stop.setup for stop in stops)


def _by_unit(amounts: Sequence[dict[str, float]], units: Sequence[str]) -> Floats:
    table = [[amount.get(unit, 0.0) for unit in units] for amount in amounts]
    return np.array(table).reshape(len(amounts), len(units))
