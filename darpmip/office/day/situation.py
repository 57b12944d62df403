"""The situation at a time of day: how far the old plan has got, and what has gone wrong.

This module checks what the dispatcher reports, and turns it into the state of every vehicle.
A request is *withdrawn* if it was cancelled or its rider did not come (a no-show).
"""

import contextlib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from darpmip.network.network import Network
from darpmip.network.unserved.impossible import why_impossible_from
from darpmip.office.day.plan_validation import require_matching_plan, require_possible_past
from darpmip.office.day.vehicle_state import VehicleState, vehicle_state_at
from darpmip.office.sheets import times
from darpmip.problem.errors import InputError
from darpmip.problem.fields import DAY, MAX_VALUE
from darpmip.problem.instance import CANCELLED, NO_SHOW, Instance, Request
from darpmip.problem.plan import Plan, Route

AFTER_NO_SHOW = "another trip of its booking was a no-show"


class Disruptions(NamedTuple):
    """Disruptions are what the dispatcher reports to have gone wrong since the old plan."""

    cancelled: Collection[str] = ()  # ids of requests
    no_shows: Collection[str] = ()  # ids of requests
    out_of_service: Collection[str] = ()  # ids of vehicles
    late: Mapping[str, float] = {}  # minutes of delay, by the id of the vehicle


@dataclass(frozen=True, eq=False)
class Situation:
    """A Situation is all that is known at the moment of a replanning or an offer.

    Attributes:
        instance: The whole day as it is now stated, with any new requests.
        plan: The old plan, which is being driven.
        now: The time of day, or minus infinity before the day has begun.
        promise: The minutes by which a planned pickup may be moved, or None for no limit.
        requests: The requests of the instance, by id.
        withdrawn: The reason for each withdrawn request of the instance, by id.
        vehicle_states: The state of each vehicle of the instance, in the same order.
        old_times: The time of each stop of the old plan, by the request's id and by "pickup" or
            "dropoff".
    """

    instance: Instance
    plan: Plan
    now: float
    promise: float | None
    requests: dict[str, Request]
    withdrawn: dict[str, str]
    vehicle_states: list[VehicleState]
    old_times: dict[tuple[str | None, str], float]

    @property
    def started_requests(self) -> set[str | None]:
        """Return the ids of the requests whose pickup is a fixed stop of some vehicle."""
        return {stop.request for state in self.vehicle_states for stop in state.fixed_stops}

    def was_planned(self, request_id: str) -> bool:
        """Tell whether the old plan serves the request."""
        return (request_id, "pickup") in self.old_times

    def why_impossible(self, network: Network, request: int) -> str | None:
        """Return why a request cannot be served from now on, even alone, or None if it can."""
        fleet = [state.vehicle for state in self.vehicle_states]
        available = {
            state.vehicle.id
            for state in self.vehicle_states
            if state.is_available and not state.is_out_of_service
        }
        return why_impossible_from(network, request, self.now, available, fleet)


def build_situation(
    instance: Instance,
    plan: Plan,
    now: float | str | None,
    promise: float | None,
    disruptions: Disruptions,
) -> Situation:
    """Return the situation at `now`, or raise an InputError if the arguments do not agree."""
    if instance.problem not in ("darp", "sarp"):
        raise InputError(f'only "darp" and "sarp" can be replanned, not "{instance.problem}"')
    if promise is not None and not 0 <= promise < math.inf:
        raise InputError(f"promise: expected minutes from 0 up, not {promise}")
    time = -math.inf if now is None else time_of_day("now", now, plan)
    if plan.replanned and time < plan.replanned.now:
        raise InputError(
            f"now: the old plan was made at {plan.replanned.now:g}, so it must be later"
        )
    _require_valid_disruptions(instance, plan, disruptions)
    withdrawn = _withdrawn_requests(instance, plan, disruptions)
    require_matching_plan(instance, plan, time, withdrawn)

    requests = {request.id: request for request in instance.requests}
    old_times: dict[tuple[str | None, str], float] = {
        (stop.request, stop.kind): stop.time
        for route in plan.routes
        for stop in route.stops
        if stop.request
    }
    withdrawn = {name: reason for name, reason in withdrawn.items() if name in requests}
    # A no-show also withdraws the later requests of its booking, such as the journey home.
    no_show_bookings = {requests[name].booking for name in withdrawn if withdrawn[name] == NO_SHOW}
    for request in instance.requests:
        is_in_future = old_times.get((request.id, "pickup"), math.inf) > time
        if request.booking and request.booking in no_show_bookings and is_in_future:
            withdrawn.setdefault(request.id, AFTER_NO_SHOW)

    active_requests = {name: requests[name] for name in requests if name not in withdrawn}
    states = _vehicle_states(instance, plan, time, active_requests, disruptions)
    require_possible_past(instance, states)
    return Situation(
        instance=instance,
        plan=plan,
        now=time,
        promise=promise,
        requests=requests,
        withdrawn=withdrawn,
        vehicle_states=states,
        old_times=old_times,
    )


def time_of_day(name: str, time: float | str, plan: Plan) -> float:
    """Return `time`, which is a number or a clock time such as "10:30", in minutes.

    If the plan runs past midnight, a clock time is taken on the first or the second day, whichever
    lies nearer to the plan. `name` is the argument that an error message mentions.
    """
    with contextlib.suppress(TypeError, ValueError):
        if 0 <= (number := float(time)) <= MAX_VALUE:
            return number
    with contextlib.suppress(ValueError):
        if isinstance(time, str) and not (moment := times.moment(time)).date:
            planned = [stop.time for route in plan.routes for stop in route.stops] or [0.0]
            first, last = min(planned), max(planned)
            candidates = [moment.minutes]
            if last > DAY:
                candidates.append(moment.minutes + DAY)
            return min(candidates, key=lambda minutes: max(first - minutes, minutes - last, 0))
    raise InputError(f"{name}: expected minutes from 0 up, or a time such as 10:30, not {time!r}")


def _vehicle_states(
    instance: Instance,
    plan: Plan,
    now: float,
    active_requests: Mapping[str, Request],
    disruptions: Disruptions,
) -> list[VehicleState]:
    routes = {route.vehicle: route for route in plan.routes}
    out_of_service = set(disruptions.out_of_service)
    if plan.replanned:
        out_of_service.update(plan.replanned.out_of_service)
    return [
        vehicle_state_at(
            now,
            instance,
            vehicle,
            routes.get(vehicle.id, Route(vehicle=vehicle.id, stops=())),
            active_requests=active_requests,
            delay=disruptions.late.get(vehicle.id, 0.0),
            is_out_of_service=vehicle.id in out_of_service,
        )
        for vehicle in instance.vehicles
    ]


def _require_valid_disruptions(instance: Instance, plan: Plan, disruptions: Disruptions) -> None:
    """Raise an InputError if a disruption names an unknown id, or a delay is out of range."""
    known = {
        "trip": {request.id for request in instance.requests},
        "vehicle": {vehicle.id for vehicle in instance.vehicles},
    }
    for route in plan.routes:
        known["trip"].update(stop.request for stop in route.stops if stop.request)
    for field, names in disruptions._asdict().items():
        if isinstance(names, str):
            raise InputError(f"{field}: expected a list of ids, not the text {names!r}")
        noun = "trip" if field in ("cancelled", "no_shows") else "vehicle"
        for name in names:
            if name not in known[noun]:
                raise InputError(f"{field.replace('_', ' ')}: there is no {noun} {name!r}")
    for name, minutes in disruptions.late.items():
        if not 0 <= minutes <= MAX_VALUE:
            raise InputError(f"late: {name}: expected minutes from 0 up, not {minutes}")


def _withdrawn_requests(instance: Instance, plan: Plan, disruptions: Disruptions) -> dict[str, str]:
    """Return the reason for each withdrawn request, by id.

    An earlier replanning, the trip sheet and the disruptions can each withdraw a request. Where
    they disagree, the later of these sources counts.
    """
    reasons = {entry.request: entry.reason for entry in plan.unserved} if plan.replanned else {}
    in_instance = {request.id for request in instance.requests}
    for entry in instance.set_aside or ():
        if entry.id not in in_instance:
            reasons[entry.id] = entry.reason
    return (
        {name: reason for name, reason in reasons.items() if reason in (CANCELLED, NO_SHOW)}
        | dict.fromkeys(disruptions.cancelled, CANCELLED)
        | dict.fromkeys(disruptions.no_shows, NO_SHOW)
    )
