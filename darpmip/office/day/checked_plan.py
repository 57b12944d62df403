"""Builds the plan for a replanned day from its routes, checks it, and records what it breaks."""

import math
from collections.abc import Callable, Iterator, Sequence

from darpmip.office.day.locks import vehicles_by_trip
from darpmip.office.day.plan_validation import first_unreachable_stop
from darpmip.office.day.returns import StopTimes, round_trips
from darpmip.office.day.situation import Situation
from darpmip.office.day.withdrawals import withdrawn_in_sheet
from darpmip.problem.booked_trips import record_bookings, with_requests
from darpmip.problem.broken_limits import describe_violation, format_duration
from darpmip.problem.checker import TIME_RULES, TOLERANCE, Verdict, check
from darpmip.problem.instance import OUTSOURCED, Instance, Request
from darpmip.problem.plan import Plan, Replanned, Route, Unserved
from darpmip.problem.route_checks import ROUTE_RULES
from darpmip.problem.rules_of_plan import route_rule_names

# The checker's rules that a disrupted day may break. Any other violation is a bug. "route" is here
# because two past stops may have no road between them once a no-show between them is left out.
BREAKABLE_RULES = (*TIME_RULES, *ROUTE_RULES, "booking", "same_vehicle_as", "route", "coverage")


def build_checked_plan(
    situation: Situation,
    routes: Sequence[Route],
    unserved_reason: Callable[[str], str],
    booked: Sequence[Request] = (),
) -> tuple[Plan, Verdict]:
    """Return the plan that consists of `routes`, and the checker's verdict on it.

    Args:
        routes: The routes of the whole day, with their past.
        unserved_reason: Gives the reason for an unserved request that was not withdrawn, by id.
        booked: The requests that have been booked since the situation was built.
    """
    instance = with_requests(situation.instance, booked)
    times: StopTimes = {
        (stop.request, stop.kind): stop.time for route in routes for stop in route.stops
    }
    unserved = []
    for request in instance.requests:
        if (request.id, "pickup") not in times:
            reason = situation.withdrawn.get(request.id)
            if reason is None:
                reason = OUTSOURCED if request.may_outsource else unserved_reason(request.id)
            unserved.append(Unserved(request=request.id, reason=reason))

    # The checker works out the objective, so its complaint about this placeholder is ignored.
    plan = Plan(
        objective=0.0,
        routes=tuple(routes),
        unserved=tuple(unserved),
        booked=situation.plan.booked,
        route_rules=route_rule_names(instance),
    )
    plan = record_bookings(situation.instance, plan, booked)
    replanned = _lasting_reports(situation, instance, plan)
    plan = plan.model_copy(update={"replanned": replanned})
    verdict = check(instance, plan)
    violations = [violation for violation in verdict.violations if violation.rule != "objective"]
    if any(violation.rule not in BREAKABLE_RULES for violation in violations):
        raise RuntimeError(f"darpmip made a faulty plan; please report this.\n{verdict}")

    broken = (
        *(describe_violation(instance, v) for v in violations if v.rule != "coverage"),
        *_broken_promises(situation, times),
        *_returns_before_their_riders(situation, instance, times),
    )
    if broken:
        has_fault = any(violation.rule in ("travel", "route") for violation in violations)
        too_quick = _too_quick_vehicles(instance, plan) if has_fault else ()
        replanned = replanned.model_copy(update={"broken": broken, "too_quick": too_quick})
    fields = {
        "objective": verdict.objective,
        "status": "partial" if violations else "feasible",
        "replanned": replanned if situation.now > -math.inf else None,
    }
    return plan.model_copy(update=fields), Verdict(tuple(violations), verdict.figures)


def _lasting_reports(situation: Situation, instance: Instance, plan: Plan) -> Replanned:
    """Return what later plans must know of the day, besides the routes and the unserved list."""
    states = situation.vehicle_states
    vehicle_of = vehicles_by_trip(plan)
    recorded_elsewhere = {*(r.id for r in instance.requests), *withdrawn_in_sheet(instance)}
    withdrawn = tuple(
        Unserved(request=name, reason=reason)
        for name, reason in situation.withdrawn.items()
        if name not in recorded_elsewhere
    )
    locks = situation.locks
    return Replanned(
        now=max(situation.now, 0.0),
        out_of_service=tuple(state.vehicle.id for state in states if state.is_out_of_service),
        delays=tuple(state.delay for state in states if state.delay) or None,
        arrivals=tuple(stop for stop in situation.arrivals if stop.request in vehicle_of) or None,
        withdrawn=withdrawn or None,
        locked_trips={name: v for name, v in locks.trips.items() if vehicle_of.get(name) == v}
        or None,
        locked_routes=locks.routes or None,
    )


def _too_quick_vehicles(instance: Instance, plan: Plan) -> tuple[str, ...]:
    """Return the ids of the vehicles whose routes allow less time for a leg than it takes."""
    requests = {request.id: request for request in instance.requests}
    vehicles = {vehicle.id: vehicle for vehicle in instance.vehicles}
    return tuple(
        route.vehicle
        for route in plan.routes
        if first_unreachable_stop(instance, plan, vehicles[route.vehicle], route, requests)
    )


def _returns_before_their_riders(
    situation: Situation, instance: Instance, times: StopTimes
) -> Iterator[str]:
    """Yield a message for each return that has come to begin before its rider is there."""
    served = (request for request in instance.requests if (request.id, "pickup") in times)
    for outward, back in round_trips(instance, served):
        arrives, leaves = (outward.id, "dropoff"), (back.id, "pickup")
        too_soon_by = times[arrives] + outward.dropoff.service - times[leaves]
        old_arrival, old_pickup = (situation.old_times.get(s, math.inf) for s in (arrives, leaves))
        was_in_order = old_arrival + outward.dropoff.service <= old_pickup + TOLERANCE
        is_checked = back.follows == outward.id  # The checker reports a broken `follows` itself.
        if was_in_order and not is_checked and too_soon_by > TOLERANCE:
            amount = format_duration(instance, too_soon_by)
            yield f"trip {back.id}: is fetched {amount} before its rider arrives on {outward.id}"


def _broken_promises(situation: Situation, times: StopTimes) -> Iterator[str]:
    """Yield a message for each committed request that is now unserved, or is moved too far."""
    instance, promise = situation.instance, situation.promise
    for (name, kind), old_time in situation.old_times.items():
        if kind != "pickup" or name not in situation.requests or name in situation.withdrawn:
            continue
        if (name, kind) not in times:
            is_required = instance.problem == "darp" and not situation.requests[name].may_outsource
            if promise is not None or is_required:
                yield f"trip {name}: was planned, and can no longer be served"
            continue
        moved_by = abs(times[name, kind] - old_time)
        if promise is not None and moved_by > promise + TOLERANCE:
            direction = "later" if times[name, kind] > old_time else "earlier"
            excess = f"{format_duration(instance, moved_by - promise)} beyond the promise"
            change = f"{format_duration(instance, moved_by)} {direction}"
            yield f"trip {name}: is fetched {change}, {excess}"
