"""Names the riders whom a plan leaves at home, or takes out and does not bring back."""

from darpmip.office.day.returns import round_trips
from darpmip.problem.booked_trips import with_booked_trips
from darpmip.problem.instance import Instance, Request
from darpmip.problem.plan import Plan

MAX_UNSERVED_LISTED = 20


def stranded_riders(instance: Instance, plan: Plan) -> dict[str, str]:
    """Return a note for each return that is unserved though its rider is taken out, by its id."""
    reasons = {entry.request: entry.reason or "unserved" for entry in plan.unserved}
    served = {stop.request for route in plan.routes for stop in route.stops}
    return {
        back.id: f"Stranded: {rider_of(outward)} has no trip back ({back.id}: {reasons[back.id]})."
        for outward, back in round_trips(instance, instance.requests)
        if outward.id in served and back.id in reasons and not back.may_outsource
    }


def notes_on_unserved(instance: Instance, plan: Plan) -> list[str]:
    """Return lines that name the stranded riders, and then the other trips that must be served."""
    instance = with_booked_trips(instance, plan)
    stranded = stranded_riders(instance, plan)
    if instance.problem in ("sarp", "darpdp"):  # No one request has to be served.
        return []
    settled = {stop.request for route in plan.routes for stop in route.stops}
    settled.update(stranded, plan.withdrawn)
    names = [r.id for r in instance.requests if r.id not in settled and not r.may_outsource]
    listed = ", ".join(names[:MAX_UNSERVED_LISTED])
    if len(names) > MAX_UNSERVED_LISTED:
        listed += f" and {len(names) - MAX_UNSERVED_LISTED} more"
    return [*stranded.values(), *([f"Not served: {listed}."] if names else [])]


def rider_of(request: Request) -> str:
    """Return words for a request's rider, with the name if the planner's notes have one."""
    from darpmip.office.day.sheet_notes import note_of  # It loads NumPy, which `check` can spare.

    name = note_of(request.info, "name")
    return f"{name}, the rider of {request.id}," if name else f"the rider of {request.id}"
