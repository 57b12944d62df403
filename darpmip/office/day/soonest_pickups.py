"""Tells the dispatcher the soonest pickup for a rider who is ready, but has been left unserved.

A replanning breaks no window for the sake of a new trip. Such a rider is waiting all the same, so
the reason for leaving the trip out ends with an offer, which can then be booked.
"""

import math

from darpmip.network.building import build_raw_network
from darpmip.network.unserved.reasons import SOONEST_OFFER
from darpmip.office.day.offer_finder import OfferFinder
from darpmip.office.day.remaining_problem import build_remaining_problem
from darpmip.office.day.reports import Reports
from darpmip.office.day.situation import Situation, build_situation
from darpmip.problem.instance import Request
from darpmip.problem.plan import Plan, Unserved
from darpmip.problem.rides import format_clock

MAX_RIDERS = 10  # Only so many get an offer, those whose windows close last.
MAX_MINUTES_WAITED = 120  # A rider whose window closed longer ago is taken to have given up.
OFFERS_COMPARED = 3  # The soonest pickup is chosen among so many offers.


def with_soonest_pickups(situation: Situation, plan: Plan) -> Plan:
    """Return the plan with the soonest pickup added to each waiting, unserved rider's reason."""
    unserved = (situation.requests[entry.request] for entry in plan.unserved)
    ready = [trip for trip in unserved if _is_rider_ready(situation, trip)]
    if not ready:
        return plan
    ready.sort(key=lambda trip: trip.pickup.window or (), reverse=True)
    after = build_situation(situation.instance, plan, situation.now, situation.promise, Reports())
    finder = OfferFinder(build_remaining_problem(after, build_raw_network))
    reasons = {entry.request: entry.reason for entry in plan.unserved}
    for trip in ready[:MAX_RIDERS]:
        # For a rider who is ready, any positive `within` allows pickups long after the window.
        offers = finder.find(trip, OFFERS_COMPARED, within=1.0, is_ready=True)
        soonest = min(offers, key=lambda offer: offer.pickup, default=None)
        if soonest and soonest.late:
            reasons[trip.id] = SOONEST_OFFER.format(
                reason=reasons[trip.id],
                time=format_clock(soonest.pickup),
                vehicle=soonest.vehicle,
                minutes=math.ceil(soonest.late),
            )
    entries = tuple(Unserved(request=name, reason=reason) for name, reason in reasons.items())
    return plan.model_copy(update={"unserved": entries})


def _is_rider_ready(situation: Situation, trip: Request) -> bool:
    is_wanted = trip.id not in situation.withdrawn and not trip.may_outsource
    if not (is_wanted and trip.kind == "passenger" and trip.pickup.window):
        return False
    opens, closes = trip.pickup.window
    has_called = trip.id in situation.reports.ready
    return has_called or opens <= situation.now <= closes + MAX_MINUTES_WAITED
