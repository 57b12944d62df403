"""What a dispatcher can report or decide at a replanning, and the checks that it makes sense."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Literal, NamedTuple

from darpmip.problem.errors import InputError
from darpmip.problem.fields import MAX_VALUE
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan


class Arrival(NamedTuple):
    """An Arrival says when a trip's pickup or drop-off really began."""

    trip: str
    kind: Literal["pickup", "dropoff"]
    time: float | str


class Reports(NamedTuple):
    """Reports are what is new since the old plan. `darpmip.solve` describes the fields."""

    cancelled: Collection[str] = ()
    no_shows: Collection[str] = ()
    reinstated: Collection[str] = ()
    unbooked: Collection[str] = ()
    ready: Mapping[str, float | str] = {}
    arrivals: Sequence[Arrival] = ()
    late: Mapping[str, float] = {}
    out_of_service: Collection[str] = ()
    back_in_service: Collection[str] = ()
    moves: Mapping[str, str] = {}
    lock_trips: Collection[str] = ()
    unlock_trips: Collection[str] = ()
    lock_routes: Collection[str] = ()
    unlock_routes: Collection[str] = ()


VEHICLE_FIELDS = ("late", "out_of_service", "back_in_service", "lock_routes", "unlock_routes")
MAPPING_FIELDS = ("ready", "late", "moves")
# No id may be in both fields of one of these pairs.
CONTRADICTIONS = (
    ("out_of_service", "back_in_service"),
    ("lock_routes", "unlock_routes"),
    ("lock_trips", "unlock_trips"),
    ("moves", "unlock_trips"),
    *(
        (withdrawing, wanting)
        for withdrawing in ("cancelled", "no_shows", "unbooked")
        for wanting in ("reinstated", "ready", "moves", "lock_trips")
    ),
)


def require_valid_reports(instance: Instance, plan: Plan, reports: Reports) -> None:
    """Raise an InputError if a report has the wrong form or an unknown id, or two conflict."""
    _require_right_forms(reports)
    trips = {request.id for request in instance.requests}
    trips.update(entry.id for entry in instance.set_aside or ())
    trips.update(stop.request for route in plan.routes for stop in route.stops if stop.request)
    vehicles = {vehicle.id for vehicle in instance.vehicles}
    ids = reports._asdict() | {"arrivals": [trip for trip, _, _ in reports.arrivals]}
    for field, names in ids.items():
        noun, known = ("vehicle", vehicles) if field in VEHICLE_FIELDS else ("trip", trips)
        _require_known(field, noun, names, known)
    _require_known("moves", "vehicle", reports.moves.values(), vehicles)
    for first, second in CONTRADICTIONS:
        for name in ids[first]:
            if name in ids[second]:
                raise InputError(f"{_words(first)}: {name!r} is also among {_words(second)}")
    _require_valid_delays(plan, reports.late)


def require_valid_price(change_price: float) -> None:
    if not (isinstance(change_price, Real) and 0 <= change_price <= MAX_VALUE):
        raise InputError(f"change price: expected a number from 0 up, not {change_price!r}")


def _require_right_forms(reports: Reports) -> None:
    for field, value in reports._asdict().items():
        if field in MAPPING_FIELDS:
            if not isinstance(value, Mapping):
                raise InputError(f"{field}: expected a dict by id, not {value!r}")
        elif isinstance(value, str):
            raise InputError(f"{field}: expected a list of ids, not the text {value!r}")
        elif not isinstance(value, Collection):
            raise InputError(f"{field}: expected a list, not {value!r}")
    for arrival in reports.arrivals:
        is_triple = isinstance(arrival, tuple | list) and len(arrival) == len(Arrival._fields)
        if not is_triple or arrival[1] not in ("pickup", "dropoff"):
            expected = 'a trip, "pickup" or "dropoff", and a time'
            raise InputError(f"arrivals: expected {expected}, not {arrival!r}")


def _require_known(field: str, noun: str, names: Collection[str], known: set[str]) -> None:
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"{_words(field)}: there is no {noun} {name!r}")


def _require_valid_delays(plan: Plan, late: Mapping[str, float]) -> None:
    """Require each delay to be positive, or to take back no more than has been reported."""
    earlier = (plan.replanned and plan.replanned.delays) or ()
    reported = {delay.vehicle: delay.minutes for delay in earlier}
    for name, minutes in late.items():
        least = -reported.get(name, 0.0)
        if not (isinstance(minutes, Real) and least <= float(minutes) <= MAX_VALUE):
            raise InputError(f"late: {name}: expected minutes from {least:zg} up, not {minutes!r}")


def _words(field: str) -> str:
    return field.replace("_", " ")
