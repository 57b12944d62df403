"""A RuleSet holds the route rules of one network, and what their steps are told of its nodes.

A route rule is a *resource*: it has a state of a few numbers, which its `step` function updates at
each stop. On a day that is under way, a vehicle's *past* is the visits that can no longer change.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats
from darpmip.network.nodes import places_of_nodes
from darpmip.network.route_rules import (
    apart_from,
    group,
    last_in_first_out,
    max_distance,
    max_trips,
)
from darpmip.network.route_rules.resource import Resource, resource_of
from darpmip.problem.fields import Place
from darpmip.problem.instance import Instance
from darpmip.problem.operating_rules import rules_in_use
from darpmip.problem.route_rule import NO_REQUEST, RouteStop
from darpmip.problem.route_stops import legs_since_last_stop, route_stops
from darpmip.problem.travel import Travel
from darpmip.problem.visit import Visit

BUILT_IN = {
    "max_trips": max_trips.resource,
    "group": group.resource,
    "apart_from": apart_from.resource,
    "last_in_first_out": last_in_first_out.resource,
    "max_distance": max_distance.resource,
}
"""By operating rule, the function that returns its resource. The quicker steps come first."""

NODE_FIELDS = {
    "request": np.int64,  # the index in the user's original instance, or NO_REQUEST
    "vehicle": np.int64,  # likewise, at a vehicle's start
    "place": np.int64,  # the index in `RuleSet.places`
    "distance_so_far": float,  # what has already been driven of the leg that leaves this node
    "time_so_far": float,
    "is_pickup": np.bool_,
    "is_driven": np.bool_,  # False at the end of a vehicle that does not return
    "is_skipped": np.bool_,  # whether no step is taken here
}

# Up to this many coordinates, legs are tabulated, so that steps get the checker's exact values.
MAX_TABULATED_COORDINATES = 300


@dataclass(frozen=True, eq=False)
class RuleSet:
    """A RuleSet holds resources, whose states stand one after another in one array.

    Attributes:
        resources: The rules.
        first_states: For each rule, its state at the start of each vehicle.
        nodes: A record of `NODE_FIELDS` for each node of the network.
        travel: The instance's distances and times.
        places: The distinct places of the nodes.
        legs: By two places, the distance and then the time. It is empty if no rule reads legs, or
            if they are to be worked out from the coordinates.
    """

    resources: tuple[Resource, ...]
    first_states: tuple[Floats, ...]
    nodes: NDArray[np.void]
    travel: Travel
    places: list[Place]
    legs: Floats

    @property
    def survives_removal(self) -> bool:
        return all(resource.survives_removal for resource in self.resources)

    def without(self, dropped: Collection[Resource]) -> "RuleSet | None":
        """Return the set without some of its rules, or None if none is left."""
        names = {resource.name for resource in dropped}
        kept = [at for at, resource in enumerate(self.resources) if resource.name not in names]
        if not kept:
            return None
        return replace(
            self,
            resources=tuple(self.resources[at] for at in kept),
            first_states=tuple(self.first_states[at] for at in kept),
        )

    def waived_at(self, nodes: Sequence[int]) -> "RuleSet":
        """Return the set in which no rule takes a step at these nodes."""
        changed = self.nodes.copy()
        changed["is_skipped"][list(nodes)] = True
        return replace(self, nodes=changed)

    def cost(self, vehicle: int, path: Sequence[int]) -> float:
        """Return what the rules charge for the nodes of a route, or infinity if one forbids it."""
        if len(path) == 2:
            return 0.0
        total = 0.0
        states = [first[vehicle].copy() for first in self.first_states]
        for stop in self._stops(path):
            for resource, state in zip(self.resources, states, strict=True):
                total += resource.step(state, stop, resource.table)
                if total == math.inf:
                    return total
        return total

    def _stops(self, path: Sequence[int]) -> Iterator[RouteStop]:
        """Yield what the steps are told along the nodes of a route."""
        nodes = self.nodes[list(path)]
        for origin, node in pairwise(nodes):
            if node["is_skipped"]:
                continue
            ends = self.places[origin["place"]], self.places[node["place"]]
            distance, time = self.travel.between(*ends) if node["is_driven"] else (0.0, 0.0)
            yield RouteStop(
                request=int(node["request"]),
                is_pickup=bool(node["is_pickup"]),
                is_end=bool(node["request"] == NO_REQUEST),
                vehicle=int(nodes[0]["vehicle"]),
                distance=float(origin["distance_so_far"] + distance),
                travel_time=float(origin["time_so_far"] + time),
            )


def build_rule_set(instance: Instance) -> RuleSet | None:
    """Return the route rules of an instance, or None if it has none."""
    return _rule_set(instance, resources_of(instance))


def resumed_rule_set(
    day: Instance,
    remaining: Instance,
    pasts: Sequence[Sequence[Visit]],
    pinned: Sequence[Sequence[int]],
) -> RuleSet | None:
    """Return the route rules for the `remaining` part of a `day` that is under way.

    The rules go on from where each vehicle's past has left them, even if that past broke them.
    Their steps are told the indices that requests and vehicles have in `day`.

    Args:
        pasts: For each remaining vehicle, the visits that can no longer change.
        pinned: For each remaining vehicle, the nodes that stand for its past. One that goes out
            again from its depot has none.
    """
    rules = _rule_set(remaining, resources_of(day))
    if rules is None:
        return None
    requests = {request.id: request for request in day.requests}
    request_numbers = {name: number for number, name in enumerate(requests)}
    vehicle_numbers = {vehicle.id: number for number, vehicle in enumerate(day.vehicles)}
    indices_in_day = [request_numbers.get(request.id, NO_REQUEST) for request in remaining.requests]
    nodes = rules.nodes
    nodes["request"][: 2 * len(indices_in_day)] = indices_in_day * 2
    for at, (vehicle, past) in enumerate(zip(remaining.vehicles, pasts, strict=True)):
        number = nodes["vehicle"][2 * len(indices_in_day) + at] = vehicle_numbers[vehicle.id]
        if not past:
            continue
        nodes["is_skipped"][list(pinned[at])] = True
        # What was driven since the last pickup or drop-off counts towards the next leg.
        if past[-1].request is None:
            *_, leg = legs_since_last_stop(day, day.vehicles[number], past, requests)
            here = pinned[at][-1] if pinned[at] else 2 * len(indices_in_day) + at
            nodes["distance_so_far"][here], nodes["time_so_far"][here] = leg
        for _, stop in route_stops(day, number, past, requests, request_numbers):
            for resource, states in zip(rules.resources, rules.first_states, strict=True):
                if not stop.is_end:
                    resource.step(states[at], stop, resource.table)
    return rules


def resources_of(instance: Instance) -> tuple[Resource, ...]:
    """Return the built-in rules that an instance uses, and then the user's own."""
    used = rules_in_use(instance)
    built_in = (resource(instance) for name, resource in BUILT_IN.items() if name in used)
    return (*built_in, *map(resource_of, instance.route_rules))


def _rule_set(instance: Instance, resources: tuple[Resource, ...]) -> RuleSet | None:
    """Return the set of these rules for the nodes of an instance."""
    if not resources:
        return None
    vehicles = instance.vehicles
    n, m = len(instance.requests), len(vehicles)
    places = places_of_nodes(instance)
    numbers = {place: number for number, place in enumerate(dict.fromkeys(places))}
    nodes = np.zeros(len(places), np.dtype(list(NODE_FIELDS.items()), align=True))
    nodes["request"] = [*range(n), *range(n), *[NO_REQUEST] * (2 * m)]
    nodes["vehicle"][2 * n : 2 * n + m] = range(m)
    nodes["place"] = [numbers[place] for place in places]
    nodes["is_pickup"][:n] = True
    nodes["is_driven"] = [True] * (2 * n + m) + [vehicle.returns for vehicle in vehicles]
    reads_legs = any(resource.reads_legs for resource in resources)
    return RuleSet(
        resources=resources,
        first_states=tuple(np.zeros((m, resource.size)) for resource in resources),
        nodes=nodes,
        travel=instance.travel,
        places=list(numbers),
        legs=_leg_table(instance.travel, numbers if reads_legs else {}),
    )


def _leg_table(travel: Travel, places: Mapping[Place, int]) -> Floats:
    """Return the distance and the time by two places, or nothing for too many coordinates.

    Where there is no way, both are 0. No feasible route has such a leg.
    """
    if not places or (travel.time is None and len(places) > MAX_TABULATED_COORDINATES):
        return np.zeros((0, 0, 2))
    if travel.time is None:
        return np.array([[travel.between(here, there) for there in places] for here in places])
    cells = np.ix_(*[np.array(list(places), np.intp)] * 2)
    matrices = travel.distance or travel.time, travel.time
    return np.nan_to_num(np.dstack([np.array(matrix, float)[cells] for matrix in matrices]))
