"""The situation at a time of day: how far the old plan has got, and what has been reported.

This module applies the dispatcher's reports to the instance and the old plan, and turns them into
the state of every vehicle. A stop is *fixed* once it has begun or its vehicle is driving to it.
*Partners* are requests that must share a vehicle.
"""

import contextlib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from darpmip.network.network import Network
from darpmip.network.unserved.impossible import why_impossible_from
from darpmip.network.unserved.reasons import ALL_ROUTES_LOCKED, PARTNER_IS_ELSEWHERE
from darpmip.office.day.arrivals import with_arrivals
from darpmip.office.day.links import (
    Handover,
    Succession,
    handovers_of,
    moves_with_partners,
    partners_of,
    successions,
)
from darpmip.office.day.locks import Locks, locks_after, vehicles_by_trip
from darpmip.office.day.plan_validation import require_matching_plan, require_possible_past
from darpmip.office.day.reports import Reports, require_valid_reports
from darpmip.office.day.returns import StopTimes
from darpmip.office.day.vehicle_state import VehicleNews, VehicleState, vehicle_state_at
from darpmip.office.day.waiting_trips import ready_from, require_same_order, trip_by_id
from darpmip.office.day.withdrawals import withdrawn_requests
from darpmip.office.sheets import times
from darpmip.problem.booked_trips import (
    record_bookings,
    with_booked_trips,
    with_requests,
    without_booking,
)
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.errors import InputError
from darpmip.problem.fields import DAY, MAX_VALUE
from darpmip.problem.instance import Instance, Request
from darpmip.problem.plan import Plan, Replanned, Route
from darpmip.problem.rides import format_clock
from darpmip.problem.visit import Visit


@dataclass(frozen=True, eq=False)
class Situation:
    """A Situation is all that is known at the moment of a replanning or an offer.

    Attributes:
        instance: The instance of the whole day, with any new and booked requests.
        plan: The old plan, which is being driven, with an up-to-date list of booked requests.
        now: The time of day, or minus infinity before the day has begun.
        promise: The minutes by which a planned pickup may be moved, or None for no limit.
        reports: What is new since the old plan.
        requests: The requests of the instance, by id.
        withdrawn: The reason for each request that was cancelled or lost to a no-show, by id.
        vehicle_states: The state of each vehicle of the instance, in the same order.
        old_times: The time of each stop of the old plan, by the request's id and by "pickup" or
            "dropoff". A request whose rider has since asked for another time is left out.
        arrivals: The stops whose true time has been reported, now or earlier.
        locks: The trips and routes that the dispatcher has locked.
        handovers: When the requests that follow others may begin.
    """

    instance: Instance
    plan: Plan
    now: float
    promise: float | None
    reports: Reports
    requests: dict[str, Request]
    withdrawn: dict[str, str]
    vehicle_states: list[VehicleState]
    old_times: dict[tuple[str | None, str], float]
    arrivals: tuple[Visit, ...]
    locks: Locks
    handovers: tuple[Handover, ...]

    @cached_property
    def fixed_times(self) -> StopTimes:
        """Return the time of each fixed stop, by the request's id and the kind of stop."""
        return _times_of([state.fixed_stops for state in self.vehicle_states])

    @cached_property
    def started_requests(self) -> set[str | None]:
        """Return the ids of the requests whose pickup is a fixed stop of some vehicle."""
        return {name for name, _ in self.fixed_times}

    @cached_property
    def old_vehicles(self) -> dict[str, str]:
        """Return the id of each request's vehicle in the old plan, by id."""
        return vehicles_by_trip(self.plan)

    @cached_property
    def closed_routes(self) -> set[str]:
        """Return the ids of the vehicles whose routes are locked, and untouched by any new move."""
        changed: set[str | None] = set()
        for name, vehicle in self.reports.moves.items():
            if self.old_vehicles.get(name) != vehicle:
                changed.update((vehicle, self.old_vehicles.get(name)))
        return {vehicle for vehicle in self.locks.routes if vehicle not in changed}

    @cached_property
    def partners(self) -> dict[str, list[str]]:
        """Return, by id, the ids of the requests with which a request must share its vehicle."""
        return partners_of(self.requests.values())

    def bound_vehicles(self, request_id: str) -> dict[str, str]:
        """Return the vehicle of each of a request's partners that has been picked up, by id.

        The result is empty for a locked request, since the dispatcher's lock overrides the link.
        """
        partners = () if request_id in self.locks.trips else self.partners.get(request_id, ())
        return {name: self.old_vehicles[name] for name in partners if name in self.started_requests}

    def may_go_by(self, request: Request, vehicle: str) -> bool:
        """Tell whether the vehicle serves all of the request's partners that are planned."""
        partners = [request.same_vehicle_as, *self.partners.get(request.id, ())]
        return all(self.old_vehicles.get(name or "", vehicle) == vehicle for name in partners)

    def was_planned(self, request_id: str) -> bool:
        """Tell whether the old plan serves the request."""
        return (request_id, "pickup") in self.old_times

    def why_impossible(self, network: Network, request: int) -> str | None:
        """Return why a request cannot be served from now on, even alone, or None if it can."""
        trip = network.instance.requests[request]
        fleet = [state.vehicle for state in self.vehicle_states]
        available = {
            state.vehicle.id
            for state in self.vehicle_states
            if state.is_available and not state.is_out_of_service
        }
        eligible = {v.id for v in fleet if v.id in available and v.may_serve(trip)}
        bound = self.bound_vehicles(trip.id)
        for partner, vehicle in bound.items():
            if vehicle not in eligible or len(set(bound.values())) > 1:
                return PARTNER_IS_ELSEWHERE.format(vehicle=vehicle, partner=partner)
        if eligible and eligible <= self.closed_routes:
            return ALL_ROUTES_LOCKED
        return why_impossible_from(network, request, self.now, available, fleet)


def build_situation(
    instance: Instance, plan: Plan, now: float | str | None, promise: float | None, reports: Reports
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
    instance = with_booked_trips(instance, plan, time)
    require_valid_reports(instance, plan, reports)
    instance, plan = with_calls(instance, plan, reports)
    arrivals = [
        Visit(kind=kind, request=trip, time=time_of_day("arrivals", began, plan))
        for trip, kind, began in reports.arrivals
    ]
    driven = with_arrivals(instance, plan, arrivals, time)

    as_driven = plan.model_copy(update={"routes": driven.routes})
    withdrawn = withdrawn_requests(instance, as_driven, time, reports)
    movable = _not_picked_up(driven, time) - withdrawn.keys() - {*reports.unbooked}
    reports = reports._replace(moves=moves_with_partners(reports.moves, instance.requests, movable))

    # These requests leave their routes, though they are not withdrawn.
    old_vehicles = vehicles_by_trip(plan)
    retimed = {*reports.ready, *reports.unbooked}
    taken_off = retimed | {name for name, v in reports.moves.items() if old_vehicles.get(name) != v}
    _require_not_picked_up(driven, taken_off, time)
    require_matching_plan(instance, driven, time, withdrawn, unbooked=reports.unbooked)

    requests = {request.id: request for request in instance.requests}
    active = {name: requests[name] for name in requests if name not in withdrawn}
    stop_times = _times_of([route.stops for route in plan.routes])
    pairs = successions(instance, active.values(), stop_times)
    states = _vehicle_states(instance, driven, time, active, taken_off, arrivals, reports)
    if too_soon := _returns_left_for_too_soon(instance, states, pairs, active, time):
        taken_off |= too_soon
        states = _vehicle_states(instance, driven, time, active, taken_off, arrivals, reports)
    require_possible_past(instance, states)
    _require_possible_moves(reports.moves, active, states)

    old_times = {stop: old for stop, old in stop_times.items() if stop[0] not in retimed}
    fixed_times = _times_of([state.fixed_stops for state in states])
    return Situation(
        instance=instance,
        plan=plan,
        now=time,
        promise=promise,
        reports=reports,
        requests=requests,
        withdrawn=withdrawn,
        vehicle_states=states,
        old_times=old_times,
        arrivals=(driven.replanned and driven.replanned.arrivals) or (),
        locks=locks_after(instance, plan, active, reports),
        handovers=handovers_of(
            instance,
            pairs,
            time,
            fixed_times=fixed_times,
            old_times=old_times,
            committed=old_vehicles,
        ),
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


def _times_of(routes: Sequence[Sequence[Visit]]) -> dict[tuple[str | None, str], float]:
    return {(s.request, s.kind): s.time for stops in routes for s in stops if s.request}


def with_calls(instance: Instance, plan: Plan, reports: Reports) -> tuple[Instance, Plan]:
    """Return the instance and the plan after the reports `ready` and `unbooked`.

    A trip whose rider is ready is booked with a new pickup window. An unbooked one is taken back.
    """
    booked = {entry.trip.id: entry for entry in plan.booked or ()}
    for name in dict.fromkeys(reports.unbooked):
        if name not in booked:
            raise InputError(f"unbooked: trip {name} was not booked into the plan; cancel it")
        # Only a new trip leaves the instance altogether, so only links to such a trip would break.
        for request in instance.requests if booked[name].was == "new" else ():
            if request.id not in reports.unbooked and name in (n for _, n in request.references):
                raise InputError(f"unbooked: trip {request.id} refers to {name}; cancel it instead")
        instance = without_booking(instance, booked.pop(name))
        unserved = tuple(entry for entry in plan.unserved if entry.request != name)
        fields = {"booked": tuple(booked.values()) or None, "unserved": unserved}
        plan = plan.model_copy(update=fields)
    if not reports.ready:
        return instance, plan
    called = [
        ready_from(trip_by_id(instance, name), time_of_day("ready", time, plan))
        for name, time in reports.ready.items()
    ]
    settled = {*reports.cancelled, *reports.no_shows}
    settled.update(name for name, kind, _ in reports.arrivals if kind == "dropoff")
    require_same_order(instance, plan, called, settled)
    return with_requests(instance, called), record_bookings(instance, plan, called)


def _not_picked_up(plan: Plan, now: float) -> set[str]:
    pickups = (stop for route in plan.routes for stop in route.stops if stop.kind == "pickup")
    return {str(stop.request) for stop in pickups if stop.time > now}


def _require_not_picked_up(plan: Plan, names: Collection[str], now: float) -> None:
    for route in plan.routes:
        for stop in route.stops:
            if stop.request in names and stop.time <= now:
                picked_up = f"was picked up by {route.vehicle} at {format_clock(stop.time)}"
                raise InputError(f"trip {stop.request} {picked_up}, so it cannot be changed")


def _vehicle_states(
    instance: Instance,
    plan: Plan,
    now: float,
    active_requests: Mapping[str, Request],
    taken_off: Collection[str],
    new_arrivals: Sequence[Visit],
    reports: Reports,
) -> list[VehicleState]:
    routes = {route.vehicle: route for route in plan.routes}
    kept_requests = {name: each for name, each in active_requests.items() if name not in taken_off}
    earlier = plan.replanned or Replanned(now=0.0)
    delays = {delay.vehicle: delay for delay in earlier.delays or ()}
    out_of_service = {*earlier.out_of_service, *reports.out_of_service} - {*reports.back_in_service}
    states = []
    for vehicle in instance.vehicles:
        route = routes.get(vehicle.id, Route(vehicle=vehicle.id, stops=()))
        arrival_times = [arrival.time for arrival in new_arrivals if arrival in route.stops]
        delay = delays.get(vehicle.id)
        if delay and max(arrival_times, default=-math.inf) >= earlier.now:
            # The vehicle has been seen since, so the delay no longer says where it is.
            delay = delay.model_copy(update={"until": 0.0, "under_way": False})
        news = VehicleNews(
            delay=delay,
            late=reports.late.get(vehicle.id, 0.0),
            has_arrived=bool(arrival_times),
            is_out_of_service=vehicle.id in out_of_service,
        )
        states.append(
            vehicle_state_at(now, instance, vehicle, route, kept_requests=kept_requests, news=news)
        )
    return states


def _returns_left_for_too_soon(
    instance: Instance,
    states: list[VehicleState],
    pairs: list[Succession],
    requests: Mapping[str, Request],
    now: float,
) -> set[str]:
    """Return the ids of the followers to which a vehicle is driving, though their riders are late.

    These pickups would be fixed at a time before the rider can be there, so they are planned anew.
    """
    disrupted = [state for state in states if state.is_disrupted and pairs]
    expected = _times_of([state.expected_stops(instance, requests) for state in disrupted])
    last_fixed = _times_of([state.fixed_stops[-1:] for state in states])
    too_soon = set()
    for pair in pairs:
        rider_is_free = expected.get((pair.leader.id, "dropoff"), -math.inf) + pair.gap
        if now < last_fixed.get((pair.follower.id, "pickup"), math.inf) < rider_is_free - TOLERANCE:
            too_soon.add(pair.follower.id)
    return too_soon


def _require_possible_moves(
    moves: Mapping[str, str], active_requests: Mapping[str, Request], states: list[VehicleState]
) -> None:
    """Raise an InputError if a trip cannot go to its new vehicle, whatever else that has to do."""
    state_of = {state.vehicle.id: state for state in states}
    for name, vehicle in moves.items():
        state = state_of[vehicle]
        request = active_requests.get(name)
        if any(stop.request == name for stop in state.fixed_stops):
            continue
        if request is None:
            cause = "it is withdrawn, or waits for its rider's call"
        elif state.is_out_of_service:
            cause = "that is out of service"
        elif not state.is_available:
            cause = "that has ended its day"
        elif missing := [need for need in request.needs if need not in state.vehicle.skills]:
            cause = f"that lacks {', '.join(missing)}"
        elif not state.vehicle.may_serve(request):
            cause = f"only {', '.join(request.vehicles or ())} may serve it"
        else:
            continue
        raise InputError(f"trip {name} cannot be moved to {vehicle}: {cause}")
