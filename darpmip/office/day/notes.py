"""Writes the notes that a dispatcher needs on a new plan, beyond whose times have changed."""

import math
from collections.abc import Iterator, Mapping

from darpmip.office.day.locks import Locks
from darpmip.office.day.returns import asked_time
from darpmip.office.day.sheet_notes import note_of
from darpmip.office.day.situation import Situation
from darpmip.office.day.stranded import rider_of, stranded_riders
from darpmip.office.day.waiting_trips import waiting_entries
from darpmip.office.day.withdrawals import bookings_by_trip, newly_withdrawn
from darpmip.problem.booked_trips import completed_ids
from darpmip.problem.changes import Changes
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.instance import (
    AFTER_NO_SHOW,
    CANCELLED,
    NO_SHOW,
    OUTSOURCED,
    Instance,
    Request,
)
from darpmip.problem.plan import Plan
from darpmip.problem.rides import Ride, format_clock, rides_in

WHAT_HAPPENED = {CANCELLED: "is cancelled", NO_SHOW: "was a no-show"}


def notes_on(given_instance: Instance, situation: Situation, plan: Plan) -> tuple[str, ...]:
    """Return the notes on a new plan. `given_instance` is the instance given to `replan`."""
    rides = {ride.request.id: ride for ride in rides_in(situation.instance, plan)}
    return (
        *_trips_that_the_instance_lacks(given_instance, situation),
        *_rest_of_withdrawn_bookings(situation, rides),
        *_returns_that_wait(situation, rides),
        *(
            note
            for name, note in stranded_riders(situation.instance, plan).items()
            if name not in situation.withdrawn
        ),
        *_locks_that_gave_way(situation.locks, plan),
        *taxi_orders(situation.plan, plan),
    )


def _trips_that_the_instance_lacks(given_instance: Instance, situation: Situation) -> Iterator[str]:
    """Yield which planned trips the instance lacks, and whether they are dropped or kept."""
    known = {request.id for request in given_instance.requests}
    settled = {*situation.withdrawn, *situation.started_requests, *situation.reports.unbooked}
    waiting = {entry.id for entry in waiting_entries(given_instance)}
    completed = completed_ids(given_instance)
    kept = []
    for name, vehicle in situation.old_vehicles.items():
        if name in known or name in settled:
            continue
        if name not in situation.requests:
            planned = f"{format_clock(situation.old_times[name, 'pickup'])} with {vehicle}"
            cause = "it waits for a call again" if name in waiting else "the instance lacks it"
            if name in completed:
                cause = "it is marked as completed"
            yield f"{name} was planned for {planned}, and is dropped because {cause}."
        elif name not in waiting:
            kept.append(name)
    if kept:
        yield f"Booked into the plan and kept, though not in the instance: {', '.join(kept)}."


def _rest_of_withdrawn_bookings(situation: Situation, rides: dict[str, Ride]) -> Iterator[str]:
    """Yield what became of the other trips of each booking from which one was just withdrawn."""
    withdrawn = situation.withdrawn
    new = newly_withdrawn(situation.instance, situation.plan, withdrawn)
    booking_of = bookings_by_trip(situation.instance)
    waiting = {entry.id for entry in waiting_entries(situation.instance)} - withdrawn.keys()
    for name in new:
        if name not in booking_of or withdrawn[name] not in WHAT_HAPPENED:
            continue
        event = f"{name} {WHAT_HAPPENED[withdrawn[name]]}"
        time = asked_time(situation.requests[name]) if name in situation.requests else math.inf
        time = situation.old_times.get((name, "pickup"), time)
        for other in (other for other in booking_of if booking_of[other] == booking_of[name]):
            if other in new and withdrawn[other] == AFTER_NO_SHOW:
                yield f"{event}, so {other} is dropped too. Reinstate it if the rider needs it."
            elif other in waiting:
                yield f"{event}, but {other} still waits for a call. Cancel it if it is not needed."
            elif other in rides and rides[other].pickup < time:
                yield f"{event}, so {rider_of(rides[other].request)} has no trip back."
            elif other in rides:
                planned = f"is still planned for {format_clock(rides[other].pickup)}"
                yield f"{event}, but {other} {planned}. Cancel it if it is not needed."


def _returns_that_wait(situation: Situation, rides: dict[str, Ride]) -> Iterator[str]:
    """Yield a note for each return whose rider now arrives too late for its old pickup time."""
    for outward, name, _, gap in situation.handovers:
        if name in rides and outward in rides and situation.was_planned(name):
            arrival = rides[outward].dropoff
            is_open = name not in situation.started_requests
            if is_open and situation.old_times[name, "pickup"] < arrival + gap - TOLERANCE:
                arrives = f"arrives on {outward} only at {format_clock(arrival)}"
                yield f"{name} waits for its rider, who {arrives}. Ask when to come."


def _locks_that_gave_way(locks: Locks, plan: Plan) -> Iterator[str]:
    kept_trips = (plan.replanned and plan.replanned.locked_trips) or {}
    kept_routes = (plan.replanned and plan.replanned.locked_routes) or ()
    for name, vehicle in locks.trips.items():
        if name not in kept_trips:
            yield f"{name} is no longer locked to {vehicle}, which cannot serve it."
    for vehicle in locks.routes:
        if vehicle not in kept_routes:
            yield f"The route of {vehicle} is no longer locked, since it cannot be driven as it is."


def taxi_orders(old: Plan, new: Plan) -> Iterator[str]:
    """Yield which taxis have to be ordered for the new plan, and which called off."""
    before, after = (
        [entry.request for entry in plan.unserved if entry.reason == OUTSOURCED]
        for plan in (old, new)
    )
    if ordered := [name for name in after if name not in before]:
        yield f"Order a taxi for: {', '.join(ordered)}."
    if called_off := [name for name in before if name not in after]:
        yield f"Call off the taxi for: {', '.join(called_off)}."


def contacts_of(changes: Changes, requests: Mapping[str, Request]) -> dict[str, str]:
    """Return the name and the telephone number of each rider to ring, where the sheet has them."""
    contacts = {}
    for request in (requests[each.request] for each in changes.riders if each.request in requests):
        if parts := [text for each in ("name", "phone") if (text := note_of(request.info, each))]:
            contacts[request.id] = ", ".join(parts)
    return contacts
