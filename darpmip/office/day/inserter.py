"""Inserts a new request into one of the present routes, and schedules that route.

No other request changes its vehicle or its order. `InsertionFilter` finds the insertions that may
be feasible, and each is then tested exactly.

Routes use *network times*, which are later than the time of day by the `time_offset` of the
remaining problem. A position is the index of a stop in a route, whose start has position 0.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from darpmip.network.breaks import time_bounds, with_breaks
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats
from darpmip.network.network import Network
from darpmip.office.day.insertion_filter import Candidates, InsertionFilter
from darpmip.office.day.offers import Offer
from darpmip.office.day.remaining_problem import RemainingProblem
from darpmip.office.day.stable_schedule import (
    positions_without_breaks,
    stable_schedule,
    times_around_gap,
    with_fixed_times,
)
from darpmip.office.day.whole_routes import named_stops, whole_route
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Request
from darpmip.problem.plan import Route

MIN_OFFER_SPACING = 10.0  # minutes between two pickup times that are offered
COST_DECIMALS = 7  # Costs that agree to so many decimals are equal, and ride time then decides.
MAX_LEG_TIME = NO_LIMIT / 1e4  # minutes; a longer travel time stands for a missing road
ROUNDING_TOLERANCE = 1e-9  # minutes
SPACING_TOLERANCE = 1e-6  # minutes


@dataclass(frozen=True)
class Insertion:
    """An Insertion is a vehicle's route with the new request in it, but without its breaks."""

    vehicle: int
    pickup_position: int
    dropoff_position: int
    route: FixedRoute
    breaks: Floats  # the vehicle's table from `Network.breaks`


class Inserter:
    """An Inserter finds and schedules the insertions of any number of requests, each on its own.

    Args:
        network: One of the problem's networks, with or without promises.
    """

    def __init__(self, problem: RemainingProblem, network: Network) -> None:
        self._problem = problem
        self._filter = InsertionFilter(problem, network)

    def insertions(
        self, request: Request, found: Sequence[Offer] = (), near: float | None = None
    ) -> Iterator[Insertion]:
        """Yield the insertions that are feasible apart from breaks, in the order of `_rank`.

        An insertion is skipped if all its pickup times are too close to the offers in `found`.
        """
        if not len(self._filter.arcs):
            return
        offset = self._problem.time_offset
        legs = self._filter.legs_of(request)
        candidates = self._filter.candidates(request, legs)
        for index in self._rank(candidates, near):
            if found:
                earliest = candidates.earliest_pickup[index]
                latest = candidates.latest_pickup[index]
                offered = [offer.pickup + offset for offer in found]
                if _nearest_free_time(earliest, latest, earliest, offered) is None:
                    continue
            pickup_arc = candidates.pickup_arc[index]
            dropoff_arc = candidates.dropoff_arc[index]
            vehicle = int(self._filter.arcs["vehicle"][pickup_arc])
            pickup_after = int(self._filter.arcs["position"][pickup_arc])
            dropoff_after = int(self._filter.arcs["position"][dropoff_arc])
            leg_times = legs.travel_times(pickup_arc, dropoff_arc)
            route = _insert_request(
                self._filter.routes[vehicle],
                request,
                pickup_after=pickup_after,
                dropoff_after=dropoff_after,
                leg_times=leg_times,
                time_offset=offset,
                ride_limit=self._problem.situation.instance.ride_limit(request),
            )
            if traffic := route.traffic:
                setup = self._filter.setup_times(vehicle, request, (pickup_after, dropoff_after))
                traffic = traffic._replace(setup=setup, wait_cost=np.append(traffic.wait_cost, 0.0))
                route = route._replace(traffic=traffic)
            if max(leg_times) < MAX_LEG_TIME and time_bounds(route):
                yield Insertion(
                    vehicle=vehicle,
                    pickup_position=pickup_after + 1,
                    dropoff_position=dropoff_after + 2,
                    route=route,
                    breaks=self._filter.network.breaks[vehicle],
                )

    def _rank(self, candidates: Candidates, near: float | None) -> list[int]:
        """Return the indices of the candidates, those that add least driving and fixed cost first.

        Of equally cheap ones, those that add least ride time come first.
        If the time of day `near` is given, the pickup's distance from it comes before the cost.
        That distance is rounded up to half the spacing of offers, so that the cost still matters.
        """
        network = self._filter.network
        vehicles = self._filter.arcs["vehicle"][candidates.pickup_arc]
        is_unused = np.array([not tour for tour in self._problem.old_tours])
        fixed_cost = (network.fixed_cost * is_unused)[vehicles]
        cost = network.length_cost[vehicles] * candidates.added_length + fixed_cost
        sort_keys = [
            self._filter.arcs["requests_aboard"][candidates.pickup_arc],
            candidates.added_riding.round(COST_DECIMALS),
            cost.round(COST_DECIMALS),
        ]
        if near is not None:
            offset = self._problem.time_offset
            too_late = candidates.earliest_pickup - near - offset
            too_early = near + offset - candidates.latest_pickup
            minutes_away = np.maximum(too_late, too_early).clip(0)
            sort_keys.append(np.ceil(minutes_away / (MIN_OFFER_SPACING / 2)))
        return np.lexsort(sort_keys).tolist()  # The last key is the primary one.

    def pickup_time(
        self, insertion: Insertion, preferred: float, found: Sequence[Offer] = ()
    ) -> float | None:
        """Return the network time nearest to the time of day `preferred` that can be offered.

        Return None if the insertion has no feasible pickup time away from the offers in `found`.
        """
        offset = self._problem.time_offset
        offered = [offer.pickup + offset for offer in found]

        def nearest_in(route: FixedRoute, position: int) -> float | None:
            bounds = time_bounds(route)
            if bounds is None:
                return None
            earliest, latest = bounds
            # Traffic can make times between the bounds infeasible. If the chosen time lies in such
            # a gap, the parts of the interval on each side of the gap are tried instead.
            intervals, free_times = [(earliest[position], latest[position])], []
            while intervals:
                first, last = intervals.pop()
                time = _nearest_free_time(first, last, preferred + offset, offered, offset)
                if time is None:
                    continue
                if not (sides := times_around_gap(route, position, time)):
                    free_times.append(time)
                intervals += [(first, side) for side in sides if first <= side < time]
                intervals += [(side, last) for side in sides if time < side <= last]
            return min(free_times, key=lambda time: abs(time - preferred - offset), default=None)

        position = insertion.pickup_position
        time = nearest_in(insertion.route, position)
        if time is None:
            return None
        if with_breaks(with_fixed_times(insertion.route, position, time), insertion.breaks):
            return time
        # That time leaves no room for the breaks, so place them first and choose again.
        placed = with_breaks(insertion.route, insertion.breaks)
        if placed is None:
            return None
        return nearest_in(placed.route, positions_without_breaks(placed)[position])

    def scheduled_route(
        self, request: Request, insertion: Insertion, pickup_time: float
    ) -> Route | None:
        """Return the vehicle's route for the whole day, or None if it has no schedule."""
        problem = self._problem
        vehicle = insertion.vehicle
        old_tour = problem.old_tours[vehicle]
        old_times = problem.old_times[problem.network.path(vehicle, old_tour)]
        insert_before = [insertion.pickup_position, insertion.dropoff_position - 1]
        schedule = stable_schedule(
            with_fixed_times(insertion.route, insertion.pickup_position, pickup_time),
            insertion.breaks,
            old_times=np.insert(old_times, insert_before, np.nan),
        )
        if schedule is None:
            return None
        stops = named_stops(problem, vehicle, old_tour)  # This list lacks the start.
        stops.insert(insertion.pickup_position - 1, ("pickup", request.id))
        stops.insert(insertion.dropoff_position - 1, ("dropoff", request.id))
        return whole_route(problem, vehicle, stops, schedule)


def _nearest_free_time(
    earliest: float, latest: float, preferred: float, offered: list[float], origin: float = 0.0
) -> float | None:
    """Return the time in an interval that is nearest to `preferred`, and not near one `offered`.

    If the interval holds whole minutes, counted from `origin`, only those are considered. Return
    None if all times are within MIN_OFFER_SPACING of one that has been offered.
    """
    first_minute = math.ceil(earliest - origin - ROUNDING_TOLERANCE) + origin
    last_minute = math.floor(min(latest, NO_LIMIT) - origin + ROUNDING_TOLERANCE) + origin
    if first_minute <= last_minute:
        earliest, latest = first_minute, last_minute
        preferred = round(preferred - origin) + origin
    targets = [preferred]
    for time in offered:
        targets += [time - MIN_OFFER_SPACING, time + MIN_OFFER_SPACING]
    free_times = []
    for target in targets:
        time = min(max(target, earliest), latest)
        if all(abs(time - other) > MIN_OFFER_SPACING - SPACING_TOLERANCE for other in offered):
            free_times.append(time)
    return min(free_times, key=lambda time: abs(time - preferred), default=None)


def _insert_request(
    route: FixedRoute,
    request: Request,
    *,
    pickup_after: int,
    dropoff_after: int,
    leg_times: list[float],
    time_offset: float,
    ride_limit: float,
) -> FixedRoute:
    """Return the route with the request's stops inserted after two of its positions.

    `leg_times` are the travel times of the three or four new arcs, in the order of driving.
    """

    def insert(values: Floats, at_pickup: float, at_dropoff: float) -> Floats:
        before = values[: pickup_after + 1]
        between = values[pickup_after + 1 : dropoff_after + 1]
        after = values[dropoff_after + 1 :]
        return np.concatenate([before, [at_pickup], between, [at_dropoff], after])

    def shift(positions: np.ndarray) -> np.ndarray:
        return positions + (positions > pickup_after) + (positions > dropoff_after)

    pickup_opens, pickup_closes = np.add(request.pickup.window or (0.0, math.inf), time_offset)
    dropoff_opens, dropoff_closes = np.add(request.dropoff.window or (0.0, math.inf), time_offset)
    # Each stop holds the travel time to the next, so the stops before the new ones change too.
    travel = insert(route.travel, at_pickup=leg_times[1], at_dropoff=leg_times[-1])
    travel[pickup_after] = leg_times[0]
    travel[dropoff_after + 1] = leg_times[-2]
    return route._replace(
        earliest=insert(route.earliest, pickup_opens, dropoff_opens),
        latest=insert(route.latest, pickup_closes, dropoff_closes),
        service=insert(route.service, request.pickup.service, request.dropoff.service),
        travel=travel,
        pickup=np.append(shift(route.pickup), pickup_after + 1),
        dropoff=np.append(shift(route.dropoff), dropoff_after + 2),
        ride_limit=np.append(route.ride_limit, ride_limit),
        ride_cost=np.append(route.ride_cost, 0.0),
        is_passenger=np.append(route.is_passenger, request.kind == "passenger"),
    )
