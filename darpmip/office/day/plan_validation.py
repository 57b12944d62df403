"""Whether an old plan is one for this instance, which may have changed since."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from darpmip.office.day.vehicle_state import Standing
from darpmip.problem.checker import TOLERANCE, check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import NO_SHOW, Instance, Request, Vehicle
from darpmip.problem.plan import Plan, Route, Visit
from darpmip.problem.rides import format_clock

FOREIGN = "the old plan does not belong to this instance"
CANNOT_HAVE_BEEN = ("pairing", "capacity", "stops", "skills", "private")
MAX_NAMED = 5


def require_belonging(
    instance: Instance, plan: Plan, now: float, withdrawn: Mapping[str, str]
) -> None:
    requests = {request.id: request for request in instance.requests}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    served = [(s.request, s.kind) for route in plan.routes for s in route.stops if s.request]
    if len(set(served)) < len(served) or len({r.vehicle for r in plan.routes}) < len(plan.routes):
        raise InputError("the old plan makes a stop twice, or gives a vehicle two routes")
    names = {name for name, _ in served} | {entry.request for entry in plan.unserved}
    if names and requests and names.isdisjoint({*requests, *withdrawn}):
        raise InputError(f"{FOREIGN}: they have no trip in common")
    faults: list[str] = []
    admitted = plan.replanned.broken if plan.replanned else ()
    for route in plan.routes:
        vehicle = vehicles.get(route.vehicle)
        if not _is_well_formed(route, vehicle):
            faults.append(f"{FOREIGN}: the route of {route.vehicle} is none that it could drive")
        elif vehicle:
            is_admitted = any(line.startswith(f"vehicle {vehicle.id},") for line in admitted)
            faults += () if is_admitted else _too_fast(instance, vehicle, route, requests, now)
        elif route.stops[0].time <= now:
            cure = "keep it, and say that it is out of service"
            faults.append(
                f"{FOREIGN}: {route.vehicle} has set out, but is not in the fleet; {cure}"
            )
        faults += _lost_riders(route, requests, now, withdrawn)
    if faults:
        raise InputError.listing(None, faults[:MAX_NAMED])


def require_possible_past(instance: Instance, standings: Sequence[Standing]) -> None:
    """A window may have been missed, but nobody can have ridden without a seat."""
    routes = []
    for each in (each for each in standings if each.fixed):
        aboard = {stop.request for stop in each.aboard}
        rest = [stop for stop in each.planned if stop.request in aboard or stop.kind == "end"]
        routes.append(Route(vehicle=each.vehicle.id, stops=(*each.fixed, *rest)))
    violations = check(instance, Plan(objective=0, routes=tuple(routes))).violations
    if faults := [f"{v.where}: {v.detail}" for v in violations if v.rule in CANNOT_HAVE_BEEN]:
        raise InputError.listing(FOREIGN, faults[:MAX_NAMED])


def _is_well_formed(route: Route, vehicle: Vehicle | None) -> bool:
    kinds, times = [stop.kind for stop in route.stops], [stop.time for stop in route.stops]
    breaks = len(vehicle.breaks) if vehicle else math.inf
    return (
        kinds[:1] + kinds[-1:] == ["start", "end"]
        and set(kinds[1:-1]) <= {"pickup", "dropoff", "break"}
        and all(a <= b + TOLERANCE for a, b in pairwise(times))
        and all(stop.index is None or stop.index < breaks for stop in route.stops)
    )


def _lost_riders(
    route: Route, requests: Mapping[str, Request], now: float, withdrawn: Mapping[str, str]
) -> Iterator[str]:
    for stop in (stop for stop in route.stops if stop.kind == "pickup" and stop.time <= now):
        name = str(stop.request)
        fetched = f"trip {name} was picked up at {format_clock(stop.time)}"
        if name in withdrawn and withdrawn[name] != NO_SHOW:
            yield f"{fetched}, so it cannot be cancelled; if nobody came, it is a no-show"
        elif name not in withdrawn and name not in requests:
            yield f"{FOREIGN}: {fetched}, but is gone; put it back, or say that it was a no-show"


def _too_fast(
    instance: Instance, vehicle: Vehicle, route: Route, requests: Mapping[str, Request], now: float
) -> Iterator[str]:
    """The drives of the past that the instance's travel times do not allow."""
    past: list[Visit] = []
    for stop in route.stops:
        if stop.time > now or (stop.request and stop.request not in requests):
            break
        past.append(stop)
    ready = -math.inf
    for stop, (site, _, drive) in zip(past, instance.sites(vehicle, past, requests), strict=True):
        if ready + drive > stop.time + TOLERANCE:
            what = f"the {stop.kind}" + f" of {stop.request}" * bool(stop.request)
            yield f"{FOREIGN}: {vehicle.id} cannot have reached {what} by {format_clock(stop.time)}"
            return
        ready = stop.time + site.service
