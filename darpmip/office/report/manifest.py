"""A manifest lists one vehicle's stops with all that a report shows about them.

This module builds the manifests of a plan, and lays each out as a table in two ways:
`driver_sheet` is narrow enough to print, and `schedule_table` has a column for every fact.
A *note* is a title and a text from the `info` of a request or a vehicle, which is usually a column
of the planner's own sheet.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from darpmip.problem.booked_trips import with_booked_trips
from darpmip.problem.broken_limits import require_valid_plan
from darpmip.problem.fields import DAY, NO_LIMIT
from darpmip.problem.instance import Instance, Request, Stop, Vehicle
from darpmip.problem.plan import Plan, Route
from darpmip.problem.rides import format_clock

# What the driver does at each kind of stop.
ACTIONS = {
    "start": "leave",
    "pickup": "pick up",
    "dropoff": "drop off",
    "hub_pickup": "pick up at the hub",
    "hub_dropoff": "drop off at the hub",
    "break": "break until {}",
    "depot": "wait at the depot until {}",
    "end": "finish",
}
# These match the titles of the notes that name the driver, or one end of a trip.
DRIVER_TITLE = re.compile(
    r"(driver|chauffeur|fahrer|conductor)('?s)?([ _]name)?|name", re.IGNORECASE
)
PICKUP_TITLE = re.compile(r"(from|origin|pu|pick[ _-]?up)(\b|_)", re.IGNORECASE)
DROPOFF_TITLE = re.compile(r"(to|destination|do(?![ _]not)|drop[ _-]?off)(\b|_)", re.IGNORECASE)
LOAD_DECIMALS = 9  # Rounding removes the error of adding and subtracting fractional loads.


class Table(NamedTuple):
    """A Table has the titles of its columns, and rows with a value for each."""

    header: list[str]
    rows: list[list[object]]


class DriverSheet(NamedTuple):
    """A DriverSheet is a table with a row for each stop, and knows the request of each row."""

    header: list[str]
    rows: list[list[object]]
    request_ids: list[str | None]  # None where no rider boards or alights


class ManifestStop(NamedTuple):
    """A ManifestStop is a stop of a route, with what follows from the stops before it."""

    kind: str  # one of the keys of ACTIONS
    request: Request | None  # None where no rider boards or alights
    site: Stop  # the place, the window and the service time
    sets_off: float  # the latest time to leave the previous stop for this one
    arrival: float
    time: float  # at which service begins, after any waiting
    ends: float  # the time at which service ends, or at which the vehicle leaves the depot again
    load: dict[str, float]  # on leaving, by unit
    distance: float  # from the previous stop
    arrives_empty: bool

    @property
    def is_pickup(self) -> bool:
        """Tell whether a rider boards here, be it at the hub or elsewhere."""
        return self.kind.endswith("pickup")

    @property
    def request_id(self) -> str | None:
        return self.request.id if self.request else None


class Manifest(NamedTuple):
    """A Manifest is a vehicle and its stops. It has no stops if the vehicle is not used."""

    vehicle: Vehicle
    stops: list[ManifestStop]

    @property
    def midnight(self) -> float:
        """Return the time from which the driver's clock counts.

        That is 0, unless the plan covers several dates and this vehicle works on a later one.
        """
        is_dated = "date" in (self.vehicle.info or {})
        return DAY * (self.vehicle.shift[0] // DAY) if is_dated and self.vehicle.shift else 0.0

    def format_window(self, stop: ManifestStop) -> tuple[str, str]:
        """Return both ends of a stop's window on the driver's clock.

        An end is empty if it is open, or is only the beginning or the end of the date.
        """
        opens, closes = stop.site.window or (0, NO_LIMIT)
        is_open_ended = closes >= NO_LIMIT or closes == self.midnight + DAY
        return (
            format_clock(opens - self.midnight) if opens > self.midnight else "",
            "" if is_open_ended else format_clock(closes - self.midnight),
        )


def manifests(instance: Instance, plan: Plan) -> list[Manifest]:
    """Return a manifest for each vehicle. Raise an InputError if the plan is not valid."""
    instance = with_booked_trips(instance, plan)
    require_valid_plan(instance, plan)
    routes = {route.vehicle: route for route in plan.routes}
    requests = {request.id: request for request in instance.requests}
    fleet = []
    for vehicle in instance.vehicles:
        route = routes.get(vehicle.id)
        stops = [] if route is None else list(_manifest_stops(instance, vehicle, route, requests))
        fleet.append(Manifest(vehicle, stops))
    return fleet


def _manifest_stops(
    instance: Instance, vehicle: Vehicle, route: Route, requests: dict[str, Request]
) -> Iterator[ManifestStop]:
    load: Counter[str] = Counter()
    requests_aboard = 0
    departure = route.stops[0].time
    legs = list(instance.legs(vehicle, route.stops, requests))
    for position, (visit, leg) in enumerate(zip(route.stops, legs, strict=True)):
        site = leg.site
        ends = visit.time + site.service
        if visit.kind == "depot":
            ends = max(ends, legs[position + 1].departure(route.stops[position + 1].time))
        request = requests.get(visit.request or "")
        arrives_empty = requests_aboard == 0
        if request and visit.kind.endswith("pickup"):
            requests_aboard += 1
            load.update(request.load)
        elif request:
            requests_aboard -= 1
            load.subtract(request.load)
        yield ManifestStop(
            kind=visit.kind,
            request=request,
            site=site,
            sets_off=min(max(departure, leg.departure(visit.time)), visit.time),
            arrival=min(leg.arrival(departure), visit.time),
            time=visit.time,
            ends=ends,
            # Adding 0.0 turns -0.0 into 0.0.
            load={unit: round(float(amount), LOAD_DECIMALS) + 0.0 for unit, amount in load.items()},
            distance=leg.distance,
            arrives_empty=arrives_empty,
        )
        departure = visit.time + site.service


def describe_action(stop: ManifestStop, midnight: float = 0.0) -> str:
    """Return what the driver does at the stop, such as "pick up" or "break until 12:30"."""
    return ACTIONS[stop.kind].format(format_clock(stop.ends - midnight))


def driver_name(vehicle: Vehicle) -> str:
    """Return the driver's name from the vehicle's notes, or an empty text."""
    notes = vehicle.info or {}
    return next((notes[title] for title in notes if DRIVER_TITLE.fullmatch(title.strip())), "")


def sheet_heading(instance: Instance, vehicle: Vehicle) -> str:
    """Return the vehicle's id, its driver's name and the date, as far as they are known."""
    parts = [vehicle.id, driver_name(vehicle)]
    date = (vehicle.info or {}).get("date", instance.date)
    if date and date not in vehicle.id:
        parts.append(date)
    return ", ".join(part for part in parts if part)


def request_notes(request: Request) -> dict[str, str]:
    """Return the planner's notes on a request, after its needs and whether it is private."""
    notes = {}
    if needs := ", ".join(request.needs):
        notes["needs"] = needs
    if request.private:
        notes["private"] = "yes"
    return notes | (request.info or {})


def distinct_keys(mappings: Iterable[Iterable[str]]) -> list[str]:
    """Return the keys of all the mappings, each once, in the order in which they first appear."""
    return list(dict.fromkeys(key for mapping in mappings for key in mapping))


def driver_sheet(instance: Instance, manifest: Manifest) -> DriverSheet:
    """Return a driver's schedule as a table that is narrow enough to print."""
    rows: list[list[object]] = []
    for stop in manifest.stops:
        window = manifest.format_window(stop)
        if stop.request:
            details = _request_details(instance, stop, stop.request)
        elif stop.kind == "start":
            details = _vehicle_details(manifest.vehicle)
        else:
            details = ""
        rows.append(
            [
                format_clock(stop.time - manifest.midnight),
                describe_action(stop, manifest.midnight),
                stop.request_id or "",
                "-".join(window) if stop.request and any(window) else "",
                _format_load(stop.load),
                details,
            ]
        )
    header = ["time", "action", "trip", "window", "aboard", "details"]
    return DriverSheet(header, rows, [stop.request_id for stop in manifest.stops])


def _format_load(load: dict[str, float]) -> str:
    """Return a text such as "2 seats, 1 wheelchair"."""
    parts = []
    for unit, amount in load.items():
        if amount:
            noun = unit.removesuffix("s") if amount == 1 else unit
            parts.append(f"{amount:g} {noun}")
    return ", ".join(parts)


def _vehicle_details(vehicle: Vehicle) -> str:
    """Return the vehicle's notes, except for those that the heading shows."""
    return "; ".join(
        f"{title}: {text}"
        for title, text in (vehicle.info or {}).items()
        if not DRIVER_TITLE.fullmatch(title.strip()) and title != "date"
    )


def _request_details(instance: Instance, stop: ManifestStop, request: Request) -> str:
    """Return the stop's address, or else its coordinates, and the request's general notes."""
    notes = request_notes(request)
    address_title = PICKUP_TITLE if stop.is_pickup else DROPOFF_TITLE
    address = [text for title, text in notes.items() if address_title.match(title)]
    point = instance.travel.point(stop.site.at)
    if stop.kind.startswith("hub"):
        address = []
    elif not address and point and instance.travel.is_geographic:
        longitude, latitude = point
        address = [f"{latitude}, {longitude}"]
    general_notes = [
        f"{title}: {text}"
        for title, text in notes.items()
        if not (PICKUP_TITLE.match(title) or DROPOFF_TITLE.match(title) or title.lower() == "date")
    ]
    return "; ".join(address + general_notes)


def schedule_table(instance: Instance, manifest: Manifest) -> Table:
    """Return a driver's schedule with a column for each unit of load and for each note."""
    stops = manifest.stops
    is_geographic = instance.travel.is_geographic
    vehicle_notes = manifest.vehicle.info or {}
    stop_notes = [request_notes(stop.request) if stop.request else vehicle_notes for stop in stops]
    units = distinct_keys(stop.load for stop in stops)
    titles = distinct_keys(stop_notes)

    header = ["time", "action", "trip", "earliest", "latest", "wait"]
    header += [f"{unit} in use" for unit in units]
    header += titles
    header += ["lat", "lon"] if is_geographic else ["place"]
    rows: list[list[object]] = []
    for stop, notes in zip(stops, stop_notes, strict=True):
        point = instance.travel.point(stop.site.at)
        place_cells = point[::-1] if point and is_geographic else [str(stop.site.at)]
        rows.append(
            [
                format_clock(stop.time - manifest.midnight),
                describe_action(stop, manifest.midnight),
                stop.request_id or "",
                *manifest.format_window(stop),
                round(stop.time - stop.arrival) or "",
                *(_int_if_whole(stop.load.get(unit, 0.0)) for unit in units),
                *(notes.get(title, "") for title in titles),
                *place_cells,
            ]
        )
    return Table(header, rows)


def _int_if_whole(amount: float) -> float:
    return int(amount) if amount.is_integer() else amount
