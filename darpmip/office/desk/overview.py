"""The day as the desk lists it: each trip and each vehicle with its state at the present time."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from darpmip.office.day.breaches import broken_limits
from darpmip.office.day.day import Day
from darpmip.office.day.sheet_notes import note_of
from darpmip.office.journal.entries import Outcome
from darpmip.office.journal.place_finder import known_places
from darpmip.office.report.manifest import driver_name, request_notes
from darpmip.problem.fields import FrozenModel
from darpmip.problem.instance import OUTSOURCED, WAITING_FOR_CALL, Request, Stop
from darpmip.problem.rides import Ride, rides_in

TripStatus = Literal["planned", "aboard", "done", "waiting", "unserved", "outsourced", "withdrawn"]
Window = tuple[float, float]


class TripState(FrozenModel):
    """A trip. Its times are those of the plan, unless an arrival was reported."""

    id: str
    status: TripStatus
    reason: str = Field("", description="Why it is unserved or withdrawn.")
    vehicle: str | None = None
    pickup: float | None = None
    dropoff: float | None = None
    pickup_window: Window | None = None
    dropoff_window: Window | None = None
    pickup_late: int = Field(0, description="The minutes by which it misses its window.")
    dropoff_late: int = 0
    locked: bool = False
    load: dict[str, float] = Field(default_factory=dict)
    name: str
    phone: str
    origin: str
    destination: str
    info: dict[str, str]


class VehicleState(FrozenModel):
    """A vehicle."""

    id: str
    driver: str
    phone: str
    shift: Window | None
    out_of_service: bool
    locked: bool


class Overview(FrozenModel):
    """The whole day. All times are minutes after the midnight at which it begins."""

    entries: int = Field(description="The number of the journal's last entry.")
    now: float
    date: str | None
    objective: float
    trips: tuple[TripState, ...]
    vehicles: tuple[VehicleState, ...]
    places: tuple[str, ...] = Field(description="The addresses that a caller's trip may name.")
    broken: tuple[str, ...] = Field(description="The limits and promises that the plan breaks.")
    to_tell: Outcome = Field(description="Its riders and drivers have not been told of a change.")


def overview_of(day: Day, entry_count: int, to_tell: Outcome) -> Overview:
    out_of_service = day.plan.replanned.out_of_service if day.plan.replanned else ()
    vehicles = (
        VehicleState(
            id=vehicle.id,
            driver=driver_name(vehicle),
            phone=note_of(vehicle.info, "phone"),
            shift=vehicle.shift,
            out_of_service=vehicle.id in out_of_service,
            locked=vehicle.id in day.locked_routes,
        )
        for vehicle in day.instance.vehicles
    )
    return Overview(
        entries=entry_count,
        now=day.now or 0.0,
        date=day.instance.date,
        objective=day.plan.objective,
        trips=tuple(trip_states(day)),
        vehicles=tuple(vehicles),
        places=tuple(known_places(day)),
        broken=broken_limits(day.plan),
        to_tell=to_tell,
    )


def trip_states(day: Day) -> Iterator[TripState]:
    """Yield the served trips in the order of their pickups, and then the trips not in a route."""
    locked = set(day.locked_trips)
    for ride in rides_in(day.instance, day.plan):
        yield _served(ride, day.now, is_locked=ride.request.id in locked)
    listed = {request.id: request for request in day.instance.requests}
    withdrawn = day.plan.withdrawn
    for entry in day.plan.unserved:
        status: TripStatus = "outsourced" if entry.reason == OUTSOURCED else "unserved"
        if entry.request in withdrawn:
            status = "withdrawn"
        yield _trip(listed[entry.request], status=status, reason=entry.reason)
    for request in day.waiting:
        listed[request.id] = request
        yield _trip(request, status="waiting")
    for aside in day.instance.set_aside or ():
        if aside.id not in listed:
            notes = _notes(aside.info or {})
            reason = withdrawn.get(aside.id, aside.reason)
            status = "waiting" if reason == WAITING_FOR_CALL else "withdrawn"
            yield TripState(id=aside.id, status=status, reason=reason, **notes)


def _served(ride: Ride, now: float | None, is_locked: bool) -> TripState:
    status = "planned"
    if now is not None and ride.pickup <= now:
        status = "done" if ride.dropoff <= now else "aboard"
    return _trip(
        ride.request,
        status=status,
        vehicle=ride.vehicles[0],
        pickup=ride.pickup,
        dropoff=ride.dropoff,
        pickup_late=_minutes_late(ride.request.pickup, ride.pickup),
        dropoff_late=_minutes_late(ride.request.dropoff, ride.dropoff),
        locked=is_locked,
    )


def _minutes_late(stop: Stop, time: float) -> int:
    return max(0, round(time - stop.window[1])) if stop.window else 0


def _trip(request: Request, **state: object) -> TripState:
    windows = {"pickup_window": request.pickup.window, "dropoff_window": request.dropoff.window}
    fields = {"id": request.id, "load": request.load, **windows, **_notes(request_notes(request))}
    return TripState.model_validate(fields | state)


def _notes(info: dict[str, str]) -> dict:
    """Return the fields of a TripState that come from a trip's free-text columns."""
    meanings = ("name", "phone", "origin", "destination")
    return {meaning: note_of(info, meaning) for meaning in meanings} | {"info": info}
