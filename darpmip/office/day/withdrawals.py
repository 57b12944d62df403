"""Works out which requests are *withdrawn*: cancelled, or dropped because a rider did not come."""

from darpmip.office.day.reports import Reports
from darpmip.problem.errors import InputError
from darpmip.problem.instance import AFTER_NO_SHOW, CANCELLED, NO_SHOW, WITHDRAWN, Instance
from darpmip.problem.plan import Plan


def withdrawn_requests(
    instance: Instance, plan: Plan, now: float, reports: Reports
) -> dict[str, str]:
    """Return the reason for each withdrawn request, by id.

    An earlier replanning, the trip sheet and the reports can each withdraw a request. Where they
    disagree, the later of these sources counts. A new no-show also withdraws the rest of its
    booking, such as the journey home.
    """
    booking_of = bookings_by_trip(instance)
    in_sheet = withdrawn_in_sheet(instance)
    reasons = plan.withdrawn
    for name in reports.reinstated:
        if name in in_sheet:
            raise InputError(f"reinstated: the instance has {name} as {in_sheet[name]}; edit that")
        if name not in plan.withdrawn:
            raise InputError(f"reinstated: trip {name} was neither cancelled nor a no-show")
        if reasons.pop(name, None) == NO_SHOW:
            for other in _rest_of_booking(name, booking_of):
                if reasons.get(other) == AFTER_NO_SHOW:
                    del reasons[other]
    for name in reports.ready:  # A rider who calls wants the trip after all.
        reasons.pop(name, None)
    reasons |= in_sheet
    reasons |= dict.fromkeys(reports.cancelled, CANCELLED)
    reasons |= dict.fromkeys(reports.no_shows, NO_SHOW)

    started = {stop.request for route in plan.routes for stop in route.stops if stop.time <= now}
    wanted = {*started, *reports.reinstated, *reports.ready}
    for name in newly_withdrawn(instance, plan, reasons):
        if reasons[name] == NO_SHOW:
            for other in _rest_of_booking(name, booking_of):
                if other not in wanted:
                    reasons.setdefault(other, AFTER_NO_SHOW)
    return reasons


def withdrawn_in_sheet(instance: Instance) -> dict[str, str]:
    """Return the reason for each request that the instance itself has withdrawn, by id."""
    listed = {request.id for request in instance.requests}
    entries = (entry for entry in instance.set_aside or () if entry.id not in listed)
    return {entry.id: entry.reason for entry in entries if entry.reason in WITHDRAWN}


def newly_withdrawn(instance: Instance, plan: Plan, withdrawn: dict[str, str]) -> list[str]:
    """Return the ids among `withdrawn` that were still wanted when the plan was made."""
    in_plan = {stop.request for route in plan.routes for stop in route.stops}
    in_plan.update(entry.request for entry in plan.unserved)
    known = plan.withdrawn.keys() | (withdrawn_in_sheet(instance).keys() - in_plan)
    return [name for name in withdrawn if name not in known]


def bookings_by_trip(instance: Instance) -> dict[str, str]:
    """Return the booking of each request that has one, by id. Those set aside are included."""
    set_aside = [entry.request for entry in instance.set_aside or () if entry.request]
    return {each.id: each.booking for each in (*set_aside, *instance.requests) if each.booking}


def _rest_of_booking(name: str, booking_of: dict[str, str]) -> list[str]:
    booking = booking_of.get(name)
    return [other for other in booking_of if booking_of[other] == booking and other != name]
