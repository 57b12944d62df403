"""Where a plan has got to at some time of day, and what has gone wrong."""

import contextlib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from darpmip.network.network import Network
from darpmip.network.unserved.impossible import why_impossible_from
from darpmip.office.day.plan_validation import require_belonging, require_possible_past
from darpmip.office.day.vehicle_state import Standing, standing_of
from darpmip.office.sheets import times
from darpmip.problem.errors import InputError
from darpmip.problem.fields import DAY, LARGEST
from darpmip.problem.instance import CANCELLED, NO_SHOW, Instance, Request
from darpmip.problem.plan import Plan, Route

AFTER_NO_SHOW = "another trip of its booking was a no-show"


class Mishaps(NamedTuple):
    cancelled: Collection[str] = ()
    no_shows: Collection[str] = ()
    out_of_service: Collection[str] = ()
    late: Mapping[str, float] = {}


@dataclass(frozen=True, eq=False)
class Situation:
    instance: Instance
    plan: Plan
    now: float  # minus infinity before the day has begun
    promise: float | None
    requests: dict[str, Request]
    withdrawn: dict[str, str]  # by trip of the instance, why it is no longer wanted
    standings: list[Standing]
    old_times: dict[tuple[str | None, str], float]  # by request and kind of stop

    @property
    def begun(self) -> set[str | None]:
        return {stop.request for standing in self.standings for stop in standing.fixed}

    def why_impossible(self, network: Network, request: int) -> str | None:
        """Return why a trip cannot be served from now on, whatever the other trips do."""
        fleet = [each.vehicle for each in self.standings]
        available = {s.vehicle.id for s in self.standings if s.is_available and not s.is_out}
        return why_impossible_from(network, request, self.now, available, fleet)


def situation_of(
    instance: Instance, plan: Plan, now: float | str | None, promise: float | None, mishaps: Mishaps
) -> Situation:
    if instance.problem not in ("darp", "sarp"):
        raise InputError(f'only "darp" and "sarp" can be replanned, not "{instance.problem}"')
    if promise is not None and not 0 <= promise < math.inf:
        raise InputError(f"promise: expected minutes from 0 up, not {promise}")
    time = -math.inf if now is None else time_of_day("now", now, plan)
    if plan.replanned and time < plan.replanned.now:
        raise InputError(
            f"now: the old plan was made at {plan.replanned.now:g}, so it must be later"
        )
    requests = {request.id: request for request in instance.requests}
    routes = {route.vehicle: route for route in plan.routes}
    old_times: dict[tuple[str | None, str], float] = {
        (s.request, s.kind): s.time for r in plan.routes for s in r.stops if s.request
    }
    _require_known(instance, plan, mishaps)
    withdrawn = _withdrawn(instance, plan, mishaps)
    require_belonging(instance, plan, time, withdrawn)

    out = {*mishaps.out_of_service, *(plan.replanned.out_of_service if plan.replanned else ())}
    missed = {
        requests[n].booking for n, why in withdrawn.items() if why == NO_SHOW and n in requests
    }
    for request in instance.requests:
        is_ahead = old_times.get((request.id, "pickup"), math.inf) > time
        if request.booking and request.booking in missed and is_ahead:
            withdrawn.setdefault(request.id, AFTER_NO_SHOW)
    wanted = {name: request for name, request in requests.items() if name not in withdrawn}
    standings = [
        standing_of(
            instance,
            vehicle,
            routes.get(vehicle.id, Route(vehicle=vehicle.id, stops=())),
            wanted,
            time,
            mishaps.late.get(vehicle.id, 0.0),
            vehicle.id in out,
        )
        for vehicle in instance.vehicles
    ]
    require_possible_past(instance, standings)
    withdrawn = {name: why for name, why in withdrawn.items() if name in requests}
    return Situation(instance, plan, time, promise, requests, withdrawn, standings, old_times)


def time_of_day(name: str, time: float | str, plan: Plan) -> float:
    """A number, or a clock time on the day that lies nearest to the plan."""
    with contextlib.suppress(TypeError, ValueError):
        if 0 <= (number := float(time)) <= LARGEST:
            return number
    with contextlib.suppress(ValueError):
        if isinstance(time, str) and not (moment := times.moment(time)).date:
            planned = [stop.time for route in plan.routes for stop in route.stops] or [0.0]
            first, last = min(planned), max(planned)
            days = [moment.minutes, *[moment.minutes + DAY] * (last > DAY)]
            return min(days, key=lambda minutes: max(first - minutes, minutes - last, 0))
    raise InputError(f"{name}: expected minutes from 0 up, or a time such as 10:30, not {time!r}")


def _require_known(instance: Instance, plan: Plan, mishaps: Mishaps) -> None:
    trips = {request.id for request in instance.requests}
    trips |= {str(stop.request) for route in plan.routes for stop in route.stops if stop.request}
    vehicles = {vehicle.id for vehicle in instance.vehicles}
    for field, names in mishaps._asdict().items():
        what, known = (
            ("trip", trips) if field in ("cancelled", "no_shows") else ("vehicle", vehicles)
        )
        if isinstance(names, str):
            raise InputError(f"{field}: expected a list of ids, not the text {names!r}")
        for name in (name for name in names if name not in known):
            raise InputError(f"{field.replace('_', ' ')}: there is no {what} {name!r}")
    for name, minutes in mishaps.late.items():
        if not 0 <= minutes <= LARGEST:
            raise InputError(f"late: {name}: expected minutes from 0 up, not {minutes}")


def _withdrawn(instance: Instance, plan: Plan, mishaps: Mishaps) -> dict[str, str]:
    """An earlier replanning, the sheet and the caller can each say so."""
    earlier = {entry.request: entry.reason for entry in plan.unserved if plan.replanned}
    present = {request.id for request in instance.requests}
    listed = {trip.id: trip.reason for trip in instance.set_aside or () if trip.id not in present}
    return (
        {name: why for name, why in (earlier | listed).items() if why in (CANCELLED, NO_SHOW)}
        | dict.fromkeys(mishaps.cancelled, CANCELLED)
        | dict.fromkeys(mishaps.no_shows, NO_SHOW)
    )
