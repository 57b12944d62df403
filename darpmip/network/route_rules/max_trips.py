"""The rule `max_trips`: a vehicle serves no more than so many requests."""

import math

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.network.route_rules.resource import Dominance, Resource
from darpmip.problem.instance import Instance
from darpmip.problem.route_rule import RouteStop


def step(state: Floats, stop: RouteStop, limits: Floats) -> float:
    """Count the pickups. The state of a vehicle without a limit stays 0."""
    if not stop.is_pickup or limits[stop.vehicle] == math.inf:
        return 0.0
    state[0] += 1
    return math.inf if state[0] > limits[stop.vehicle] else 0.0


def resource(instance: Instance) -> Resource:
    limits = [vehicle.max_trips for vehicle in instance.vehicles]
    return Resource(
        name="max_trips",
        step=step,
        size=1,
        table=np.array([math.inf if limit is None else limit for limit in limits], float),
        reason="fits only if a vehicle serves more than its max_trips",
        dominance=Dominance.SMALLER,
        survives_removal=True,
        survives_skipping=True,
        reads_legs=False,
    )
