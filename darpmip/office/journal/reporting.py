"""Works out what a report, such as a delay, a cancellation or a move, does to the day."""

from typing import Any

from darpmip.office.day.day import Day
from darpmip.office.journal import events
from darpmip.office.journal.entries import Outcome
from darpmip.office.journal.events import Arguments, Report, Told
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance

# With a limit on the iterations and one worker, a preview and the entry after it give one plan.
REPEATABLE_SEARCH: dict[str, Any] = {"method": "heuristic", "workers": 1}
RESCUE_ITERATIONS = 3000  # for the search that tries to keep the trips that a report would drop


def apply_report(day: Day, report: Report, now: float) -> Outcome:
    """Change the day as the report requires, and return the outcome."""
    if isinstance(report, Told):
        if not _is_known(day, report.trip, report.vehicle):
            raise InputError(f"told: the day has no {report.trip or report.vehicle!r}")
        return Outcome()
    if _holds_already(day, report):
        raise InputError(f"this is so already: {report}")
    return replan_for(day, report.arguments(now), now)


def replan_for(day: Day, arguments: Arguments, now: float) -> Outcome:
    """Change only what the arguments force, unless a short search keeps more riders served."""
    proposal = day.preview(now=now, iterations=0, **REPEATABLE_SEARCH, **arguments)
    if proposal.unserved:  # These are only the trips that would lose their vehicle.
        other = day.preview(now=now, iterations=RESCUE_ITERATIONS, **REPEATABLE_SEARCH, **arguments)
        if len(other.unserved) < len(proposal.unserved):
            proposal = other
    before = day.copy()
    changes = day.adopt(proposal)
    return Outcome.of(before, day.plan, changes)


def _holds_already(day: Day, report: Report) -> bool:
    """Tell whether the day is already as the report says.

    Such a report is refused, since undoing it would also take back the earlier, true one.
    """
    out_of_service = day.plan.replanned.out_of_service if day.plan.replanned else ()
    match report:
        case events.Cancellation() | events.NoShow():
            return report.trip in day.plan.withdrawn
        case events.Breakdown():
            return report.vehicle in out_of_service
        case events.Repair():
            return report.vehicle not in out_of_service and _is_known(day, None, report.vehicle)
        case events.Lock() | events.Unlock():
            is_locked = report.trip in day.locked_trips or report.vehicle in day.locked_routes
            is_known = _is_known(day, report.trip, report.vehicle)
            return is_known and is_locked == isinstance(report, events.Lock)
    return False


def _is_known(day: Day, trip: str | None, vehicle: str | None) -> bool:
    """Tell whether the day has the trip, or else the vehicle."""
    instance = day.instance
    if trip:
        set_aside = [entry.id for entry in instance.set_aside or ()]
        return trip in set_aside or any(request.id == trip for request in instance.requests)
    return any(each.id == vehicle for each in instance.vehicles)


def require_replannable(instance: Instance) -> None:
    """Raise an InputError if the instance has a rule with which no later report would work."""
    from darpmip.methods.options import settings_for

    settings_for(instance, REPEATABLE_SEARCH, replans=True)


def load_search(day: Day) -> None:
    """Load the search, or compile it, so that no report has to wait for that."""
    from darpmip.methods.compilation import KernelVariant, compile_search

    day.preview(now=day.now or 0.0, iterations=0, **REPEATABLE_SEARCH)
    if day.instance.problem == "darp":  # A booking may bring the day's first operating rule.
        compile_search(KernelVariant("darp", has_rules=True))
