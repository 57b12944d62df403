"""Finds the pickup times to offer for a new request, by inserting it into the present routes.

The `Inserter` gives the feasible insertions, the best first. An offer is made of one only if the
checker confirms its route. A *variant* of a request is the same request with other limits.
"""

import functools
import itertools
from collections.abc import Iterator

from darpmip.network.unserved.reasons import BOOKING_IS_UNSERVED
from darpmip.office.day.inserter import COST_DECIMALS, Inserter, Insertion
from darpmip.office.day.offer_windows import (
    in_order_with_its_booking,
    preferred_time,
    with_standard_ride_limit,
    with_wider_windows,
    with_windows_including,
)
from darpmip.office.day.offers import Offer, Offers
from darpmip.office.day.refusals import why_no_offer
from darpmip.office.day.remaining_problem import RemainingProblem
from darpmip.office.day.returns import round_trips
from darpmip.problem.checker import TOLERANCE, Verdict, check_route
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Request
from darpmip.problem.plan import Route
from darpmip.problem.rides import format_clock

MAX_WAIT_WHEN_READY = 240.0  # A rider who is ready is offered pickups up to so many minutes ahead.
MAX_FURTHER_INSERTIONS = 25  # Once there is an offer, only so many more insertions are tried.
MAX_PRICED_INSERTIONS = 12  # Where more than driving has a cost, so many are compared in full.


class OfferFinder:
    """An OfferFinder answers any number of callers, for one plan and one time of day."""

    def __init__(self, problem: RemainingProblem) -> None:
        self._problem = problem
        self._situation = problem.situation
        self._inserter = Inserter(problem, problem.network)
        self._old_routes = {route.vehicle: route for route in problem.situation.plan.routes}
        self._old_verdict = functools.cache(self._check_old_route)

    def find(self, request: Request, count: int, within: float, is_ready: bool = False) -> Offers:
        """Return up to `count` offers, or the reason why there is none.

        The cheapest offers within the request's windows come first. They are followed by the
        nearest that lie at most `within` minutes outside the windows. If the rider `is_ready` when
        the pickup's window opens, the soonest are preferred instead, and they may be much later.

        Without a ride limit, the cheapest way is often to carry the rider around for hours. So a
        ride that is longer than the service standard allows is offered only if there is no other.
        """
        situation = self._situation
        for other in self._unserved_by_booking.get(request.booking, ()):
            if other != request.id:
                return Offers((), BOOKING_IS_UNSERVED.format(other))
        limited = with_standard_ride_limit(situation.instance, request)
        found = self._offers_within(request, limited, count, within, is_ready)
        if not found and limited is not request:
            found = self._offers_within(request, request, count, within, is_ready)
        if found:
            return Offers(tuple(found))
        fits = functools.partial(self._fits_without_promises, request)
        return Offers((), why_no_offer(self._problem, self._inserter, request, fits))

    def _offers_within(
        self, request: Request, limited: Request, count: int, within: float, is_ready: bool
    ) -> list[Offer]:
        """Return the offers that `find` describes, under the ride limit of `limited`."""
        situation = self._situation
        preferred = preferred_time(situation, request)
        widened = with_wider_windows(limited, earlier=within, later=within)
        if is_ready and request.pickup.window:
            opens, closes = request.pickup.window
            preferred = max(opens, situation.now)
            later = max(within, preferred + MAX_WAIT_WHEN_READY - closes)
            widened = with_wider_windows(limited, earlier=0.0, later=later)
        variants = [(limited, False)]
        if within > 0 and widened != limited:
            variants.append((widened, True))

        found: list[Offer] = []
        for variant, is_outside in variants:
            variant = in_order_with_its_booking(situation, request, variant)
            offers = self._generate_offers(
                self._inserter, request, variant, found, preferred, nearest_first=is_outside
            )
            for offer in offers:
                found.append(offer)
                if len(found) == count:
                    return found
        return found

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

    def _generate_offers(
        self,
        inserter: Inserter,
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
        situation = self._situation
        states = self._problem.vehicle_states
        insertions: Iterator[Insertion] = (
            insertion
            for insertion in inserter.insertions(variant, found, near)
            if situation.may_go_by(request, states[insertion.vehicle].vehicle.id)
        )
        has_other_costs = self._problem.network.prices_time or situation.instance.route_rules
        if has_other_costs and not nearest_first:
            cheapest = self._by_whole_cost(insertions, request, preferred)
            insertions = itertools.chain(cheapest, insertions)
        further_insertions = 0
        for insertion in insertions:
            if found:
                further_insertions += 1
            if further_insertions > MAX_FURTHER_INSERTIONS:
                return
            while (time := inserter.pickup_time(insertion, preferred, found)) is not None:
                offer = self._build_offer(request, insertion, time)
                if offer is None:
                    break
                yield offer

    def _by_whole_cost(
        self, insertions: Iterator[Insertion], request: Request, preferred: float
    ) -> list[Insertion]:
        """Take the first few insertions that give an offer, and sort them by that offer's cost."""
        priced = []
        for insertion in insertions:
            time = self._inserter.pickup_time(insertion, preferred)
            if time is not None and (offer := self._build_offer(request, insertion, time)):
                priced.append((round(offer.added_cost, COST_DECIMALS), insertion))
            if len(priced) == MAX_PRICED_INSERTIONS:
                break
        return [insertion for _, insertion in sorted(priced, key=lambda pair: pair[0])]

    def _build_offer(
        self, request: Request, insertion: Insertion, pickup_time: float
    ) -> Offer | None:
        """Return the offer with this pickup time, or None if it would break a rule."""
        situation = self._situation
        route = self._inserter.scheduled_route(request, insertion, pickup_time)
        if route is None:
            return None
        pickup, dropoff = (stop.time for stop in route.stops if stop.request == request.id)
        booked = with_windows_including(request, pickup, dropoff)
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

    def _check_old_route(self, vehicle: str) -> Verdict:
        if vehicle not in self._old_routes:
            return Verdict((), {"objective": 0.0})
        situation = self._situation
        return check_route(situation.instance, self._old_routes[vehicle], situation.requests)

    def _fits_without_promises(self, request: Request, variant: Request) -> bool:
        preferred = preferred_time(self._situation, request)
        inserter = self._inserter_without_promises
        return any(self._generate_offers(inserter, request, variant, [], preferred))

    @functools.cached_property
    def _inserter_without_promises(self) -> Inserter:
        return Inserter(self._problem, self._problem.network_without_promises)


def _total_violation(verdict: Verdict) -> float:
    """Return the sum of the violations' amounts. A violation without an amount counts as huge."""
    return sum(violation.amount or NO_LIMIT for violation in verdict.violations)
