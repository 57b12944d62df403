"""A running day held in memory, so that a dispatcher can quote, book and replan without delay.

The public methods say *trip*, as dispatchers do, for what the solver calls a request.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from darpmip.io.file_pairs import write_instance_and_plan
from darpmip.io.files import FilePath
from darpmip.io.instance_json import format_instance
from darpmip.io.plan_json import format_plan
from darpmip.io.validation import validated
from darpmip.network.building import build_raw_network
from darpmip.network.unserved.reasons import NOT_PLANNED_YET
from darpmip.office.day.checked_plan import build_checked_plan
from darpmip.office.day.notes import contacts_of, taxi_orders
from darpmip.office.day.offer_finder import OfferFinder
from darpmip.office.day.offer_windows import free_period
from darpmip.office.day.offers import Offer, Offers, StaleError
from darpmip.office.day.proposal import Proposal, keeps_the_past
from darpmip.office.day.remaining_problem import build_remaining_problem
from darpmip.office.day.reports import Reports, require_valid_price
from darpmip.office.day.situation import Situation, build_situation, time_of_day
from darpmip.office.day.waiting_trips import (
    ready_from,
    require_same_order,
    trip_by_id,
    waiting_entries,
    waiting_trips,
)
from darpmip.problem.booked_trips import record_bookings, with_booked_trips, with_requests
from darpmip.problem.broken_limits import require_valid_plan
from darpmip.problem.changes import Changes, changes_between
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance, Request
from darpmip.problem.plan import Plan, Route, Unserved
from darpmip.problem.rules_of_plan import warn_of_missing_rules
from darpmip.problem.visit import Visit

if TYPE_CHECKING:
    from darpmip.methods.result import Result


class Day:
    """A Day holds an instance and its plan, which change together or not at all.

    Args:
        now: The time of day, in minutes or as a text such as "10:30". By default it is the time at
            which the plan was last replanned, or else the day has not begun. It can be set again.
        promise: The minutes by which an offer or a replanning may move another rider's pickup.
        change_price: What a replanning must save for each driver, trip or rider that it disturbs.
    """

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        now: float | str | None = None,
        promise: float | None = None,
        change_price: float = 0.0,
    ) -> None:
        require_valid_price(change_price)
        self._promise = promise
        self._change_price = change_price
        warn_of_missing_rules(instance, plan)
        instance = with_booked_trips(instance, plan)
        if now is None and plan.replanned:
            now = plan.replanned.now
        situation = self._situation_of(instance, _listing_all_trips(instance, plan), now)
        require_valid_plan(instance, situation.plan)
        self._set_situation(situation)

    def _situation_of(self, instance: Instance, plan: Plan, now: float | str | None) -> Situation:
        return build_situation(instance, plan, now, self._promise, Reports())

    def _set_situation(self, situation: Situation) -> None:
        """Replace all that the day holds, and prepare for offers, so that callers need not wait."""
        self._offer_finder = OfferFinder(build_remaining_problem(situation, build_raw_network))
        self._situation = situation

    def copy(self) -> "Day":
        """Return a day that can be changed, even by another thread, without touching this one."""
        return copy.copy(self)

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
        if time_of_day("now", now, self.plan) != self.now:
            self._set_situation(self._situation_of(self.instance, self.plan, now))

    @property
    def fixed_stops(self) -> dict[str, tuple[Visit, ...]]:
        """Return, by vehicle, the stops that have begun and the one to which it is driving."""
        return {state.vehicle.id: state.fixed_stops for state in self._situation.vehicle_states}

    @property
    def waiting(self) -> tuple[Request, ...]:
        """Return the trips that wait for their rider's call. They have no windows."""
        withdrawn = self._situation.withdrawn
        return tuple(trip for trip in waiting_trips(self.instance) if trip.id not in withdrawn)

    @property
    def locked_trips(self) -> tuple[str, ...]:
        """Return the ids of the trips that stay with their vehicles."""
        return tuple(self._situation.locks.trips)

    @property
    def locked_routes(self) -> tuple[str, ...]:
        """Return the ids of the vehicles that keep their trips, and get no others."""
        return self._situation.locks.routes

    def offer(
        self,
        trip: Request | str,
        *,
        count: int = 3,
        within: float = 30.0,
        ready: float | str | None = None,
    ) -> Offers:
        """Return up to `count` pickup times for a trip, without booking it.

        Args:
            trip: A new trip, or the id of one that is unserved or waits for its rider's call.
            within: Times outside the trip's windows come last, and miss them by at most so many
                minutes. A rider who is ready gets the soonest times, however late, unless it is 0.
            ready: The time from which the rider can be fetched, in place of the pickup's window.
                For the id of a trip that waits for a call, it is now by default.
        """
        situation = self._situation
        if count < 1 or not 0 <= within < math.inf:
            raise InputError("count must be 1 or more, and within 0 minutes or more")
        waiting = {entry.id for entry in waiting_entries(self.instance)}
        if isinstance(trip, str):
            trip = trip_by_id(self.instance, trip)
            if trip.id in waiting and ready is None:
                if self.now is None:
                    advice = "say when its rider is ready"
                    raise InputError(f"trip {trip.id}: waits for a call; {advice}")
                ready = self.now
        if situation.was_planned(trip.id):
            raise InputError(f"trip {trip.id}: is planned already; give the new one another id")
        _require_valid_trips(self.instance, [trip], f"trip {trip.id}")
        if ready is not None:
            trip = ready_from(trip, time_of_day("ready", ready, self.plan))
            require_same_order(self.instance, self.plan, [trip])
        is_known = trip.id in situation.requests or trip.id in waiting
        opens, _ = trip.pickup.window or (math.inf, math.inf)
        is_ready = ready is not None or (is_known and opens <= situation.now)
        return self._offer_finder.find(trip, count, within, is_ready)

    def accept(self, offer: Offer) -> Changes:
        """Book the offer's trip, and return the drivers and the riders who have to be told."""
        situation = self._situation
        instance = with_requests(self.instance, [offer.trip])
        if not self._is_still_valid(offer, instance):
            raise StaleError(
                f"trip {offer.trip.id}: the day has moved on since this offer; ask again"
            )
        route_of = {route.vehicle: route for route in self.plan.routes}
        route_of[offer.vehicle] = offer.route
        routes = [route_of[vehicle.id] for vehicle in instance.vehicles if vehicle.id in route_of]
        reasons = {entry.request: entry.reason for entry in self.plan.unserved}
        plan, _ = build_checked_plan(situation, routes, reasons.__getitem__, booked=[offer.trip])
        changes = changes_between(self.plan, plan, {*situation.requests, offer.trip.id})
        contacts = contacts_of(changes, situation.requests | {offer.trip.id: offer.trip})
        changes = replace(changes, notes=tuple(taxi_orders(self.plan, plan)), contacts=contacts)
        self._set_situation(self._situation_of(instance, plan, self.now))
        return changes

    def _is_still_valid(self, offer: Offer, instance: Instance) -> bool:
        """Tell whether the offer still fits its vehicle's route and the trips linked to it.

        `instance` is the day's instance with the offer's trip.
        """
        situation = self._situation
        trip = offer.trip
        route_of = {route.vehicle: route for route in self.plan.routes}
        if route_of.get(offer.vehicle) != offer.replaces or situation.was_planned(trip.id):
            return False
        is_withdrawn_since = trip.id in situation.withdrawn and not offer.reinstates
        if is_withdrawn_since or not situation.may_go_by(trip, offer.vehicle):
            return False
        known = {*situation.requests, *(entry.id for entry in instance.set_aside or ())}
        if any(name not in known for _, name in trip.references):  # It has been unbooked since.
            return False
        if _brings_a_follower_too_soon(situation, offer.route):
            return False
        earliest, latest = free_period(situation, trip)
        if offer.pickup < earliest - TOLERANCE or offer.dropoff > latest + TOLERANCE:
            return False
        for state in situation.vehicle_states:
            if state.vehicle.id == offer.vehicle and offer.vehicle not in situation.closed_routes:
                return state.can_switch_to(offer.route, instance)
        return False

    def preview(self, trips: Sequence[Request] = (), **options: Any) -> Proposal:
        """Return what `replan` would make of the day, which stays as it is."""
        from darpmip.office.day.replanning import replan

        defaults = {"now": self.now, "promise": self._promise, "change_price": self._change_price}
        options = defaults | options
        if options["now"] is None:
            raise InputError("now: set the time of day before replanning")
        _require_valid_trips(self.instance, trips, "trips")
        plan = record_bookings(self.instance, self.plan, trips)
        result = replan(with_requests(self.instance, trips), plan, **options)
        vehicle_of = self._situation.old_vehicles
        reported_trips = [name for name, _, _ in options.get("arrivals") or ()]
        reported_trips += options.get("no_shows") or ()
        off_schedule = {vehicle_of[name] for name in reported_trips if name in vehicle_of}
        off_schedule.update(options.get("late") or ())
        return Proposal(result, self.plan, frozenset(off_schedule))

    def adopt(self, proposal: Proposal) -> Changes:
        """Make a proposal the day's plan, and return the drivers and the riders to be told.

        A proposal may be made for a later time than the day's, so that it lasts while it is read.
        The day then keeps its own time, unless the proposal reports a delay, an arrival or a
        no-show. Such a report says where a vehicle is at the later time, so the day moves on to it.
        """
        plan = proposal.plan
        if proposal.replaces != self.plan or plan.replanned is None:
            raise StaleError("the plan has changed since this proposal; ask again")
        made_for = plan.replanned.now
        now = made_for if self.now is None else self.now
        if now < made_for and proposal.off_schedule:
            now = made_for
        elif now < made_for:
            replanned = plan.replanned.model_copy(update={"now": now})
            plan = plan.model_copy(update={"replanned": replanned})
        situation = self._situation_of(proposal.instance, plan, now)
        if now > made_for and not keeps_the_past(proposal, self._situation, situation):
            raise StaleError("the day has moved on since this proposal; ask again")
        self._set_situation(situation)
        return proposal.changes

    def replan(self, trips: Sequence[Request] = (), **options: Any) -> "Result":
        """Plan the remaining day anew, with further `trips`. `options` are those of `solve`."""
        result = self.preview(trips, **options).result
        now = options.get("now", self.now)
        self._set_situation(self._situation_of(result.instance, result.plan, now))
        return result

    def save(self, instance_path: FilePath, plan_path: FilePath) -> None:
        """Write the instance and the plan as JSON. After a crash, both are old or both are new."""
        write_instance_and_plan(
            instance_path, format_instance(self.instance), plan_path, format_plan(self.plan)
        )

    def __repr__(self) -> str:
        served = len(self.instance.requests) - len(self.plan.unserved)
        return f"<Day: {served} of {len(self.instance.requests)} trips planned, now {self.now}>"


def _brings_a_follower_too_soon(situation: Situation, route: Route) -> bool:
    """Tell whether, with this new route, a planned trip would begin before its rider is free.

    A link that the plan breaks already counts only if the route makes that worse.
    """
    old_times = situation.old_times
    new_times = old_times | {(stop.request, stop.kind): stop.time for stop in route.stops}
    for handover in situation.handovers:
        arrives, leaves = (handover.leader, "dropoff"), (handover.follower, "pickup")
        if arrives in old_times and leaves in old_times:
            required_gap = min(handover.gap, old_times[leaves] - old_times[arrives])
            if new_times[leaves] - new_times[arrives] < required_gap - TOLERANCE:
                return True
    return False


def _require_valid_trips(instance: Instance, trips: Sequence[Request], source: str) -> None:
    """Raise an InputError if the instance could not hold these trips."""
    # Of the other requests, only those that the trips name need be looked at, and those that these
    # follow in turn, since a trip may close a circle of `follows`.
    leader_of = {request.id: request.follows for request in instance.requests}
    named: set[str] = set()
    pending = [name for trip in trips for _, name in trip.references]
    while pending:
        name = pending.pop()
        if name not in named and (leader := leader_of.get(name)):
            pending.append(leader)
        named.add(name)
    named -= {trip.id for trip in trips}
    without_other_links = {"apart_from": (), "same_vehicle_as": None}
    others = [r.model_copy(update=without_other_links) for r in instance.requests if r.id in named]
    set_aside = tuple(entry for entry in instance.set_aside or () if entry.id in named)
    fields = {"requests": (*trips, *others), "set_aside": set_aside or None}
    validated(Instance, dict(instance) | fields, source)


def _listing_all_trips(instance: Instance, plan: Plan) -> Plan:
    """Return the plan in which the trips that the instance has gained since are unserved."""
    known = {stop.request for route in plan.routes for stop in route.stops}
    known.update(entry.request for entry in plan.unserved)
    gained = tuple(
        Unserved(request=request.id, reason=NOT_PLANNED_YET)
        for request in instance.requests
        if request.id not in known
    )
    # A plan that has no trip in common with the instance is left as it is, to be refused later.
    if not gained or known.isdisjoint(request.id for request in instance.requests):
        return plan
    return plan.model_copy(update={"unserved": plan.unserved + gained})
