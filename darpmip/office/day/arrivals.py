"""Writes actual arrivals into the old plan, whose other times are only assumed to have come true.

The stops after a late arrival are pushed back as far as the travel times demand, perhaps out of the
past. The stops before an early arrival are brought forward only if they cannot have been made at
their planned times. A stop whose time was reported moves only if it is reported again.
"""

import math
from collections.abc import Mapping, Sequence

from darpmip.office.day.plan_validation import is_well_formed
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance, Request, Vehicle
from darpmip.problem.legs import Leg
from darpmip.problem.plan import Plan, Replanned, Route
from darpmip.problem.rides import format_clock
from darpmip.problem.visit import Visit


def with_arrivals(instance: Instance, plan: Plan, arrivals: Sequence[Visit], now: float) -> Plan:
    """Return the plan as it has really been driven, with `arrivals` among its reported ones."""
    if not arrivals:
        return plan
    planned = {(stop.request, stop.kind) for route in plan.routes for stop in route.stops}
    for arrival in arrivals:
        if (arrival.request, arrival.kind) not in planned:
            raise InputError(f"arrivals: trip {arrival.request} is not planned")
        if arrival.time > now:
            cause = f"{format_clock(arrival.time)} is still to come; report a delay instead"
            raise InputError(f"arrivals: {_describe(arrival)}: {cause}")
    replanned = plan.replanned or Replanned(now=0.0)
    reported = {(v.request, v.kind): v for v in (*(replanned.arrivals or ()), *arrivals)}
    requests = {request.id: request for request in instance.requests}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    routes = []
    for route in plan.routes:
        true_times = {
            position: reported[stop.request, stop.kind].time
            for position, stop in enumerate(route.stops)
            if (stop.request, stop.kind) in reported
        }
        vehicle = vehicles.get(route.vehicle)
        if true_times and vehicle and is_well_formed(route, vehicle):
            retimed = _retimed(instance, vehicle, route, requests, true_times)
            _require_no_skipped_pickup(route, retimed, requests, true_times, now)
            route = retimed
        routes.append(route)
    replanned = replanned.model_copy(update={"arrivals": tuple(reported.values())})
    return plan.model_copy(update={"routes": tuple(routes), "replanned": replanned})


def _retimed(
    instance: Instance,
    vehicle: Vehicle,
    route: Route,
    requests: Mapping[str, Request],
    true_times: dict[int, float],
) -> Route:
    """Return the route with the `true_times`, which are by position, and the others adapted."""
    stops = route.stops
    service = [0.0] * len(stops)
    legs = [Leg(instance.site(vehicle, "start"))] * len(stops)  # placeholders that take no time
    known = [p for p, stop in enumerate(stops) if stop.request is None or stop.request in requests]
    known_legs = instance.legs(vehicle, [stops[position] for position in known], requests)
    for position, leg in zip(known, known_legs, strict=True):
        service[position] = leg.site.service
        if leg.driving < math.inf:
            legs[position] = leg

    times = [true_times.get(position, stop.time) for position, stop in enumerate(stops)]
    # Forwards: a stop that has become later pushes back the next one.
    for position in range(1, len(stops)):
        before = position - 1
        if position not in true_times and times[before] > stops[before].time:
            soonest = legs[position].arrival(times[before] + service[before])
            times[position] = max(times[position], soonest)
    # Backwards from the last reported stop: bring forward a stop that would overlap the next one.
    for position in reversed(range(max(true_times))):
        after = position + 1
        last_reported = max((p for p in true_times if p <= position), default=None)
        earliest = 0.0 if last_reported is None else true_times[last_reported]
        if last_reported is not None and earliest > times[after]:
            order = f"{_describe(stops[last_reported])} before {_describe(stops[after])}"
            raise InputError(f"arrivals: {route.vehicle} makes {order}, but the times disagree")
        has_moved = times[position] != stops[position].time or times[after] != stops[after].time
        ends = times[position] + service[position]
        if position not in true_times and has_moved and ends > times[after]:
            times[position] = max(earliest, legs[after].departure(times[after]) - service[position])
    retimed = (s.model_copy(update={"time": t}) for s, t in zip(stops, times, strict=True))
    return Route(vehicle=route.vehicle, stops=tuple(retimed))


def _require_no_skipped_pickup(
    old: Route,
    new: Route,
    requests: Mapping[str, Request],
    true_times: dict[int, float],
    now: float,
) -> None:
    """Refuse an arrival that implies a pickup which is not even due yet, since it is a mistake."""
    for position, (planned, stop) in enumerate(zip(old.stops, new.stops, strict=True)):
        request = requests.get(stop.request or "")
        is_implied = position not in true_times and stop.time <= now < planned.time
        if request and is_implied and stop.kind == "pickup":
            opens, _ = request.pickup.window or (0.0, math.inf)
            if opens > now:
                due = f"{_describe(stop)}, which is due at {format_clock(planned.time)}"
                raise InputError(f"arrivals: {old.vehicle} first has {due}; report that too")


def _describe(stop: Visit) -> str:
    return f"the {stop.kind} of {stop.request}" if stop.request else f"the {stop.kind}"
