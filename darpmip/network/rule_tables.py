"""The operating rules as the arrays of a `Network`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Stop

PRIORITY_DIGITS = 9


def load_tables(instance: Instance) -> tuple[Floats, Floats]:
    """The demand by request and unit, and the room by vehicle, layout and unit.

    Privacy is one more unit, the last: a private rider takes all of it, and anyone else a little.
    """
    requests, vehicles = instance.requests, instance.vehicles
    units = sorted({unit for request in requests for unit in request.load}) or ["seats"]
    count = max((len(vehicle.layouts) for vehicle in vehicles), default=1)
    demand = _by_unit([request.load for request in requests], units)
    rooms = [layout for vehicle in vehicles for layout in (vehicle.layouts * count)[:count]]
    layouts = _by_unit(rooms, units)
    if count > 1:  # so that the differences between layouts lose no digits
        layouts = np.minimum(layouts, demand.sum(axis=0))
    if any(private := [request.private for request in requests]):
        demand = np.column_stack([demand, np.where(private, len(requests), 1)])
        layouts = np.column_stack([layouts, np.full(len(layouts), len(requests))])
    return demand, layouts.reshape(len(vehicles), count, demand.shape[1])


def eligibility(instance: Instance) -> NDArray[np.bool_]:
    """By vehicle and request, whether the one may serve the other."""
    shape = len(instance.vehicles), len(instance.requests)
    demands = [(request.needs, request.vehicles) for request in instance.requests]
    if not any(needs or named is not None for needs, named in demands):
        return np.broadcast_to(True, shape)
    examples = dict(zip(demands, instance.requests, strict=True))
    columns = {key: [v.may_serve(r) for v in instance.vehicles] for key, r in examples.items()}
    return np.array([columns[key] for key in demands], np.bool_).reshape(shape[::-1]).T.copy()


def whole_weights(instance: Instance) -> NDArray[np.int64]:
    """The priorities as the least whole numbers in their ratio, so that sums compare exactly."""
    priorities = np.array([request.priority for request in instance.requests])
    largest = priorities.max() if len(priorities) else 1.0
    unit = 10.0 ** (math.ceil(math.log10(largest)) - PRIORITY_DIGITS)
    weights = np.maximum(np.round(priorities / unit), 1).astype(np.int64)
    return weights // max(np.gcd.reduce(weights), 1)


def booking_labels(instance: Instance) -> NDArray[np.int64]:
    """For each request, the first one of its booking."""
    first: dict[str | int, int] = {}
    requests = enumerate(instance.requests)
    return np.array([first.setdefault(each.booking or r, r) for r, each in requests], np.int64)


def break_table(instance: Instance) -> Floats:
    """When each break opens and closes, and how long it takes, by vehicle and break.

    One that never closes is never due, so such breaks fill the table up.
    """
    count = max((len(vehicle.breaks) for vehicle in instance.vehicles), default=0)
    table = np.tile([0.0, np.inf, 0.0], (len(instance.vehicles), count, 1))
    for k, vehicle in enumerate(instance.vehicles):
        for index, rest in enumerate(vehicle.breaks):
            if rest.window[1] < NO_LIMIT:
                table[k, index] = *rest.window, rest.duration
    return table


def setups_are_even(stops: Sequence[Stop]) -> bool:
    """If not, parking for one stop can shorten the way to another at the same place."""
    known: dict[object, float] = {}
    return all(known.setdefault(stop.at, stop.setup) == stop.setup for stop in stops)


def _by_unit(amounts: Sequence[dict[str, float]], units: Sequence[str]) -> Floats:
    table = [[amount.get(unit, 0.0) for unit in units] for amount in amounts]
    return np.array(table).reshape(len(amounts), len(units))
