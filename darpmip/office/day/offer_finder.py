"""Finds the pickup times to offer for a new request, by inserting it into the present routes.

No other request changes its vehicle or its order. `InsertionFilter` finds the insertions that may
be feasible. The best of those are then scheduled exactly, and confirmed by the checker.

Routes use *network times*, which are later than the time of day by the `time_offset` of the
remaining problem. A position is the index of a stop in a route, whose start has position 0. A
*variant* of a request is the same request with other windows. *Partners* are requests that must
share a vehicle.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from darpmip.network.breaks import time_bounds, with_breaks
from darpmip.network.building import build_network
from darpmip.network.fixed_route import FixedRoute
from darpmip.network.matrices import Floats
from darpmip.network.unserved.in_route import RouteRuleReasons
from darpmip.network.unserved.reasons import (
    BOOKING_IS_UNSERVED,
    BREAKS_A_PROMISE,
    CLASHES_WITH_BOOKING,
    FITS_WITHOUT_RULE,
    NO_ROOM,
)
from darpmip.office.day.insertion_filter import Candidates, InsertionFilter
from darpmip.office.day.links import successions
from darpmip.office.day.offers import Offer, Offers
from darpmip.office.day.remaining_problem import RemainingProblem
from darpmip.office.day.returns import round_trips
from darpmip.office.day.stable_schedule import (
    positions_without_breaks,
    stable_schedule,
    times_around_gap,
    with_fixed_times,
)
from darpmip.office.day.whole_routes import named_stops, whole_route
from darpmip.problem.booked_trips import windows_of, with_requests, with_windows
from darpmip.problem.checker import TOLERANCE, Verdict, check_route
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Request, Stop
from darpmip.problem.plan import Route
from darpmip.problem.rides import format_clock
from darpmip.problem.speed_profile import start_of_drive

MIN_OFFER_SPACING = 10.0  # minutes between two pickup times that are offered
MAX_WAIT_WHEN_READY = 240.0  # A rider who is ready is offered pickups up to so many minutes ahead.
MAX_FURTHER_INSERTIONS = 25  # Once there is an offer, only so many more insertions are tried.
MAX_PRICED_INSERTIONS = 12  # Where more than driving has a cost, so many are compared in full.
MAX_EXPLAINED_INSERTIONS = 25  # The reason for making no offer is looked for among so many.
COST_DECIMALS = 7  # Costs that agree to so many decimals are equal, and ride time then decides.
MAX_LEG_TIME = NO_LIMIT / 1e4  # minutes; a longer travel time stands for a missing road
ROUNDING_TOLERANCE = 1e-9  # minutes
SPACING_TOLERANCE = 1e-6  # minutes


@dataclass(frozen=True)
class _Insertion:
    """An _Insertion is a vehicle's route with the new request in it, but without its breaks."""

    vehicle: int
    pickup_position: int
    dropoff_position: int
    route: FixedRoute
    breaks: Floats  # the vehicle's table from `Network.breaks`


class OfferFinder:
    """An OfferFinder answers any number of callers, for one plan and one time of day."""

    def __init__(self, problem: RemainingProblem) -> None:
        self._problem = problem
        self._situation = problem.situation
        self._filter = InsertionFilter(problem, problem.network)
        self._old_routes = {route.vehicle: route for route in problem.situation.plan.routes}
        self._old_verdict = functools.cache(self._check_old_route)

    def find(self, request: Request, count: int, within: float, is_ready: bool = False) -> Offers:
        """Return up to `count` offers, or the reason why there is none.

        The cheapest offers within the request's windows come first. They are followed by the
        nearest that lie at most `within` minutes outside the windows. If the rider `is_ready` when
        the pickup's window opens, the soonest are preferred instead, and they may be much later.
        """
        situation = self._situation
        for other in self._unserved_by_booking.get(request.booking, ()):
            if other != request.id:
                return Offers((), BOOKING_IS_UNSERVED.format(other))
        preferred = self._preferred_time(request)
        widened = _with_wider_windows(request, earlier=within, later=within)
        if is_ready and request.pickup.window:
            opens, closes = request.pickup.window
            preferred = max(opens, situation.now)
            later = max(within, preferred + MAX_WAIT_WHEN_READY - closes)
            widened = _with_wider_windows(request, earlier=0.0, later=later)
        variants = [(request, False)]
        if within > 0 and widened != request:
            variants.append((widened, True))

        found: list[Offer] = []
        for variant, is_outside in variants:
            variant = self._in_order_with_its_booking(request, variant)
            offers = self._generate_offers(
                self._filter, request, variant, found, preferred, nearest_first=is_outside
            )
            for offer in offers:
                found.append(offer)
                if len(found) == count:
                    return Offers(tuple(found))
        return Offers(tuple(found), None if found else self._why_no_offer(request))

    @functools.cached_property
    def _unserved_by_booking(self) -> dict[str | None, list[str]]:
        """Return the ids of each booking's unserved requests that the fleet still has to serve."""
        situation = self._situation
        unserved: dict[str | None, list[str]] = {}
        for name, request in situation.requests.items():
            is_settled = situation.was_planned(name) or name in situation.withdrawn
            if request.booking and not (is_settled or request.may_outsource):
                unserved.setdefault(request.booking, []).append(name)
        return unserved

    def _in_order_with_its_booking(self, request: Request, variant: Request) -> Request:
        """Return `variant` with windows that lie between the rider's other trips."""
        earliest, latest = self.free_period(request)
        if (earliest, latest) == (0.0, NO_LIMIT):
            return variant
        (opens, closes), dropoff_window = (w or (0.0, NO_LIMIT) for w in windows_of(variant))
        dropoff_window = dropoff_window[0], min(dropoff_window[1], latest)
        return with_windows(variant, ((max(opens, earliest), closes), dropoff_window))

    def free_period(self, request: Request) -> tuple[float, float]:
        """Return the earliest pickup and the latest drop-off that the planned trips allow."""
        situation = self._situation
        earliest, latest = 0.0, NO_LIMIT
        related = [
            other
            for other in situation.requests.values()
            if request.id == other.follows
            or request.follows == other.id
            or (request.booking is not None and request.booking == other.booking)
            if situation.was_planned(other.id) and other.id not in situation.withdrawn
        ]
        for pair in successions(situation.instance, [request, *related]):
            if pair.follower is request:
                earliest = situation.old_times[pair.leader.id, "dropoff"] + pair.gap
            elif pair.leader is request:
                latest = min(latest, situation.old_times[pair.follower.id, "pickup"] - pair.gap)
        return earliest, latest

    def may_go_by(self, request: Request, vehicle: str) -> bool:
        """Tell whether the vehicle serves all of the request's partners that are planned."""
        situation = self._situation
        partners = [request.same_vehicle_as, *situation.partners.get(request.id, ())]
        return all(situation.old_vehicles.get(name or "", vehicle) == vehicle for name in partners)

    def _preferred_time(self, request: Request) -> float:
        """Return the time of day at which the caller would most like to be picked up.

        That is the middle of the pickup's window, or else the time that leads to the middle of the
        drop-off's window, or else now. Of a window with one open end, the other end is taken.
        """
        instance = self._situation.instance
        _, direct_time = instance.direct(request)
        for stop in (request.pickup, request.dropoff):
            if limits := [time for time in stop.window or () if 0 < time < NO_LIMIT]:
                middle = sum(limits) / len(limits)
                if stop is request.pickup or direct_time == math.inf:
                    return middle
                leaves = start_of_drive(instance.travel.speed_profile or (), middle, direct_time)
                return leaves - request.pickup.service
        return max(self._situation.now, 0.0)

    def _generate_offers(
        self,
        insertion_filter: InsertionFilter,
        request: Request,
        variant: Request,
        found: list[Offer],
        preferred: float,
        nearest_first: bool = False,
    ) -> Iterator[Offer]:
        """Yield offers for `request` within the windows of `variant`, the cheapest first.

        Each pickup is as near to the time of day `preferred` as it can be. With `nearest_first`,
        that nearness counts before the cost.

        The consumer must append each offer to `found` before taking the next, because later offers
        keep their distance from those in that list.
        """
        near = preferred if nearest_first else None
        insertions = self._insertions(insertion_filter, variant, found, near, keeps_partners=True)
        has_other_costs = (
            insertion_filter.network.prices_time or self._situation.instance.route_rules
        )
        if has_other_costs and not nearest_first:
            cheapest = self._by_whole_cost(insertions, request, preferred)
            insertions = itertools.chain(cheapest, insertions)
        further_insertions = 0
        for insertion in insertions:
            if found:
                further_insertions += 1
            if further_insertions > MAX_FURTHER_INSERTIONS:
                return
            while (time := self._next_pickup_time(insertion, preferred, found)) is not None:
                offer = self._build_offer(request, insertion, time)
                if offer is None:
                    break
                yield offer

    def _by_whole_cost(
        self, insertions: Iterator[_Insertion], request: Request, preferred: float
    ) -> list[_Insertion]:
        """Take the first few insertions that give an offer, and sort them by that offer's cost."""
        priced = []
        for insertion in insertions:
            time = self._next_pickup_time(insertion, preferred, found=[])
            if time is not None and (offer := self._build_offer(request, insertion, time)):
                priced.append((round(offer.added_cost, COST_DECIMALS), insertion))
            if len(priced) == MAX_PRICED_INSERTIONS:
                break
        return [insertion for _, insertion in sorted(priced, key=lambda pair: pair[0])]

    def _insertions(
        self,
        insertion_filter: InsertionFilter,
        request: Request,
        found: list[Offer],
        near: float | None = None,
        keeps_partners: bool = False,
    ) -> Iterator[_Insertion]:
        """Yield the insertions that are feasible apart from breaks, in the order of `_rank`.

        An insertion is skipped if all its pickup times are too close to the offers in `found`.
        With `keeps_partners`, only those are made that keep `same_vehicle_as`.
        """
        if not len(insertion_filter.arcs):
            return
        offset = self._problem.time_offset
        legs = insertion_filter.legs_of(request)
        candidates = insertion_filter.candidates(request, legs)
        for index in self._rank(insertion_filter, candidates, near):
            if found:
                earliest = candidates.earliest_pickup[index]
                latest = candidates.latest_pickup[index]
                offered = [offer.pickup + offset for offer in found]
                if _nearest_free_time(earliest, latest, earliest, offered) is None:
                    continue
            pickup_arc = candidates.pickup_arc[index]
            dropoff_arc = candidates.dropoff_arc[index]
            vehicle = int(insertion_filter.arcs["vehicle"][pickup_arc])
            name = self._problem.vehicle_states[vehicle].vehicle.id
            if keeps_partners and not self.may_go_by(request, name):
                continue
            pickup_after = int(insertion_filter.arcs["position"][pickup_arc])
            dropoff_after = int(insertion_filter.arcs["position"][dropoff_arc])
            leg_times = legs.travel_times(pickup_arc, dropoff_arc)
            route = _insert_request(
                insertion_filter.routes[vehicle],
                request,
                pickup_after=pickup_after,
                dropoff_after=dropoff_after,
                leg_times=leg_times,
                time_offset=offset,
                ride_limit=self._situation.instance.ride_limit(request),
            )
            if traffic := route.traffic:
                setup = insertion_filter.setup_times(
                    vehicle, request, (pickup_after, dropoff_after)
                )
                traffic = traffic._replace(setup=setup, wait_cost=np.append(traffic.wait_cost, 0.0))
                route = route._replace(traffic=traffic)
            if max(leg_times) < MAX_LEG_TIME and time_bounds(route):
                yield _Insertion(
                    vehicle=vehicle,
                    pickup_position=pickup_after + 1,
                    dropoff_position=dropoff_after + 2,
                    route=route,
                    breaks=insertion_filter.network.breaks[vehicle],
                )

    def _rank(
        self, insertion_filter: InsertionFilter, candidates: Candidates, near: float | None
    ) -> list[int]:
        """Return the indices of the candidates, those that add least driving and fixed cost first.

        Of equally cheap ones, those that add least ride time come first.
        If the time of day `near` is given, the pickup's distance from it comes before the cost.
        That distance is rounded up to half the spacing of offers, so that the cost still matters.
        """
        network = insertion_filter.network
        vehicles = insertion_filter.arcs["vehicle"][candidates.pickup_arc]
        is_unused = np.array([not tour for tour in self._problem.old_tours])
        fixed_cost = (network.fixed_cost * is_unused)[vehicles]
        cost = network.length_cost[vehicles] * candidates.added_length + fixed_cost
        sort_keys = [
            insertion_filter.arcs["requests_aboard"][candidates.pickup_arc],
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

    def _next_pickup_time(
        self, insertion: _Insertion, preferred: float, found: list[Offer]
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

    def _build_offer(
        self, request: Request, insertion: _Insertion, pickup_time: float
    ) -> Offer | None:
        """Return the offer with this pickup time, or None if it would break a rule."""
        situation = self._situation
        route = self._schedule_route(request, insertion, pickup_time)
        if route is None:
            return None
        pickup, dropoff = (stop.time for stop in route.stops if stop.request == request.id)
        booked_stops = {
            "pickup": _with_window_including(request.pickup, pickup),
            "dropoff": _with_window_including(request.dropoff, dropoff),
        }
        booked = request.model_copy(update=booked_stops)
        before = self._old_verdict(route.vehicle)
        after = check_route(situation.instance, route, situation.requests | {request.id: booked})
        # A replanned route may break limits already, but an offer must not make that worse.
        if _total_violation(after) > _total_violation(before) + TOLERANCE:
            return None
        if self._precedes_its_outward_trip(request, route):
            return None
        _, closes = request.pickup.window or (0.0, NO_LIMIT)
        moved = []
        for stop in route.stops:
            if stop.kind == "pickup" and stop.request != request.id:
                old_time = situation.old_times[stop.request, "pickup"]
                if format_clock(stop.time) != format_clock(old_time):
                    moved.append(str(stop.request))
        return Offer(
            pickup=pickup,
            dropoff=dropoff,
            vehicle=route.vehicle,
            added_cost=self._problem.network.objective(after.objective - before.objective),
            moved=tuple(moved),
            trip=booked,
            route=route,
            replaces=self._old_routes.get(route.vehicle),
            late=pickup - closes if pickup > closes + TOLERANCE else 0.0,
            reinstates=request.id in situation.withdrawn,
        )

    def _precedes_its_outward_trip(self, request: Request, route: Route) -> bool:
        """Tell whether the route fetches the rider, and only then makes the outward drop-off."""
        if request.booking is None:
            return False
        requests = self._situation.requests | {request.id: request}
        dropped_off = [requests[str(s.request)] for s in route.stops if s.kind == "dropoff"]
        order = [(stop.request, stop.kind) for stop in route.stops]
        return any(
            order.index((back.id, "pickup")) < order.index((outward.id, "dropoff"))
            for outward, back in round_trips(self._situation.instance, dropped_off)
            if back is request
        )

    def _schedule_route(
        self, request: Request, insertion: _Insertion, pickup_time: float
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

    def _check_old_route(self, vehicle: str) -> Verdict:
        if vehicle not in self._old_routes:
            return Verdict((), {"objective": 0.0})
        situation = self._situation
        return check_route(situation.instance, self._old_routes[vehicle], situation.requests)

    def _why_no_offer(self, request: Request) -> str:
        """Return the reason why the request fits into no route."""
        if reason := self._why_impossible_alone(request):
            return reason
        variant = self._in_order_with_its_booking(request, request)
        if variant != request and self._why_impossible_alone(variant):
            return CLASHES_WITH_BOOKING if request.booking else FITS_WITHOUT_RULE["follows"]
        if self._situation.promise is not None:
            preferred = self._preferred_time(request)
            unpromised = self._filter_without_promises
            offers = self._generate_offers(unpromised, request, variant, [], preferred)
            if any(offers):
                return BREAKS_A_PROMISE
        return "; ".join(self._rules_in_the_way(variant)) or NO_ROOM

    def _rules_in_the_way(self, request: Request) -> list[str]:
        """Return a reason for each rule that blocks the insertion which the fewest rules block."""
        instance = with_requests(self._situation.instance, [request])
        requests = self._situation.requests | {request.id: request}
        route_rules = RouteRuleReasons(instance)
        preferred = self._preferred_time(request)
        insertions = self._insertions(self._filter, request, found=[])
        obstacles = []
        for insertion in itertools.islice(insertions, MAX_EXPLAINED_INSERTIONS):
            reasons = []
            if not with_breaks(insertion.route, insertion.breaks):
                reasons.append(FITS_WITHOUT_RULE["breaks"])
                insertion = replace(insertion, breaks=insertion.breaks[:0])
            time = self._next_pickup_time(insertion, preferred, found=[])
            if time is None or not (route := self._schedule_route(request, insertion, time)):
                continue
            if any(v.rule == "stops" for v in check_route(instance, route, requests).violations):
                reasons.append(FITS_WITHOUT_RULE["max_stops_between"])
            if not self.may_go_by(request, route.vehicle):
                reasons.append(FITS_WITHOUT_RULE["same_vehicle_as"])
            obstacles.append(reasons + route_rules.against(route))
        return min(filter(None, obstacles), key=len, default=[])

    def _why_impossible_alone(self, request: Request) -> str | None:
        """Return why the request could not be served even if it were the only one, or None."""
        instance = self._problem.base_network.instance.model_copy(update={"requests": (request,)})
        network = build_network(instance)
        # Vehicles that are out of service, or whose routes are locked, take no new request.
        is_closed = np.array([s.is_out_of_service for s in self._problem.vehicle_states], np.bool_)
        is_closed[self._problem.closed_vehicles] = True
        network = replace(
            network,
            earliest=np.maximum(network.earliest, self._situation.now),
            may_serve=network.may_serve & ~is_closed[:, None],
        )
        return self._situation.why_impossible(network, request=0)

    @functools.cached_property
    def _filter_without_promises(self) -> InsertionFilter:
        return InsertionFilter(self._problem, self._problem.network_without_promises)


def _with_wider_windows(request: Request, earlier: float, later: float) -> Request:
    """Return the request with windows that open and close so many minutes earlier and later.

    The drop-off may become earlier but never later, because it may be for an appointment.
    """

    def widen(stop: Stop, delay: float) -> Stop:
        if not stop.window:
            return stop
        opens, closes = stop.window
        return stop.model_copy(update={"window": (max(0.0, opens - earlier), closes + delay)})

    pickup = widen(request.pickup, delay=later)
    dropoff = widen(request.dropoff, delay=0.0)
    return request.model_copy(update={"pickup": pickup, "dropoff": dropoff})


def _with_window_including(stop: Stop, time: float) -> Stop:
    """Return the stop, with its window widened just enough to include `time`."""
    if not stop.window:
        return stop
    opens, closes = stop.window
    if opens - TOLERANCE / 2 <= time <= closes + TOLERANCE / 2:
        return stop
    return stop.model_copy(update={"window": (min(opens, time), max(closes, time))})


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


def _total_violation(verdict: Verdict) -> float:
    """Return the sum of the violations' amounts. A violation without an amount counts as huge."""
    return sum(violation.amount or NO_LIMIT for violation in verdict.violations)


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
