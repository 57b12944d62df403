"""The rule `group`: riders of different groups are never aboard together."""

import math

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.network.route_rules.resource import Dominance, Resource
from darpmip.problem.instance import Instance
from darpmip.problem.route_rule import RouteStop

GROUP, ABOARD = range(2)  # The state holds the group that is aboard, and the number of its riders.
MIXED = -1  # stands for the group if stops already made have left several groups aboard


def step(state: Floats, stop: RouteStop, groups: Floats) -> float:
    """Count the riders aboard who have a group. Groups are numbered from 1, and 0 means none."""
    if stop.is_end or not groups[stop.request]:
        return 0.0
    if stop.is_pickup:
        is_mixed = state[ABOARD] > 0 and state[GROUP] != groups[stop.request]
        state[GROUP] = MIXED if is_mixed else groups[stop.request]
        state[ABOARD] += 1
        return math.inf if is_mixed else 0.0
    state[ABOARD] -= 1
    if not state[ABOARD]:
        state[GROUP] = 0
    return 0.0


def resource(instance: Instance) -> Resource:
    numbers: dict[str | None, int] = {None: 0}
    groups = [numbers.setdefault(request.group, len(numbers)) for request in instance.requests]
    return Resource(
        name="group",
        step=step,
        size=2,
        table=np.array(groups, float),
        reason="fits only if riders of different groups share a vehicle",
        dominance=Dominance.ANY,
        survives_removal=True,
        survives_skipping=True,
        reads_legs=False,
    )
