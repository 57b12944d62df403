"""The routes of a pool in a user's terms: by ids, with their times and their cost."""

from collections.abc import Iterable

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.network.conversion import route_of
from darpmip.network.fixed_route import scheduled_cost
from darpmip.network.network import Column, Network, Tour
from darpmip.problem.errors import InputError
from darpmip.problem.plan import Plan, PooledRoute, Route


def refuse_hub(network: Network) -> None:
    if network.has_hub:
        raise InputError("darpt: trips at a hub have times only together, so there is no pool")


def pool_of(network: Network, plan: Plan, columns: Iterable[Column]) -> tuple[PooledRoute, ...]:
    """The plan's own routes, and then the others, each timed to end as early as it can."""
    refuse_hub(network)
    own = [priced(network, route) for route in plan.routes if len(route.stops) > 2]
    routes, known = [route for route, _ in own], {column[:2] for _, column in own}
    fitter = Fitter(network.without_bookings(), 2 * network.requests)
    for column in (column for column in columns if column[:2] not in known):
        kind, tour, _ = column
        if fitter.fit(network.tours_with([column])).tours[kind] == tour:
            route = route_of(network, kind, tour, fitter.schedule(kind, tour).tolist())
            routes.append(priced(network, route)[0])
    return tuple(routes)


def priced(network: Network, route: Route) -> tuple[PooledRoute, Column]:
    """The route must break no rule."""
    vehicle = network.vehicle_numbers[route.vehicle]
    tour = tour_of(network, route)
    times = np.array([stop.time for stop in route.stops if stop.kind != "break"])
    kind, cost = int(network.kind[vehicle]), scheduled_cost(network, vehicle, tour, times)
    alike = tuple(network.instance.vehicles[k].id for k in network.fleet[kind])
    pooled = PooledRoute(vehicle=route.vehicle, stops=route.stops, kind=alike, cost=cost)
    return pooled, Column(kind, tour, cost)


def tour_of(network: Network, route: Route) -> Tour:
    numbers, n = network.request_numbers, network.requests
    return tuple(numbers[s.request] + n * (s.kind == "dropoff") for s in route.stops if s.request)
