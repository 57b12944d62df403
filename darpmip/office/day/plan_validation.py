"""Checks that the old plan belongs to the instance, which may have been edited since.

The checker would be too strict here, because requests may have been added, changed or withdrawn.
Only what makes the past impossible, or the plan unreadable, is refused with an InputError.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from darpmip.office.day.vehicle_state import VehicleState
from darpmip.problem.checker import TOLERANCE, check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import NO_SHOW, Instance, Request, Vehicle
from darpmip.problem.plan import Plan, Route
from darpmip.problem.rides import format_clock
from darpmip.problem.visit import Visit

WRONG_INSTANCE = "the old plan does not belong to this instance"
# The checker's rules that the past cannot have broken, however late a vehicle was.
UNBREAKABLE_RULES = ("pairing", "capacity", "stops", "skills", "private")
MAX_FAULTS_LISTED = 5


def require_matching_plan(
    instance: Instance,
    plan: Plan,
    now: float,
    withdrawn: Mapping[str, str],
    unbooked: Collection[str],
) -> None:
    """Raise an InputError unless the instance's vehicles can have driven `plan` until `now`.

    `withdrawn` gives the reason for each request that was cancelled or was a no-show, by id.
    `unbooked` are the ids of those that have just been taken out of the instance.
    """
    requests = {request.id: request for request in instance.requests}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    stops = [(s.request, s.kind) for route in plan.routes for s in route.stops if s.request]
    used_vehicles = {route.vehicle for route in plan.routes}
    if len(set(stops)) < len(stops) or len(used_vehicles) < len(plan.routes):
        raise InputError("the old plan makes a stop twice, or gives a vehicle two routes")
    ids_in_plan = {name for name, _ in stops} | {entry.request for entry in plan.unserved}
    if ids_in_plan and requests and ids_in_plan.isdisjoint({*requests, *withdrawn, *unbooked}):
        raise InputError(f"{WRONG_INSTANCE}: they have no trip in common")

    faults: list[str] = []
    for route in plan.routes:
        vehicle = vehicles.get(route.vehicle)
        if not is_well_formed(route, vehicle):
            faults.append(
                f"{WRONG_INSTANCE}: the route of {route.vehicle} is none that it could drive"
            )
        elif vehicle:
            stop = first_unreachable_stop(instance, plan, vehicle, route, requests, until=now)
            if stop and not _may_be_too_quick(plan, vehicle):
                which = f"the {stop.kind} of {stop.request}" if stop.request else f"the {stop.kind}"
                time = format_clock(stop.time)
                faults.append(
                    f"{WRONG_INSTANCE}: {vehicle.id} cannot have reached {which} by {time}"
                )
        elif route.stops[0].time <= now:
            advice = "keep it, and say that it is out of service"
            faults.append(
                f"{WRONG_INSTANCE}: {route.vehicle} has set out, but is not in the fleet; {advice}"
            )
        faults += _past_pickup_faults(route, requests, now, withdrawn)
    if faults:
        raise InputError.listing(None, faults[:MAX_FAULTS_LISTED])


def require_possible_past(instance: Instance, states: Sequence[VehicleState]) -> None:
    """Raise an InputError if the fixed stops break a rule that no delay can explain.

    For example, a window may have been missed, but nobody can have ridden without a seat.
    """
    routes = []
    for state in states:
        if not state.fixed_stops:
            continue
        # The checker takes whole routes, so deliver the riders aboard and end the route.
        aboard = {stop.request for stop in state.pickups_aboard}
        ending = [s for s in state.planned_stops if s.request in aboard or s.kind == "end"]
        routes.append(Route(vehicle=state.vehicle.id, stops=(*state.fixed_stops, *ending)))
    violations = check(instance, Plan(objective=0, routes=tuple(routes))).violations
    faults = [f"{v.where}: {v.detail}" for v in violations if v.rule in UNBREAKABLE_RULES]
    if faults:
        raise InputError.listing(WRONG_INSTANCE, faults[:MAX_FAULTS_LISTED])


def _may_be_too_quick(plan: Plan, vehicle: Vehicle) -> bool:
    """Tell whether an earlier replanning may have given this vehicle a leg that it cannot drive."""
    if not (plan.replanned and plan.replanned.broken):
        return False
    return plan.replanned.too_quick is None or vehicle.id in plan.replanned.too_quick


def is_well_formed(route: Route, vehicle: Vehicle | None) -> bool:
    """Tell whether a route runs from a start to an end, in order of time, with known breaks."""
    kinds = [stop.kind for stop in route.stops]
    break_count = len(vehicle.breaks) if vehicle else math.inf
    return (
        kinds[:1] + kinds[-1:] == ["start", "end"]
        and set(kinds[1:-1]) <= {"pickup", "dropoff", "break", "depot"}
        and all(first.time <= second.time + TOLERANCE for first, second in pairwise(route.stops))
        and all(stop.index is None or stop.index < break_count for stop in route.stops)
    )


def _past_pickup_faults(
    route: Route, requests: Mapping[str, Request], now: float, withdrawn: Mapping[str, str]
) -> Iterator[str]:
    """Yield a message for each request that was picked up, and then cancelled or deleted."""
    for stop in route.stops:
        if stop.kind != "pickup" or stop.time > now:
            continue
        name = str(stop.request)
        picked_up = f"trip {name} was picked up at {format_clock(stop.time)}"
        if name in withdrawn and withdrawn[name] != NO_SHOW:
            yield f"{picked_up}, so it cannot be cancelled; if nobody came, it is a no-show"
        elif name not in withdrawn and name not in requests:
            advice = "put it back, or say that it was a no-show"
            yield f"{WRONG_INSTANCE}: {picked_up}, but is gone; {advice}"


def first_unreachable_stop(
    instance: Instance,
    plan: Plan,
    vehicle: Vehicle,
    route: Route,
    requests: Mapping[str, Request],
    until: float = math.inf,
) -> Visit | None:
    """Return the first stop up to the time `until` that cannot be reached in time, if any."""
    stops: list[Visit] = []
    for stop in route.stops:
        if stop.time > until or (stop.request and stop.request not in requests):
            break
        stops.append(stop)
    measured_stops = plan.measured_stops(route)
    departure = -math.inf
    for position, leg in enumerate(instance.legs(vehicle, stops, requests)):
        stop = stops[position]
        if position >= max(measured_stops, 1) and leg.arrival(departure) > stop.time + TOLERANCE:
            return stop
        departure = stop.time + leg.site.service
    return None
