"""A plan carries the requests that were booked into it, so that an older instance loses none.

A trip that is booked by telephone is seldom written into the planner's sheet as well. The index of
a place in a matrix depends on the sheet, so a plan holds the place's coordinates where it can.
"""

import math
from collections.abc import Iterable

from darpmip.problem.fields import Window
from darpmip.problem.instance import WAITING_FOR_CALL, Instance, Request, SetAside
from darpmip.problem.plan import Booked, Plan
from darpmip.problem.travel import Travel

COMPLETED = "completed"  # the reason for which a trip that has been driven is set aside

Windows = tuple[Window | None, Window | None]  # of a pickup and of its drop-off


def with_booked_trips(instance: Instance, plan: Plan, now: float = math.inf) -> Instance:
    """Return the instance with the requests that were booked into the plan.

    The instance has the last word on a request that it has withdrawn or changed since. A request is
    also left out if the instance lacks its places or all of its vehicles. A request that the
    instance has set aside as completed comes back too, if the plan has picked it up by `now`.
    """
    instance = _with_completed_trips(instance, plan, now)
    if not plan.booked:
        return instance
    requests = {request.id: request for request in instance.requests}
    withdrawn = {e.id for e in instance.set_aside or () if e.reason != WAITING_FOR_CALL}
    changed = []
    for booked in plan.booked:
        if in_instance := requests.get(booked.trip.id):
            # The booked windows apply only if the instance's have not changed since the booking.
            if windows_of(in_instance) == booked.stated_windows:
                changed.append(with_windows(in_instance, windows_of(booked.trip)))
        elif booked.trip.id not in withdrawn and (trip := _adapted_to(instance, booked.trip)):
            changed.append(trip)
    return with_requests(instance, changed) if changed else instance


def completed_ids(instance: Instance) -> set[str]:
    """Return the ids of the requests that the instance has set aside as completed."""
    return {entry.id for entry in instance.set_aside or () if entry.reason == COMPLETED}


def _with_completed_trips(instance: Instance, plan: Plan, now: float) -> Instance:
    """Return the instance with the completed requests that the plan has picked up by `now`."""
    completed = [e.request for e in instance.set_aside or () if e.reason == COMPLETED and e.request]
    if not completed:
        return instance
    begun = {stop.request for route in plan.routes for stop in route.stops if stop.time <= now}
    adapted = (_adapted_to(instance, request) for request in completed if request.id in begun)
    return with_requests(instance, filter(None, adapted))


def with_requests(instance: Instance, requests: Iterable[Request]) -> Instance:
    """Return the instance with further requests, each of which replaces any with the same id."""
    added = {request.id: request for request in requests}
    merged = {request.id: request for request in instance.requests} | added
    set_aside = tuple(entry for entry in instance.set_aside or () if entry.id not in added)
    fields = {"requests": tuple(merged.values()), "set_aside": set_aside or None}
    return instance.model_copy(update=fields)


def record_bookings(instance: Instance, plan: Plan, trips: Iterable[Request]) -> Plan:
    """Return the plan with a record of each trip that `instance` does not have as it is."""
    records = {booked.trip.id: booked for booked in plan.booked or ()}
    requests = {request.id: request for request in instance.requests}
    waiting = {entry.id for entry in instance.set_aside or () if entry.reason == WAITING_FOR_CALL}
    for trip in trips:
        portable = _with_coordinates(instance.travel, trip)
        if trip.id in records:
            records[trip.id] = records[trip.id].model_copy(update={"trip": portable})
        elif trip.id not in requests:
            records[trip.id] = Booked(trip=portable, was="waiting" if trip.id in waiting else "new")
        elif (in_instance := windows_of(requests[trip.id])) != windows_of(trip):
            records[trip.id] = Booked(trip=portable, was="listed", stated_windows=in_instance)
    return plan.model_copy(update={"booked": tuple(records.values()) or None})


def without_booking(instance: Instance, booked: Booked) -> Instance:
    """Return the instance as it was before a request was booked into it."""
    name = booked.trip.id
    if booked.stated_windows is not None:
        listed = (request for request in instance.requests if request.id == name)
        return with_requests(instance, (with_windows(r, booked.stated_windows) for r in listed))
    set_aside = instance.set_aside or ()
    if booked.was == "waiting" and all(entry.id != name for entry in set_aside):
        trip = with_windows(booked.trip, (None, None))
        set_aside += (SetAside(id=name, reason=WAITING_FOR_CALL, info=trip.info, request=trip),)
    requests = tuple(request for request in instance.requests if request.id != name)
    return instance.model_copy(update={"requests": requests, "set_aside": set_aside or None})


def windows_of(request: Request) -> Windows:
    return request.pickup.window, request.dropoff.window


def with_windows(request: Request, windows: Windows) -> Request:
    pickup = request.pickup.model_copy(update={"window": windows[0]})
    dropoff = request.dropoff.model_copy(update={"window": windows[1]})
    return request.model_copy(update={"pickup": pickup, "dropoff": dropoff})


def _with_coordinates(travel: Travel, request: Request) -> Request:
    """Return the request with coordinates in place of indices into the matrix, if it has them."""
    stops = {
        kind: stop.model_copy(update={"at": travel.point(stop.at) or stop.at})
        for kind, stop in (("pickup", request.pickup), ("dropoff", request.dropoff))
    }
    return request.model_copy(update=stops)


def _adapted_to(instance: Instance, request: Request) -> Request | None:
    """Return a booked request with the instance's places and vehicles, or None if it lacks them."""
    travel = instance.travel
    fields: dict[str, object] = {}
    for kind, stop in (("pickup", request.pickup), ("dropoff", request.dropoff)):
        place = stop.at
        if travel.coordinates and place in travel.coordinates:
            place = travel.coordinates.index(place)
        if travel.place_fault(place):
            return None
        fields[kind] = stop.model_copy(update={"at": place})
    if request.vehicles is not None:
        fleet = {vehicle.id for vehicle in instance.vehicles}
        fields["vehicles"] = tuple(name for name in request.vehicles if name in fleet)
        if not fields["vehicles"]:
            return None
    return request.model_copy(update=fields)
