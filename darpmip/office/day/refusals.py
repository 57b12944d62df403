"""Tells a caller why there is no offer, by trying the request without one obstacle at a time."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from darpmip.network.breaks import with_breaks
from darpmip.network.building import build_network
from darpmip.network.unserved.in_route import RouteRuleReasons
from darpmip.network.unserved.reasons import (
    BREAKS_A_PROMISE,
    CLASHES_WITH_BOOKING,
    FITS_WITHOUT_RULE,
    NO_ROOM,
)
from darpmip.office.day.inserter import Inserter
from darpmip.office.day.offer_windows import in_order_with_its_booking, preferred_time
from darpmip.office.day.remaining_problem import RemainingProblem
from darpmip.office.day.situation import Situation
from darpmip.problem.booked_trips import with_requests
from darpmip.problem.checker import check_route
from darpmip.problem.instance import Request

MAX_EXPLAINED_INSERTIONS = 25  # The reason for making no offer is looked for among so many.


def why_no_offer(
    problem: RemainingProblem,
    inserter: Inserter,
    request: Request,
    fits_without_promises: Callable[[Request], bool],
) -> str:
    """Return the reason why the request fits into no route.

    `fits_without_promises` is given the request with the windows that its rider's other trips
    leave, and tells whether there would be an offer if other pickups could move freely.
    """
    situation = problem.situation
    if reason := _why_impossible_alone(problem, request):
        return reason
    variant = in_order_with_its_booking(situation, request, request)
    if variant != request and _why_impossible_alone(problem, variant):
        return CLASHES_WITH_BOOKING if request.booking else FITS_WITHOUT_RULE["follows"]
    if situation.promise is not None and fits_without_promises(variant):
        return BREAKS_A_PROMISE
    return "; ".join(_rules_in_the_way(situation, inserter, variant)) or NO_ROOM


def _why_impossible_alone(problem: RemainingProblem, request: Request) -> str | None:
    """Return why the request could not be served even if it were the only one, or None."""
    instance = problem.base_network.instance.model_copy(update={"requests": (request,)})
    network = build_network(instance)
    # Vehicles that are out of service, or whose routes are locked, take no new request.
    is_closed = np.array([s.is_out_of_service for s in problem.vehicle_states], np.bool_)
    is_closed[problem.closed_vehicles] = True
    network = replace(
        network,
        earliest=np.maximum(network.earliest, problem.situation.now),
        may_serve=network.may_serve & ~is_closed[:, None],
    )
    return problem.situation.why_impossible(network, request=0)


def _rules_in_the_way(situation: Situation, inserter: Inserter, request: Request) -> list[str]:
    """Return a reason for each rule that blocks the insertion which the fewest rules block."""
    instance = with_requests(situation.instance, [request])
    requests = situation.requests | {request.id: request}
    route_rules = RouteRuleReasons(instance)
    preferred = preferred_time(situation, request)
    insertions = inserter.insertions(request)
    obstacles = []
    for insertion in itertools.islice(insertions, MAX_EXPLAINED_INSERTIONS):
        reasons = []
        if not with_breaks(insertion.route, insertion.breaks):
            reasons.append(FITS_WITHOUT_RULE["breaks"])
            insertion = replace(insertion, breaks=insertion.breaks[:0])
        time = inserter.pickup_time(insertion, preferred)
        if time is None or not (route := inserter.scheduled_route(request, insertion, time)):
            continue
        if any(v.rule == "stops" for v in check_route(instance, route, requests).violations):
            reasons.append(FITS_WITHOUT_RULE["max_stops_between"])
        if not situation.may_go_by(request, route.vehicle):
            reasons.append(FITS_WITHOUT_RULE["same_vehicle_as"])
        obstacles.append(reasons + route_rules.against(route))
    return min(filter(None, obstacles), key=len, default=[])
