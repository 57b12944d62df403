"""This module finds out whether routes that stays tie together have a common schedule, and which.

Once the breaks are placed, every constraint only asks that some time be late enough. Raising the
followers' pickups until nothing changes is then an exact test. The placements of the breaks are
searched depth first.

A *stay* is the least time between the drop-off of a *leader* and the pickup of its *follower*. A
*release* is a time before which a follower is not picked up; see `network.releases`.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from darpmip.network.breaks import RouteWithBreaks, placements_of, route_with_breaks
from darpmip.network.fixed_route import FixedRoute, Precedence
from darpmip.network.links import Stay
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tours
from darpmip.network.releases import stays_in, under_releases, with_releases
from darpmip.network.schedules import ROUNDING_ERROR, time_bounds
from darpmip.network.tolerance import tolerance_with_rounding
from darpmip.network.traffic.relaxation import at_best_speed_after

MAX_COMBINATIONS = 200  # The costs of this many combinations of break placements are compared.
ROUNDS_IN_TRAFFIC = 200  # In traffic, times may rise by ever smaller steps.

Schedules = dict[int, Floats]


class LinkedRoutes(NamedTuple):
    """LinkedRoutes are routes by vehicle, with their breaks placed, and the stays between them."""

    routes: dict[int, FixedRoute]
    precedences: list[Precedence]


Scheduler = Callable[[LinkedRoutes], Schedules | None]
"""Returns the best common schedules, or None if it fails."""


class BestReleases(NamedTuple):
    """BestReleases hold the tours with the releases of their cheapest schedules, if they have any.

    `is_certain` tells whether the checker is sure to accept no cheaper schedules.
    """

    tours: Tours | None
    is_certain: bool


def linked_vehicles(network: Network, tours: Tours) -> list[int]:
    """Return the vehicles whose tours a stay ties to another tour, or to themselves."""
    linked = {request for stay in stays_in(network, tours) for request in stay[:2]}
    return [vehicle for vehicle, tour in enumerate(tours) if not linked.isdisjoint(tour)]


def improve_releases(network: Network, tours: Tours, schedule: Scheduler) -> Tours:
    """Return the tours with the best releases that leave their breaks where they are."""
    stays = stays_in(network, tours)
    if not stays:
        return tours
    narrowed = under_releases(network, tours)
    placed = {k: route_with_breaks(narrowed, k, tours[k]) for k in linked_vehicles(network, tours)}
    linked = _linked(tours, placed, stays, network.requests)
    for each in linked.precedences:
        leader, follower, _ = each.stay
        # The stay's two stops get their own windows back, so that the release can move.
        dropoff = leader + network.requests
        linked.routes[each.leader_vehicle].latest[each.dropoff] = network.latest[dropoff]
        linked.routes[each.follower_vehicle].earliest[each.pickup] = network.earliest[follower]
    schedules = schedule(linked)
    return _released(network, tours, linked, schedules) if schedules else tours


def best_releases(network: Network, tours: Tours, schedule: Scheduler) -> BestReleases:
    """Return the best releases over the placements of the breaks.

    `schedule` is needed only where time has a price.
    """
    vehicles = linked_vehicles(network, tours)
    if not vehicles:
        return BestReleases(tours, is_certain=True)
    combinations = _common_schedules(network, tours, vehicles, lenient=False)
    best, least_cost, is_certain = None, math.inf, True
    for linked, earliest in islice(combinations, MAX_COMBINATIONS):
        if not network.prices_time:
            return BestReleases(_released(network, tours, linked, earliest), is_certain=True)
        cheapest = schedule(linked)
        is_certain &= cheapest is not None
        schedules = cheapest or earliest
        cost = sum(route.cost(schedules[k]) for k, route in linked.routes.items())
        if cost < least_cost:
            best, least_cost = _released(network, tours, linked, schedules), cost
    if best is None:
        return BestReleases(None, is_certain=_is_conflict(network, tours, vehicles))
    return BestReleases(best, is_certain and not any(combinations))


def conflicting_vehicles(network: Network, tours: Tours) -> list[int]:
    """Return a minimal set of vehicles whose tours have no common schedule, or an empty list."""
    conflict = linked_vehicles(network, tours)
    if not _is_conflict(network, tours, conflict):
        return []
    for vehicle in tuple(conflict):
        others = [other for other in conflict if other != vehicle]
        if _is_conflict(network, tours, others):
            conflict = others
    return conflict


def _is_conflict(network: Network, tours: Tours, vehicles: list[int]) -> bool:
    """Tell whether the checker rejects all schedules of these vehicles' tours."""
    return not any(_common_schedules(network, tours, vehicles, lenient=True))


def _common_schedules(
    network: Network, tours: Tours, vehicles: list[int], lenient: bool
) -> Iterator[tuple[LinkedRoutes, Schedules]]:
    """Yield each feasible combination of the vehicles' placements, with its earliest schedules.

    If `lenient`, every limit may be missed by the checker's tolerance.
    """
    easing = tolerance_with_rounding(network) if lenient else 0.0
    stays = [stay._replace(gap=stay.gap - easing) for stay in stays_in(network, tours)]
    choices = {k: list(placements_of(network, k, tours[k], easing)) for k in vehicles}
    # Routes that leave no choice come first, and are tested together.
    settled = {k: placements[0] for k, placements in choices.items() if len(placements) == 1}

    def extend(placed: dict[int, RouteWithBreaks]) -> Iterator[tuple[LinkedRoutes, Schedules]]:
        linked = _linked(tours, placed, stays, network.requests)
        if (earliest := _earliest_schedules(linked, lenient)) is None:
            return
        vehicle = next((k for k in vehicles if k not in placed), None)
        if vehicle is None:
            yield linked, earliest
            return
        for placement in choices[vehicle]:
            yield from extend(placed | {vehicle: placement})

    return extend(settled) if all(choices.values()) else iter(())


def _linked(
    tours: Tours, placed: Mapping[int, RouteWithBreaks], stays: list[Stay], n: int
) -> LinkedRoutes:
    """Return the placed routes with the stays among them. `n` is the number of requests."""
    places: dict[int, tuple[int, int]] = {}
    for vehicle, placement in placed.items():
        positions = [at for at, index in enumerate(placement.taken) if index is None][1:-1]
        places |= {stop: (vehicle, at) for stop, at in zip(tours[vehicle], positions, strict=True)}
    precedences = [
        Precedence(stay, *places[stay.leader + n], *places[stay.follower])
        for stay in stays
        if stay.leader in places and stay.follower in places
    ]
    return LinkedRoutes({k: placement.route for k, placement in placed.items()}, precedences)


def _earliest_schedules(linked: LinkedRoutes, lenient: bool) -> Schedules | None:
    """Return the earliest common schedules, or None if there are none.

    Each round settles one more stay of the longest chain, unless routes wait for each other. In
    traffic the times may still be rising after the last round. If `lenient`, the answer is then
    that of a relaxation, so that None remains a proof.
    """
    routes = {k: each._replace(earliest=each.earliest.copy()) for k, each in linked.routes.items()}
    has_traffic = any(route.traffic for route in routes.values())
    schedules: Schedules = {}
    delayed = set(routes)
    for _ in range(len(linked.precedences) + 1 + ROUNDS_IN_TRAFFIC * has_traffic):
        for vehicle in delayed:
            if (bounds := time_bounds(routes[vehicle])) is None:
                return None
            schedules[vehicle], _ = bounds
        delayed = set()
        for each in linked.precedences:
            if each.overrun(schedules) > ROUNDING_ERROR + 4 * np.spacing(each.ready(schedules)):
                routes[each.follower_vehicle].earliest[each.pickup] = each.ready(schedules)
                delayed.add(each.follower_vehicle)
        if not delayed:
            return schedules
    if has_traffic and lenient:
        steady = {k: at_best_speed_after(route, schedules[k]) for k, route in routes.items()}
        return _earliest_schedules(linked._replace(routes=steady), lenient)
    return None


def _released(network: Network, tours: Tours, linked: LinkedRoutes, schedules: Schedules) -> Tours:
    """Return the tours with releases that the schedules keep, halfway through the time to spare."""
    releases = network.earliest[: network.requests].copy()
    for each in linked.precedences:
        releases[each.stay.follower] = each.ready(schedules) - min(each.overrun(schedules), 0) / 2
    return with_releases(tours, releases)
