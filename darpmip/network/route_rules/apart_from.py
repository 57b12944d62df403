"""The rule `apart_from`: two requests of which one names the other are never aboard together."""

import math

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.network.route_rules.resource import Dominance, Resource
from darpmip.network.rule_tables import load_tables, max_riders
from darpmip.problem.instance import Instance
from darpmip.problem.route_rule import RouteStop


def step(state: Floats, stop: RouteStop, lists: Floats) -> float:
    """Update the state: the number of riders aboard who must avoid anyone, then their requests.

    Request r must avoid those in `lists[lists[r] : lists[r + 1]]`.
    """
    if stop.is_end or lists[stop.request] == lists[stop.request + 1]:
        return 0.0
    aboard = int(state[0])
    if not stop.is_pickup:
        # The last entry takes the place of the rider who gets off.
        for seat in range(1, aboard):
            if state[seat] == stop.request:
                state[seat] = state[aboard]
        state[aboard] = 0
        state[0] = aboard - 1
        return 0.0
    state[0] = aboard + 1
    state[aboard + 1] = stop.request
    for seat in range(1, aboard + 1):
        for at in range(int(lists[stop.request]), int(lists[stop.request + 1])):
            if lists[at] == state[seat]:
                return math.inf
    return 0.0


def resource(instance: Instance) -> Resource:
    numbers = {request.id: number for number, request in enumerate(instance.requests)}
    avoided: list[set[int]] = [set() for _ in instance.requests]
    for number, request in enumerate(instance.requests):
        for name in request.apart_from:
            if name in numbers:  # Any other name is that of a request that is set aside.
                avoided[number].add(numbers[name])
                avoided[numbers[name]].add(number)
    starts = np.cumsum([len(avoided) + 1, *map(len, avoided)])
    return Resource(
        name="apart_from",
        step=step,
        size=1 + min(max_riders(*load_tables(instance)), sum(map(bool, avoided))),
        table=np.array([*starts, *(other for others in avoided for other in others)], float),
        reason="fits only beside a rider whom apart_from keeps it from",
        dominance=Dominance.ANY,
        survives_removal=True,
        survives_skipping=True,
        reads_legs=False,
    )
