"""Finds a trip by its id, also one that is set aside until its rider calls (a will-call trip)."""

import contextlib

import numpy as np

from darpmip.office.roads.places import match
from darpmip.problem.booked_trips import with_windows
from darpmip.problem.errors import InputError
from darpmip.problem.instance import WAITING_FOR_CALL, Instance, Request, SetAside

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


def _request_of(instance: Instance, entry: SetAside) -> Request:
    """Return the request of a waiting trip, with the instance's own places and vehicles."""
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
    return request.model_copy(update=fields)
