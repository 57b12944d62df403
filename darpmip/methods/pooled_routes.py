"""Converts routes between the solver's columns and the `PooledRoute`s that a user sees.

A column names its vehicle type and its stops by number, and has no times. A pooled route names
vehicles and requests by their ids, and has a schedule.
"""

from collections.abc import Iterable

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.network.conversion import route_of
from darpmip.network.fixed_route import scheduled_cost
from darpmip.network.network import Column, Network, Tour
from darpmip.network.releases import under_releases
from darpmip.problem.errors import InputError
from darpmip.problem.plan import Plan, PooledRoute, Route


def require_no_hub(network: Network) -> None:
    """Raise an InputError if the network has a hub, where a route has no schedule by itself."""
    if network.has_hub:
        raise InputError("darpt: trips at a hub have times only together, so there is no pool")


def pool_of(network: Network, plan: Plan, columns: Iterable[Column]) -> tuple[PooledRoute, ...]:
    """Return the plan's routes, followed by the other columns, each timed to end early."""
    require_no_hub(network)
    routes = []
    in_plan = set()
    for route in plan.routes:
        if len(route.stops) > 2:  # more than its start and its end
            pooled, column = to_pooled_route(network, route)
            routes.append(pooled)
            in_plan.add((column.kind, column.tour))

    fitter = Fitter(network.without_bookings(), 2 * network.requests)
    for column in columns:
        if (column.kind, column.tour) in in_plan:
            continue
        vehicle = column.kind  # a vehicle type has the number of its first vehicle
        feasible = fitter.fit(network.tours_with([column])).tours
        if feasible[vehicle] == column.tour:
            times = fitter.schedule(vehicle, column.tour).tolist()
            route = route_of(under_releases(network, feasible), vehicle, column.tour, times)
            pooled, _ = to_pooled_route(network, route)
            routes.append(pooled)
    return tuple(routes)


def to_pooled_route(network: Network, route: Route) -> tuple[PooledRoute, Column]:
    """Work out the cost of a feasible route, and return it as a pooled route and as a column."""
    vehicle = network.vehicle_numbers[route.vehicle]
    kind = int(network.kind[vehicle])
    tour = _tour_of(network, route)
    times = np.array([stop.time for stop in route.stops if stop.kind != "break"])
    cost = scheduled_cost(network, vehicle, tour, times)
    same_type = tuple(network.instance.vehicles[other].id for other in network.fleet[kind])
    pooled = PooledRoute(vehicle=route.vehicle, stops=route.stops, kind=same_type, cost=cost)
    return pooled, Column(kind, tour, cost)


def _tour_of(network: Network, route: Route) -> Tour:
    """Return the numbers of a route's pickups and drop-offs."""
    tour = []
    for stop in route.stops:
        if stop.request:
            pickup = network.request_numbers[stop.request]
            tour.append(pickup + network.requests if stop.kind == "dropoff" else pickup)
    return tuple(tour)
