"""The rule `max_distance`: a vehicle drives no farther than its range."""

import math

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.network.route_rules.resource import Dominance, Resource
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.instance import Instance
from darpmip.problem.route_rule import RouteStop

# The checker's tolerance, less a margin for the rounding of distances.
EXTRA_RANGE = 0.999 * TOLERANCE


def step(state: Floats, stop: RouteStop, ranges: Floats) -> float:
    """Add up the distance. The state of a vehicle without a range stays 0."""
    if ranges[stop.vehicle] < math.inf:
        state[0] += stop.distance
    return math.inf if state[0] > ranges[stop.vehicle] else 0.0


def resource(instance: Instance) -> Resource:
    ranges = [vehicle.max_distance for vehicle in instance.vehicles]
    return Resource(
        name="max_distance",
        step=step,
        size=1,
        table=np.array([math.inf if limit is None else limit + EXTRA_RANGE for limit in ranges]),
        reason="fits only if a vehicle drives farther than its max_distance",
        dominance=Dominance.SMALLER,
        survives_removal=True,
        survives_skipping=True,
    )
