"""This module finds out why routes that exchange riders at a hub have no common schedule.

Every rule of time is a difference constraint between two stops. The constraints can all be met
exactly if their graph has no cycle of positive length, as in a simple temporal network (Dechter,
Meiri and Pearl, 1991). Such a cycle names the vehicles and requests that are in conflict.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from darpmip.problem.instance import Instance
from darpmip.problem.plan import Route
from darpmip.problem.rules import DarptRules

Event = tuple[str, int]  # A stop, given by its vehicle's id and its position in the route.
TIME_ZERO = ("", 0)  # The event to which the windows are tied.
TOLERANCE = 1e-7


class Conflict(NamedTuple):
    """A Conflict is a cycle of time constraints that cannot all be met.

    Attributes:
        vehicles: The ids of the vehicles whose stops lie on the cycle.
        requests: The ids of the requests whose windows, ride limits or transfers are part of it.
        excess: The time by which the constraints are missed in total.
    """

    vehicles: tuple[str, ...]
    requests: tuple[str, ...]
    excess: float


class _Constraint(NamedTuple):
    """A _Constraint says that time(head) >= time(tail) + lag.

    A negative lag is an upper limit. `request` is the id of the request that causes the constraint.
    """

    tail: Event
    head: Event
    lag: float
    request: str | None = None


def find_conflict(
    instance: Instance, routes: Sequence[Route], allowance: float = 0.0
) -> Conflict | None:
    """Return a conflict among the routes, or None if they can be scheduled together.

    Only the order of stops is read; the routes' own times are ignored. Each constraint may be
    missed by `allowance`.
    """
    constraints = [arc._replace(lag=arc.lag - allowance) for arc in _constraints(instance, routes)]
    cycle = _positive_cycle(constraints)
    if not cycle:
        return None
    return Conflict(
        vehicles=tuple(sorted({arc.head[0] for arc in cycle if arc.head != TIME_ZERO})),
        requests=tuple(sorted({arc.request for arc in cycle if arc.request})),
        excess=sum(arc.lag for arc in cycle),
    )


def _positive_cycle(constraints: list[_Constraint]) -> list[_Constraint]:
    """Return a cycle whose lags have a positive sum, or an empty list if there is none.

    This is the Bellman-Ford algorithm, run until the predecessors form a cycle. The search for
    negative cycles in networkx is not used, because it can detect one and then fail to trace it.
    """
    import networkx as nx  # slow to import, and seldom needed

    times: dict[Event, float] = defaultdict(float)
    predecessors: dict[Event, _Constraint] = {}
    while True:
        changed = False
        for arc in constraints:
            if times[arc.tail] + arc.lag > times[arc.head] + TOLERANCE:
                times[arc.head] = times[arc.tail] + arc.lag
                predecessors[arc.head] = arc
                changed = True
        if not changed:
            return []
        graph = nx.DiGraph((arc.tail, arc.head) for arc in predecessors.values())
        if cycle := next(nx.simple_cycles(graph), None):
            return [predecessors[event] for event in cycle]


def _constraints(instance: Instance, routes: Sequence[Route]) -> Iterator[_Constraint]:
    """Yield the constraints of windows, travel, durations, ride limits and transfers."""
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    requests = {request.id: request for request in instance.requests}
    events: dict[tuple[str | None, str], Event] = {}
    for route in routes:
        vehicle = vehicles[route.vehicle]
        sites = [site for site, *_ in instance.sites(vehicle, route.stops, requests)]
        for position, (visit, site) in enumerate(zip(route.stops, sites, strict=True)):
            events[visit.request, visit.kind] = event = (vehicle.id, position)
            opens, closes = site.window or (0.0, math.inf)
            yield _Constraint(TIME_ZERO, event, opens, visit.request)
            yield _Constraint(event, TIME_ZERO, -closes, visit.request)
        for position, (site, following) in enumerate(pairwise(sites)):
            leg = site.service + instance.travel.between(site.at, following.at)[1]
            yield _Constraint((vehicle.id, position), (vehicle.id, position + 1), leg)
        longest = vehicle.max_duration or math.inf
        yield _Constraint((vehicle.id, len(sites) - 1), (vehicle.id, 0), -longest)

    transfer = instance.rules.min_transfer if isinstance(instance.rules, DarptRules) else 0.0
    transfer += instance.hub_service  # A rider is ready only once the alighting is over.
    for name, request in requests.items():
        if (name, "pickup") in events and (name, "dropoff") in events:
            longest = request.pickup.service + instance.ride_limit(request)
            yield _Constraint(events[name, "dropoff"], events[name, "pickup"], -longest, name)
        if (name, "hub_dropoff") in events and (name, "hub_pickup") in events:
            yield _Constraint(
                events[name, "hub_dropoff"], events[name, "hub_pickup"], transfer, name
            )
