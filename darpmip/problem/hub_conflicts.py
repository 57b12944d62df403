"""Why trips that meet at a hub cannot be scheduled together, whatever their times."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from darpmip.problem.instance import Instance
from darpmip.problem.plan import Route
from darpmip.problem.rules import DarptRules

Event = tuple[str, int]  # a vehicle and a position in its route
ZERO = ("", 0)  # the beginning of time
SLACK = 1e-7


class Conflict(NamedTuple):
    """Demands on time that add up to more than they allow, by `excess`."""

    vehicles: tuple[str, ...]
    requests: tuple[str, ...]
    excess: float


class _Demand(NamedTuple):
    """`later` takes place at least `wait` after `sooner`."""

    sooner: Event
    later: Event
    wait: float
    request: str | None = None


def find_conflict(instance: Instance, routes: Sequence[Route]) -> Conflict | None:
    """A cycle of demands that no schedule can meet. The routes' own times are ignored."""
    import networkx as nx  # slow to import, and seldom needed

    # Bellman and Ford's passes, keeping the cause of each time, until the causes form a cycle.
    # networkx's own search for negative cycles can detect one and then fail to trace it.
    demands = list(_demands(instance, routes))
    times: dict[Event, float] = defaultdict(float)
    causes: dict[Event, _Demand] = {}
    cycle: list[_Demand] = []
    while not cycle:
        settled = True
        for demand in demands:
            if times[demand.sooner] + demand.wait > times[demand.later] + SLACK:
                times[demand.later] = times[demand.sooner] + demand.wait
                causes[demand.later], settled = demand, False
        if settled:
            return None
        graph = nx.DiGraph((cause.sooner, cause.later) for cause in causes.values())
        cycle = [causes[event] for event in next(nx.simple_cycles(graph), ())]
    return Conflict(
        vehicles=tuple(sorted({demand.later[0] for demand in cycle if demand.later != ZERO})),
        requests=tuple(sorted({demand.request for demand in cycle if demand.request})),
        excess=sum(demand.wait for demand in cycle),
    )


def _demands(instance: Instance, routes: Sequence[Route]) -> Iterator[_Demand]:
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    requests = {request.id: request for request in instance.requests}
    events: dict[tuple[str | None, str], Event] = {}
    for route in routes:
        vehicle = vehicles[route.vehicle]
        sites = [
            instance.site(vehicle, visit.kind, requests.get(visit.request or ""))
            for visit in route.stops
        ]
        for at, (visit, site) in enumerate(zip(route.stops, sites, strict=True)):
            events[visit.request, visit.kind] = event = (vehicle.id, at)
            opens, closes = site.window or (0.0, math.inf)
            yield _Demand(ZERO, event, opens, visit.request)
            yield _Demand(event, ZERO, -closes, visit.request)
        for at, (site, following) in enumerate(pairwise(sites)):
            leg = site.service + instance.travel.between(site.at, following.at)[1]
            yield _Demand((vehicle.id, at), (vehicle.id, at + 1), leg)
        longest = vehicle.max_duration or math.inf
        yield _Demand((vehicle.id, len(sites) - 1), (vehicle.id, 0), -longest)

    change = instance.rules.min_transfer if isinstance(instance.rules, DarptRules) else 0.0
    for name, request in requests.items():
        if (name, "pickup") in events and (name, "dropoff") in events:
            longest = request.pickup.service + instance.ride_limit(request)
            yield _Demand(events[name, "dropoff"], events[name, "pickup"], -longest, name)
        if (name, "hub_dropoff") in events and (name, "hub_pickup") in events:
            yield _Demand(events[name, "hub_dropoff"], events[name, "hub_pickup"], change, name)
