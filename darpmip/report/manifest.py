"""A plan stop by stop, with all that a schedule or a plot shows."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from darpmip.problem.checker import INCOMPLETE, check
from darpmip.problem.errors import InputError
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request, Stop, Vehicle
from darpmip.problem.plan import Plan, Route

ACTIONS = {
    "start": "leave",
    "pickup": "pick up",
    "dropoff": "drop off",
    "hub_pickup": "pick up at the hub",
    "hub_dropoff": "drop off at the hub",
    "break": "break until {}",
    "end": "finish",
}


class Call(NamedTuple):
    kind: str
    request: Request | None
    site: Stop
    arrival: float
    time: float
    load: dict[str, float]  # on leaving


class Manifest(NamedTuple):
    vehicle: Vehicle
    calls: list[Call]  # none if the vehicle stays at home


def manifests(instance: Instance, plan: Plan) -> list[Manifest]:
    """One for each vehicle. A plan may be incomplete, but must break no other rule."""
    faults = [str(v) for v in check(instance, plan).violations if v.rule not in INCOMPLETE]
    if faults:
        raise InputError.listing("the plan does not fit the instance", faults)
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
    for visit, (site, _, time) in zip(route.stops, sites, strict=True):
        request = requests.get(visit.request or "")
        arrival, ready = min(ready + time, visit.time), visit.time + site.service
        if request:
            (load.update if visit.kind.endswith("pickup") else load.subtract)(request.load)
        aboard = {unit: round(float(amount), 9) + 0.0 for unit, amount in load.items()}
        yield Call(visit.kind, request, site, arrival, visit.time, aboard)


def clock(minutes: float) -> str:
    """`08:05`, or `01:30 +1d` on the day after the first."""
    if minutes >= NO_LIMIT:
        return ""
    days, rest = divmod(round(max(minutes, 0)), 1440)
    return f"{rest // 60:02}:{rest % 60:02}" + (f" +{days}d" if days else "")


def schedule_table(instance: Instance, manifest: Manifest) -> tuple[list[str], list[list[object]]]:
    """A driver's schedule: its header and its rows."""
    calls = manifest.calls
    units = list(dict.fromkeys(unit for call in calls for unit in call.load))
    infos = [
        _notes(call.request) if call.request else manifest.vehicle.info or {} for call in calls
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
        opens, closes = call.site.window or (0, NO_LIMIT)
        point = instance.travel.point(call.site.at)
        rows.append(
            [
                clock(call.time),
                ACTIONS[call.kind].format(clock(call.time + call.site.service)),
                call.request.id if call.request else "",
                clock(opens) if opens else "",
                clock(closes),
                round(call.time - call.arrival) or "",
                *(_plain(call.load.get(unit, 0.0)) for unit in units),
                *(info.get(title, "") for title in notes),
                *(point[::-1] if point and instance.travel.is_geographic else [str(call.site.at)]),
            ]
        )
    return header, rows


def _notes(request: Request) -> dict[str, str]:
    """What the driver has to know, and what the planner wrote."""
    known = {"needs": ", ".join(request.needs), "private": "yes" * request.private}
    return {title: text for title, text in known.items() if text} | (request.info or {})


def unserved_table(instance: Instance, plan: Plan) -> tuple[list[str], list[list[object]]]:
    infos = {request.id: request.info or {} for request in instance.requests}
    notes = list(dict.fromkeys(title for entry in plan.unserved for title in infos[entry.request]))
    return ["trip", "reason", *notes], [
        [entry.request, entry.reason, *(infos[entry.request].get(title, "") for title in notes)]
        for entry in plan.unserved
    ]


def _plain(amount: float) -> float:
    return int(amount) if amount.is_integer() else amount
