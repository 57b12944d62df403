"""The rule `last_in_first_out`: only the rider who boarded last can get off."""

import math

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.network.route_rules.resource import Resource
from darpmip.network.rule_tables import load_tables, max_riders
from darpmip.problem.instance import Instance
from darpmip.problem.route_rule import RouteStop


def step(state: Floats, stop: RouteStop, applies: Floats) -> float:
    """Update the state: the number of riders aboard, then their requests in boarding order."""
    if stop.is_end or not applies[stop.vehicle]:
        return 0.0
    aboard = int(state[0])
    if stop.is_pickup:
        state[0] = aboard + 1
        state[aboard + 1] = stop.request
        return 0.0
    is_blocked = state[aboard] != stop.request
    # The rider leaves even if blocked, since stops already made may have broken the rule.
    # Those who boarded later each move down by one entry.
    moved = 0.0
    for seat in range(aboard, 0, -1):
        moved, state[seat] = state[seat], moved
        if moved == stop.request:
            break
    state[0] = aboard - 1
    return math.inf if is_blocked else 0.0


def resource(instance: Instance) -> Resource:
    return Resource(
        name="last_in_first_out",
        step=step,
        size=1 + max_riders(*load_tables(instance)),
        table=np.array([vehicle.last_in_first_out for vehicle in instance.vehicles], float),
        reason="fits only if riders leave in another order than last_in_first_out",
        survives_removal=True,
        reads_legs=False,
    )
