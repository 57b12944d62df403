"""Finds a trip by its id, also one that is set aside until its rider calls (a will-call trip)."""

import contextlib
from collections.abc import Collection, Sequence

import numpy as np

from darpmip.office.day.returns import asked_time, outward_trip_of, round_trips
from darpmip.office.roads.places import match
from darpmip.problem.booked_trips import with_windows
from darpmip.problem.errors import InputError
from darpmip.problem.instance import WAITING_FOR_CALL, Instance, Request, SetAside
from darpmip.problem.plan import Plan

READY_WINDOW = 30.0  # the minutes within which a rider who is ready is to be fetched


def waiting_entries(instance: Instance) -> list[SetAside]:
    """Return the entries of the trips that wait for their rider's call."""
    return [entry for entry in instance.set_aside or () if entry.reason == WAITING_FOR_CALL]


def waiting_trips(instance: Instance) -> list[Request]:
    """Return the trips that wait for their rider's call, apart from those that cannot be booked."""
    trips = []
    for entry in waiting_entries(instance):
        with contextlib.suppress(InputError):
            trips.append(_request_of(instance, entry))
    return trips


def trip_by_id(instance: Instance, name: str) -> Request:
    """Return the request or the waiting trip with this id, or raise an InputError."""
    for request in instance.requests:
        if request.id == name:
            return request
    for entry in instance.set_aside or ():
        if entry.id == name and entry.reason == WAITING_FOR_CALL:
            return _request_of(instance, entry)
        if entry.id == name:
            raise InputError(f"trip {name}: the instance has it as {entry.reason}; edit that")
    raise InputError(f"there is no trip {name!r}")


def ready_from(trip: Request, time: float) -> Request:
    """Return the trip with the pickup window of a rider who is ready at `time`."""
    return with_windows(trip, ((time, time + READY_WINDOW), trip.dropoff.window))


def require_same_order(
    instance: Instance, plan: Plan, called: Sequence[Request], settled: Collection[str] = ()
) -> None:
    """Raise an InputError if the `called` trips' windows put a return before its outward trip.

    This is for round trips whose order only their windows show. The `settled` trips have just been
    reported as withdrawn or delivered.
    """
    bookings = {trip.booking for trip in called}
    left_out = {*settled, *plan.withdrawn}
    old = {r.id: r for r in instance.requests if r.booking in bookings and r.id not in left_out}
    new = old | {trip.id: trip for trip in called if trip.id in old}
    arrivals = {s.request: s.time for r in plan.routes for s in r.stops if s.kind == "dropoff"}
    for outward, back in round_trips(instance, old.values()):
        pair = new[outward.id], new[back.id]
        has_arrived = pair[0] is outward and arrivals.get(outward.id, 0.0) <= asked_time(pair[1])
        if not has_arrived and pair not in round_trips(instance, pair):
            cause = f"trip {back.id} takes the rider of {outward.id} back, but would come too soon"
            raise InputError(f"ready: {cause}; give times for both, or cancel one")


def _request_of(instance: Instance, entry: SetAside) -> Request:
    """Return the request of a waiting trip, with the instance's own places and vehicles.

    A return is made to follow its outward trip, since the time of the call may not show the order.
    """
    request = entry.request
    if request is None:
        raise InputError(f"trip {entry.id}: the instance lacks its places, or its row is faulty")
    travel = instance.travel
    fields: dict[str, object] = {"id": entry.id}
    for kind, stop in (("pickup", request.pickup), ("dropoff", request.dropoff)):
        if travel.coordinates and not isinstance(stop.at, int):
            places = {stop.at: f"trip {entry.id}"}
            (index,) = match("the instance's matrix", places, np.array(travel.coordinates))
            fields[kind] = stop.model_copy(update={"at": int(index)})
        elif fault := travel.place_fault(stop.at):
            raise InputError(f"trip {entry.id}: {kind}: {fault}")
    if request.vehicles is not None:
        fields["vehicles"] = tuple(v.id for v in instance.vehicles if v.id in request.vehicles)
        if not fields["vehicles"]:
            raise InputError(f"trip {entry.id}: none of its vehicles is in the fleet")
    request = request.model_copy(update=fields)
    if request.follows is None and (outward := outward_trip_of(instance, request)):
        return request.model_copy(update={"follows": outward.id})
    return request
