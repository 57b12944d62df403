"""Builds the plan for a replanned day from its routes, checks it, and records what it breaks."""

import math
from collections.abc import Callable, Iterator, Sequence

from darpmip.office.day.situation import Situation
from darpmip.problem.broken_limits import describe_violation, format_duration
from darpmip.problem.checker import TIME_RULES, TOLERANCE, Verdict, check
from darpmip.problem.instance import OUTSOURCED, Instance
from darpmip.problem.plan import Plan, Replanned, Route, Unserved
from darpmip.problem.route_checks import ROUTE_RULES

# The checker's rules that a disrupted day may break. Any other violation is a bug. "route" is here
# because two past stops may have no road between them once a no-show between them is left out.
BREAKABLE_RULES = (*TIME_RULES, *ROUTE_RULES, "booking", "route", "coverage")


def build_checked_plan(
    situation: Situation,
    instance: Instance,
    routes: Sequence[Route],
    unserved_reason: Callable[[str], str],
) -> tuple[Plan, Verdict]:
    """Return the plan that consists of `routes`, and the checker's verdict on it.

    Args:
        instance: The situation's instance, or that instance with a newly booked request.
        routes: The routes of the whole day, with their past.
        unserved_reason: Gives the reason for an unserved request that was not withdrawn, by id.
    """
    pickup_times = {
        stop.request: stop.time for route in routes for stop in route.stops if stop.kind == "pickup"
    }
    unserved = []
    for request in instance.requests:
        if request.id not in pickup_times:
            reason = situation.withdrawn.get(request.id)
            reason = reason or (
                OUTSOURCED if request.may_outsource else unserved_reason(request.id)
            )
            unserved.append(Unserved(request=request.id, reason=reason))

    # The checker works out the objective, so its complaint about this placeholder is ignored.
    plan = Plan(objective=0.0, routes=tuple(routes), unserved=tuple(unserved))
    verdict = check(instance, plan)
    violations = [violation for violation in verdict.violations if violation.rule != "objective"]
    if any(violation.rule not in BREAKABLE_RULES for violation in violations):
        raise RuntimeError(f"darpmip made a faulty plan; please report this.\n{verdict}")

    broken_limits = [describe_violation(instance, v) for v in violations if v.rule != "coverage"]
    states = situation.vehicle_states
    replanned = Replanned(
        now=max(situation.now, 0.0),
        out_of_service=tuple(state.vehicle.id for state in states if state.is_out_of_service),
        broken=(*broken_limits, *_broken_promises(situation, pickup_times)),
    )
    fields = {
        "objective": verdict.objective,
        "status": "partial" if violations else "feasible",
        "replanned": replanned if situation.now > -math.inf else None,
    }
    return plan.model_copy(update=fields), Verdict(tuple(violations), verdict.figures)


def _broken_promises(situation: Situation, pickup_times: dict[str | None, float]) -> Iterator[str]:
    """Yield a message for each committed request that is now unserved, or is moved too far."""
    instance, promise = situation.instance, situation.promise
    for (name, kind), old_time in situation.old_times.items():
        if kind != "pickup" or name not in situation.requests or name in situation.withdrawn:
            continue
        if name not in pickup_times:
            is_required = instance.problem == "darp" and not situation.requests[name].may_outsource
            if promise is not None or is_required:
                yield f"trip {name}: was planned, and can no longer be served"
            continue
        moved_by = abs(pickup_times[name] - old_time)
        if promise is not None and moved_by > promise + TOLERANCE:
            direction = "later" if pickup_times[name] > old_time else "earlier"
            excess = f"{format_duration(instance, moved_by - promise)} beyond the promise"
            change = f"{format_duration(instance, moved_by)} {direction}"
            yield f"trip {name}: is fetched {change}, {excess}"
