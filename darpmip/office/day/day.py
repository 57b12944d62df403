"""A running day held in memory, so that a dispatcher can quote, book and replan without delay.

The public methods say *trip*, as dispatchers do, for what the solver calls a request.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from darpmip.io.file_pairs import write_instance_and_plan
from darpmip.io.files import FilePath
from darpmip.io.instance_json import format_instance
from darpmip.io.plan_json import format_plan
from darpmip.io.validation import validated
from darpmip.network.building import build_raw_network
from darpmip.office.day.checked_plan import build_checked_plan
from darpmip.office.day.offer_finder import OfferFinder
from darpmip.office.day.offers import Offer, Offers
from darpmip.office.day.remaining_problem import build_remaining_problem
from darpmip.office.day.situation import Disruptions, build_situation
from darpmip.problem.broken_limits import require_valid_plan
from darpmip.problem.changes import Changes, changes_between
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance, Request
from darpmip.problem.plan import Plan

if TYPE_CHECKING:
    from darpmip.methods.result import Result


class Day:
    """A Day holds an instance and its plan, which change together or not at all.

    Args:
        now: The time of day, in minutes or as a text such as "10:30". By default it is the time at
            which the plan was last replanned, or else the day has not begun. It can be set again.
        promise: The minutes by which an offer or a replanning may move another rider's pickup.
    """

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        now: float | str | None = None,
        promise: float | None = None,
    ) -> None:
        self._set_state(instance, plan, now, promise)

    def _set_state(
        self, instance: Instance, plan: Plan, now: float | str | None, promise: float | None
    ) -> None:
        """Replace all that the day holds. If the arguments are refused, nothing is replaced."""
        if now is None and plan.replanned:
            now = plan.replanned.now
        situation = build_situation(instance, plan, now, promise, Disruptions())
        require_valid_plan(instance, plan)
        self._offer_finder = OfferFinder(build_remaining_problem(situation, build_raw_network))
        self._situation = situation

    @property
    def instance(self) -> Instance:
        """Return the instance, with all the trips that have been booked or added."""
        return self._situation.instance

    @property
    def plan(self) -> Plan:
        """Return the current plan for the whole day."""
        return self._situation.plan

    @property
    def now(self) -> float | None:
        """Return the time of day in minutes, or None if the day has not begun."""
        return self._situation.now if self._situation.now > -math.inf else None

    @now.setter
    def now(self, now: float | str) -> None:
        self._set_state(self.instance, self.plan, now, self._situation.promise)

    def offer(self, trip: Request, *, count: int = 3, within: float = 30.0) -> Offers:
        """Return up to `count` pickup times for a new or an unserved trip, without booking it.

        Times outside the trip's windows come last, and lie at most `within` minutes beyond them.
        """
        if count < 1 or not 0 <= within < math.inf:
            raise InputError("count must be 1 or more, and within 0 minutes or more")
        if self._situation.was_planned(trip.id):
            raise InputError(f"trip {trip.id}: is planned already; give the new one another id")
        avoided = [each for each in self.instance.requests if each.id in trip.apart_from]
        others = [
            each.model_copy(update={"apart_from": ()}) for each in avoided if each.id != trip.id
        ]
        validated(Instance, dict(self.instance) | {"requests": (trip, *others)}, f"trip {trip.id}")
        for entry in self.plan.unserved:
            other = self._situation.requests[entry.request]
            is_booked_with = trip.booking and other.booking == trip.booking and other.id != trip.id
            if is_booked_with and not other.may_outsource:
                return Offers((), f"trip {other.id} of its booking is not served")
        return self._offer_finder.find(trip, count, within)

    def accept(self, offer: Offer) -> Changes:
        """Book the offer's trip, and return the drivers and the riders who have to be told."""
        situation = self._situation
        instance = _with_requests(self.instance, [offer.trip])
        if not self._is_still_valid(offer, instance):
            raise InputError(
                f"trip {offer.trip.id}: the day has moved on since this offer; ask again"
            )
        route_of = {route.vehicle: route for route in self.plan.routes}
        route_of[offer.vehicle] = offer.route
        routes = [route_of[vehicle.id] for vehicle in instance.vehicles if vehicle.id in route_of]
        reasons = {entry.request: entry.reason for entry in self.plan.unserved}
        plan, _ = build_checked_plan(situation, instance, routes, lambda name: reasons[name])
        changes = changes_between(self.plan, plan, {*situation.requests, offer.trip.id})
        self._set_state(instance, plan, self.now, situation.promise)
        return changes

    def _is_still_valid(self, offer: Offer, instance: Instance) -> bool:
        """Tell whether the offer's vehicle has the same route as then, and can still leave it."""
        situation = self._situation
        route_of = {route.vehicle: route for route in self.plan.routes}
        if route_of.get(offer.vehicle) != offer.replaces or situation.was_planned(offer.trip.id):
            return False
        for state in situation.vehicle_states:
            if state.vehicle.id == offer.vehicle:
                return state.can_switch_to(offer.route, instance, situation.now)
        return False

    def replan(self, trips: Sequence[Request] = (), **options: Any) -> "Result":
        """Plan the remaining day anew, with further `trips`. `options` are those of `solve`."""
        from darpmip.office.day.replanning import replan

        promise = self._situation.promise
        instance = _with_requests(self.instance, trips)
        options = {"now": self.now, "promise": promise} | options
        if options["now"] is None:
            raise InputError("now: set the time of day before replanning")
        result = replan(instance, self.plan, **options)
        self._set_state(instance, result.plan, now=None, promise=promise)
        return result

    def save(self, instance_path: FilePath, plan_path: FilePath) -> None:
        """Write the instance and the plan as JSON. After a crash, both are old or both are new."""
        write_instance_and_plan(
            instance_path, format_instance(self.instance), plan_path, format_plan(self.plan)
        )

    def __repr__(self) -> str:
        served = len(self.instance.requests) - len(self.plan.unserved)
        return f"<Day: {served} of {len(self.instance.requests)} trips planned, now {self.now}>"


def _with_requests(instance: Instance, requests: Sequence[Request]) -> Instance:
    """Return the instance with further requests, each of which replaces any with the same id."""
    added = {request.id: request for request in requests}
    merged = {request.id: request for request in instance.requests} | added
    set_aside = tuple(entry for entry in instance.set_aside or () if entry.id not in added)
    fields = {"requests": tuple(merged.values()), "set_aside": set_aside or None}
    validated(Instance, dict(instance) | fields, "trips")
    return instance.model_copy(update=fields)  # A copy keeps the user's route rules.
