"""From the routes of the whole day to a checked plan that says what it breaks."""

import math
from collections.abc import Callable, Iterator, Sequence

from darpmip.office.day.situation import Situation
from darpmip.problem.broken_limits import describe_violation, format_duration
from darpmip.problem.checker import TIME_RULES, TOLERANCE, Verdict, check
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan, Replanned, Route, Unserved

# A way can be missing between two past stops once a no-show between them is left out.
MAY_BE_BROKEN = (*TIME_RULES, "booking", "route")


def plan_of(
    situation: Situation, instance: Instance, routes: Sequence[Route], reason: Callable[[str], str]
) -> tuple[Plan, Verdict]:
    pickups = {s.request: s.time for route in routes for s in route.stops if s.kind == "pickup"}
    unserved = tuple(
        Unserved(
            request=request.id, reason=situation.withdrawn.get(request.id) or reason(request.id)
        )
        for request in instance.requests
        if request.id not in pickups
    )
    plan = Plan(objective=0.0, routes=tuple(routes), unserved=unserved)
    verdict = check(instance, plan)
    faults = [fault for fault in verdict.violations if fault.rule != "objective"]
    if any(fault.rule not in (*MAY_BE_BROKEN, "coverage") for fault in faults):
        raise RuntimeError(f"darpmip made a faulty plan; please report this.\n{verdict}")
    broken = [describe_violation(instance, fault) for fault in faults if fault.rule != "coverage"]
    replanned = Replanned(
        now=max(situation.now, 0.0),
        out_of_service=tuple(each.vehicle.id for each in situation.standings if each.is_out),
        broken=(*broken, *_broken_promises(situation, pickups)),
    )
    fields = {
        "objective": verdict.objective,
        "status": "partial" if faults else "feasible",
        "replanned": replanned if situation.now > -math.inf else None,
    }
    return plan.model_copy(update=fields), Verdict(tuple(faults), verdict.figures)


def _broken_promises(situation: Situation, pickups: dict[str | None, float]) -> Iterator[str]:
    instance, promise = situation.instance, situation.promise
    for (name, kind), old in situation.old_times.items():
        if kind != "pickup" or name not in situation.requests or name in situation.withdrawn:
            continue
        if name not in pickups:
            if promise is not None or instance.problem == "darp":
                yield f"trip {name}: was planned, and can no longer be served"
        elif promise is not None and (moved := abs(pickups[name] - old)) > promise + TOLERANCE:
            way = "later" if pickups[name] > old else "earlier"
            beyond = f"{format_duration(instance, moved - promise)} beyond the promise"
            yield f"trip {name}: is fetched {format_duration(instance, moved)} {way}, {beyond}"
