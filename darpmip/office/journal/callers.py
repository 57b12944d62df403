"""A caller's trip as a dispatcher takes it down, and the request that follows from it."""

import secrets
from collections import Counter
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from darpmip.io.validation import validated
from darpmip.office.day.day import Day
from darpmip.office.day.new_trip import load_of
from darpmip.office.day.sheet_notes import MEANINGS, title_for
from darpmip.office.day.situation import time_of_day
from darpmip.office.journal.events import Opening, Time
from darpmip.office.journal.history import with_places
from darpmip.office.journal.place_finder import Journey, PlaceFinder
from darpmip.office.report.manifest import distinct_keys
from darpmip.problem.errors import InputError
from darpmip.problem.fields import Amount, FrozenModel, Id, Window
from darpmip.problem.instance import Request
from darpmip.problem.rides import format_clock

# A new trip's id is random, so that two desks never choose the same. It can be read out by phone.
ID_CHARACTERS = "23456789ACEFHJKLRTWXY"
ID_LENGTH = 5
MAX_MINUTES_AGO = 120  # A pickup time further in the past is a slip, such as 2:30 for 14:30.

Text = Annotated[str, Field(max_length=500)]
Count = Annotated[int, Field(ge=0, le=1000, strict=True)]


class Caller(FrozenModel):
    """A new trip. Without a `pickup` or an `appointment`, it is wanted as soon as possible."""

    id: Id | None = Field(None, description="By default a new one is made up.")
    origin: Text = Field(description="An address, LAT,LON, or both as ADDRESS (LAT,LON).")
    destination: Text
    pickup: Time | None = Field(None, description='Minutes, or a text such as "10:30".')
    appointment: Time | None = None
    return_of: Id | None = Field(
        None, description="The rider's outward trip, which this one follows in one booking."
    )
    passengers: Annotated[Count, Field(ge=1)] = 1
    wheelchairs: Count = Field(0, description="How many of the passengers use one.")
    service: Amount | None = Field(
        None, description="Minutes at each stop. By default, those of the day's similar trips."
    )
    name: Text = ""
    phone: Text = ""
    note: Text = ""

    def ready_time(self, day: Day) -> float | None:
        """Return the present time if the trip is wanted as soon as possible, and else None."""
        return (day.now or 0.0) if self.pickup is None and self.appointment is None else None


class CallersTrip(NamedTuple):
    """A CallersTrip is a request, its two places, and the day with those places in its matrix."""

    request: Request
    journey: Journey
    day: Day


def trip_for(caller: Caller, day: Day, settings: Opening, finder: PlaceFinder) -> CallersTrip:
    """Return the caller's trip, with windows that `settings` puts around the times asked for."""
    if caller.wheelchairs > caller.passengers:
        raise InputError("wheelchairs: there are more than passengers, who include their users")
    windows = _windows(caller, day, settings)
    journey = finder.journey(day, caller.origin, caller.destination)
    service, setup, needs = _usual_handling(day, has_wheelchair=caller.wheelchairs > 0)
    durations = {"service": service if caller.service is None else caller.service, "setup": setup}
    pickup, dropoff = (
        {"at": place, "window": window, **durations}
        for place, window in zip(journey.places, windows, strict=True)
    )
    origin, destination = (found.address for found in journey.found)
    notes = dict(caller) | {"origin": origin, "destination": destination}
    titles = distinct_keys(request.info or () for request in day.instance.requests)
    info = {title_for(meaning, titles): notes[meaning] for meaning in MEANINGS if notes[meaning]}
    name = caller.id or "N-" + "".join(secrets.choice(ID_CHARACTERS) for _ in range(ID_LENGTH))
    fields: dict[str, Any] = {
        "id": name,
        "booking": _booking(name, caller.return_of, day),
        "follows": caller.return_of,
        "pickup": pickup,
        "dropoff": dropoff,
        "load": load_of(caller.passengers, caller.wheelchairs),
        "needs": needs,
        "info": info or None,
    }
    request = validated(Request, fields, "the trip")
    return CallersTrip(request, journey, with_places(day, journey.added, settings))


def _booking(name: str, outward_id: str | None, day: Day) -> str | None:
    """Return the booking that ties a rider's trips together. Only the DARP has bookings."""
    if outward_id is None:
        return name if day.instance.problem == "darp" else None
    for outward in day.instance.requests:
        if outward.id == outward_id and outward.booking:
            return outward.booking
    raise InputError(f"return_of: there is no trip {outward_id!r} with a booking")


def _windows(caller: Caller, day: Day, settings: Opening) -> tuple[Window | None, Window | None]:
    now = day.now or 0.0
    pickup = dropoff = None
    if caller.pickup is not None:
        time = time_of_day("pickup", caller.pickup, day.plan)
        _require_not_past("pickup", time, earliest=now - MAX_MINUTES_AGO)
        pickup = settings.margins.pickup_window(time)
    if caller.appointment is not None:
        time = time_of_day("appointment", caller.appointment, day.plan)
        _require_not_past("appointment", time, earliest=now)
        dropoff = settings.margins.dropoff_window(time)
    return pickup, dropoff


def _require_not_past(field: str, time: float, earliest: float) -> None:
    if time < earliest:
        advice = "a time in the afternoon is written as 14:30 or 2:30 pm"
        raise InputError(f"{field}: {format_clock(time)} has passed; {advice}")


def _usual_handling(day: Day, has_wheelchair: bool) -> tuple[float, float, tuple[str, ...]]:
    """Return the commonest service time, setup time and needs of the trips with such a load."""
    requests = day.instance.requests
    similar = [r for r in requests if bool(r.load.get("wheelchairs")) == has_wheelchair]
    counts = Counter((r.pickup.service, r.pickup.setup, r.needs) for r in similar or requests)
    return counts.most_common(1)[0][0] if counts else (0.0, 0.0, ())
