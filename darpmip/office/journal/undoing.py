"""This module undoes a wrong entry of the journal, without changing what has really happened since.

If no later entry depends on it and no driver has acted on it, the plan from before it is
*restored*. Otherwise the present plan is *corrected*, by replanning for the opposite event.
"""

from collections.abc import Sequence

from darpmip.office.day.day import Day
from darpmip.office.journal import events
from darpmip.office.journal.entries import Entry
from darpmip.office.journal.events import Arguments, Event
from darpmip.office.journal.reporting import replan_for
from darpmip.problem.errors import InputError
from darpmip.problem.plan import Plan, Visit
from darpmip.problem.rides import rides_in

REACTION_MINUTES = 2.0  # No driver is taken to have acted on an entry sooner than this.
# These events say where a vehicle is. If one of them is wrong, so are the vehicle's recent times.
LOCATION_EVENTS = (events.Delay, events.Arrival, events.NoShow, events.Breakdown)
NEVER_UNDONE = {
    "opening": "it opens the journal",
    "undo": "it is an undo itself; enter the event again instead",
}


def entry_to_undo(entries: Sequence[Entry], number: int | None) -> Entry:
    """Return the entry with this number, or else the latest change that is not undone.

    An entry of the kind "told" is no change: it only records that someone has been informed.
    """
    if number is None:
        for entry in reversed(entries):
            if not entry.undone_by and entry.event.kind not in (*NEVER_UNDONE, "told"):
                return entry
        raise InputError("there is nothing to undo")
    if not 1 <= number <= len(entries):
        raise InputError(f"there is no entry {number}; the journal has {len(entries)}")
    entry = entries[number - 1]
    if entry.undone_by:
        raise InputError(f"entry {number} was undone already, by entry {entry.undone_by}")
    if cause := NEVER_UNDONE.get(entry.event.kind):
        raise InputError(f"entry {number} cannot be undone: {cause}")
    return entry


def can_restore(entry: Entry, earlier: Day, present: Day) -> bool:
    """Tell whether the plan from before the entry can simply be brought back.

    It can if the entry is very recent, or if the `earlier` and the `present` plan agree on their
    fixed stops: those that are served, or that a vehicle has left for. Either plan may have fixed
    more, so they are compared both ways. If the entry said where a vehicle was, that vehicle's
    times may differ, and the stops of the reported trip are ignored.
    """
    if (present.now or 0.0) <= entry.time + REACTION_MINUTES:
        return True
    event = entry.event
    reported_vehicle = reported_trip = None
    if isinstance(event, LOCATION_EVENTS):
        reported_trip = getattr(event, "trip", None)
        reported_vehicle = getattr(event, "vehicle", None) or _vehicle_of(earlier, reported_trip)

    def order(stops: Sequence[Visit]) -> list[str]:
        return [f"{s.kind} {s.request}" for s in stops if s.request not in (None, reported_trip)]

    for one, other in ((earlier, present), (present, earlier)):
        other_fixed = other.fixed_stops
        for vehicle, fixed in one.fixed_stops.items():
            if vehicle == reported_vehicle:
                done = order(fixed)
                if done != order(_stops_of(other.plan, vehicle))[: len(done)]:
                    return False
            elif fixed != other_fixed.get(vehicle, ()):
                return False
    return True


def correct(day: Day, entry: Entry, earlier: Day, now: float) -> list[str]:
    """Replan `day` so that the entry no longer holds, and return notes for the dispatcher.

    `earlier` is the day as it was just before the entry.
    """
    notes: list[str] = []
    try:
        for arguments in _corrections(entry.event, earlier, now):
            notes += replan_for(day, arguments, now).notes
    except InputError as error:
        raise InputError(f"entry {entry.number} cannot be undone: {error}") from None
    return notes


def _corrections(event: Event, earlier: Day, now: float) -> list[Arguments]:
    """Return the arguments of each replanning that it takes to reverse an event."""
    match event:
        case events.Booking(trip=trip) | events.Call(trip=trip):
            return [{"unbooked": [trip]}]
        case events.Cancellation(trip=trip) | events.NoShow(trip=trip):
            return [{"reinstated": [trip]}]
        case events.Delay(vehicle=vehicle, minutes=minutes):  # A negative delay takes one back.
            return [{"late": {vehicle: -minutes}}]
        case events.Breakdown(vehicle=vehicle):
            return [events.Repair(vehicle=vehicle).arguments(now)]
        case events.Repair(vehicle=vehicle):
            return [events.Breakdown(vehicle=vehicle).arguments(now)]
        case events.Lock(trip=trip, vehicle=vehicle):
            return [events.Unlock(trip=trip, vehicle=vehicle).arguments(now)]
        case events.Unlock(trip=trip, vehicle=vehicle):
            return [events.Lock(trip=trip, vehicle=vehicle).arguments(now)]
        case events.Move(trip=trip):
            steps: list[Arguments] = []
            if old_vehicle := _vehicle_of(earlier, trip):
                steps.append({"moves": {trip: old_vehicle}})
            if trip not in earlier.locked_trips:
                steps.append({"unlock_trips": [trip]})
            return steps
        case events.Arrival(trip=trip, stop=stop):
            rides = rides_in(earlier.instance, earlier.plan)
            old_time = next(getattr(ride, stop) for ride in rides if ride.request.id == trip)
            if old_time > now:
                raise InputError("later entries build on it; undo them first, or enter the arrival")
            return [{"arrivals": [(trip, stop, old_time)]}]
    # What is left is an accepted plan, which no report can reverse.
    raise InputError("later entries or the drivers have followed that plan; move single trips back")


def _stops_of(plan: Plan, vehicle: str) -> tuple[Visit, ...]:
    return next((route.stops for route in plan.routes if route.vehicle == vehicle), ())


def _vehicle_of(day: Day, trip: str | None) -> str | None:
    rides = rides_in(day.instance, day.plan)
    return next((ride.vehicles[0] for ride in rides if ride.request.id == trip), None)
