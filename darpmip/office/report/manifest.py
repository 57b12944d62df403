"""A plan stop by stop, with all that a schedule or a plot shows."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from darpmip.problem.broken_limits import require_valid_plan
from darpmip.problem.fields import DAY, NO_LIMIT
from darpmip.problem.instance import Instance, Request, Stop, Vehicle
from darpmip.problem.plan import Plan, Route
from darpmip.problem.rides import format_clock

ACTIONS = {
    "start": "leave",
    "pickup": "pick up",
    "dropoff": "drop off",
    "hub_pickup": "pick up at the hub",
    "hub_dropoff": "drop off at the hub",
    "break": "break until {}",
    "end": "finish",
}
DRIVER = re.compile(r"(driver|chauffeur|fahrer|conductor)('?s)?([ _]name)?|name", re.IGNORECASE)
# The titles of notes that are about one end of a trip
FROM = re.compile(r"(from|origin|pu|pick[ _-]?up)(\b|_)", re.IGNORECASE)
TO = re.compile(r"(to|destination|do(?![ _]not)|drop[ _-]?off)(\b|_)", re.IGNORECASE)

Table = tuple[list[str], list[list[object]]]  # a header and rows


class Call(NamedTuple):
    kind: str
    request: Request | None
    site: Stop
    arrival: float
    time: float
    load: dict[str, float]  # on leaving
    distance: float  # from the stop before
    comes_empty: bool


class Manifest(NamedTuple):
    vehicle: Vehicle
    calls: list[Call]  # none if the vehicle stays at home

    @property
    def midnight(self) -> float:
        """When the date on the driver's sheet begins, in a plan for several days."""
        is_dated = "date" in (self.vehicle.info or {})
        return DAY * (self.vehicle.shift[0] // DAY) if is_dated and self.vehicle.shift else 0.0

    def window_of(self, call: Call) -> tuple[str, str]:
        """On the driver's clock. A limit that is only the edge of the date is left out."""
        opens, closes = call.site.window or (0, NO_LIMIT)
        is_open_ended = closes >= NO_LIMIT or closes == self.midnight + DAY
        return (
            format_clock(opens - self.midnight) if opens > self.midnight else "",
            "" if is_open_ended else format_clock(closes - self.midnight),
        )


def manifests(instance: Instance, plan: Plan) -> list[Manifest]:
    """One for each vehicle."""
    require_valid_plan(instance, plan)
    routes = {route.vehicle: route for route in plan.routes}
    requests = {request.id: request for request in instance.requests}
    return [
        Manifest(v, list(_calls(instance, v, routes[v.id], requests)) if v.id in routes else [])
        for v in instance.vehicles
    ]


def _calls(
    instance: Instance, vehicle: Vehicle, route: Route, requests: dict[str, Request]
) -> Iterator[Call]:
    load: Counter[str] = Counter()
    ready, sites = route.stops[0].time, instance.sites(vehicle, route.stops, requests)
    riders = 0
    for visit, (site, distance, time) in zip(route.stops, sites, strict=True):
        request = requests.get(visit.request or "")
        arrival, ready = min(ready + time, visit.time), visit.time + site.service
        comes_empty = not riders
        if request:
            riders += 1 if visit.kind.endswith("pickup") else -1
            (load.update if visit.kind.endswith("pickup") else load.subtract)(request.load)
        aboard = {unit: round(float(amount), 9) + 0.0 for unit, amount in load.items()}
        yield Call(visit.kind, request, site, arrival, visit.time, aboard, distance, comes_empty)


def manner_of(call: Call) -> str:
    return f"{_action(call)} {call.request.id}" if call.request else _action(call)


def _action(call: Call, midnight: float = 0.0) -> str:
    return ACTIONS[call.kind].format(format_clock(call.time + call.site.service - midnight))


def driver_of(vehicle: Vehicle) -> str:
    info = vehicle.info or {}
    return next((text for title, text in info.items() if DRIVER.fullmatch(title.strip())), "")


def heading_of(instance: Instance, vehicle: Vehicle) -> str:
    """The vehicle, its driver and the date."""
    date = (vehicle.info or {}).get("date", instance.date) or ""
    return ", ".join(
        filter(None, [vehicle.id, driver_of(vehicle), date * (date not in vehicle.id)])
    )


def driver_sheet(
    instance: Instance, manifest: Manifest
) -> tuple[list[str], list[list[object]], list[str | None]]:
    """A schedule narrow enough to print: its header, its rows, and the trip of each."""
    rows: list[list[object]] = []
    midnight = manifest.midnight
    for call in manifest.calls:
        window = "-".join(manifest.window_of(call)) if call.request else ""
        aboard = (
            f"{n:g} {unit.removesuffix('s' * (n == 1))}" for unit, n in call.load.items() if n
        )
        trip, details = call.request.id if call.request else "", _details(instance, manifest, call)
        rows.append([format_clock(call.time - midnight), _action(call, midnight), trip])
        rows[-1] += [window.strip("-") and window, ", ".join(aboard), details]
    trips = [call.request.id if call.request else None for call in manifest.calls]
    return ["time", "action", "trip", "window", "aboard", "details"], rows, trips


def _details(instance: Instance, manifest: Manifest, call: Call) -> str:
    """The notes that matter at this stop, and its coordinates if no note is about the place."""
    if not call.request:
        info = manifest.vehicle.info or {} if call.kind == "start" else {}
        said = [t for t in info if not DRIVER.fullmatch(t.strip()) and t != "date"]
        return "; ".join(f"{title}: {info[title]}" for title in said)
    notes, boards = notes_of(call.request), call.kind.endswith("pickup")
    here, there = (FROM, TO) if boards else (TO, FROM)
    places = [text for title, text in notes.items() if here.match(title)]
    others = [
        f"{title}: {text}"
        for title, text in notes.items()
        if not here.match(title) and not there.match(title) and title.lower() != "date"
    ]
    point = instance.travel.point(call.site.at)
    if call.kind.startswith("hub"):
        places = []
    elif not places and point and instance.travel.is_geographic:
        places = [f"{point[1]}, {point[0]}"]
    return "; ".join(places + others)


def schedule_table(instance: Instance, manifest: Manifest) -> Table:
    """A driver's schedule: its header and its rows."""
    calls = manifest.calls
    units = list(dict.fromkeys(unit for call in calls for unit in call.load))
    infos = [
        notes_of(call.request) if call.request else manifest.vehicle.info or {} for call in calls
    ]
    notes = list(dict.fromkeys(title for info in infos for title in info))
    header = [
        "time",
        "action",
        "trip",
        "earliest",
        "latest",
        "wait",
        *(f"{u} in use" for u in units),
    ]
    header += [*notes, *(("lat", "lon") if instance.travel.is_geographic else ("place",))]
    rows: list[list[object]] = []
    for call, info in zip(calls, infos, strict=True):
        point = instance.travel.point(call.site.at)
        rows.append(
            [
                format_clock(call.time - manifest.midnight),
                _action(call, manifest.midnight),
                call.request.id if call.request else "",
                *manifest.window_of(call),
                round(call.time - call.arrival) or "",
                *(_plain(call.load.get(unit, 0.0)) for unit in units),
                *(info.get(title, "") for title in notes),
                *(point[::-1] if point and instance.travel.is_geographic else [str(call.site.at)]),
            ]
        )
    return header, rows


def notes_of(request: Request) -> dict[str, str]:
    """What the driver has to know, and what the planner wrote."""
    known = {"needs": ", ".join(request.needs), "private": "yes" * request.private}
    return {title: text for title, text in known.items() if text} | (request.info or {})


def _plain(amount: float) -> float:
    return int(amount) if amount.is_integer() else amount
