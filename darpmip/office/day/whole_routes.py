"""Turns a scheduled tour of the remaining problem back into a route for the whole day.

The vehicle's fixed stops, which are in the past, take the place of the tour's pinned stops, and the
times lose the offset of the remaining problem.
"""

import math

from darpmip.network.network import Tour
from darpmip.office.day.remaining_problem import RemainingProblem
from darpmip.office.day.stable_schedule import ScheduledRoute
from darpmip.office.day.vehicle_state import VehicleState
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.plan import Route
from darpmip.problem.visit import Visit

NamedStop = tuple[str, str | None]  # the kind of a stop, and the id of its request if it has one
TIME_DECIMALS = 9  # Rounding removes the error of adding and subtracting the offset.


def named_stops(problem: RemainingProblem, vehicle: int, tour: Tour) -> list[NamedStop | None]:
    """Return the kind and the request of each stop of a tour, with None for each pinned stop."""
    requests = problem.base_network.instance.requests
    n = problem.base_network.requests
    pinned_count = len(problem.pinned_stops[vehicle])
    stops: list[NamedStop | None] = [None] * pinned_count
    for node in tour[pinned_count:]:
        stops.append(("pickup" if node < n else "dropoff", requests[node % n].id))
    return stops


def whole_route(
    problem: RemainingProblem, vehicle: int, stops: list[NamedStop | None], schedule: ScheduledRoute
) -> Route:
    """Return the route of the vehicle's fixed stops, followed by `stops` and the breaks.

    `stops` are as `named_stops` returns them. `schedule` also has the start, the end and breaks.
    """
    state = problem.vehicle_states[vehicle]
    start = None if state.fixed_stops else ("start", None)
    upcoming = iter([start, *stops, ("end", None)])
    times = (schedule.times - problem.time_offset).tolist()
    visits = []
    for break_index, time in zip(schedule.placed.taken, times, strict=True):
        if break_index is not None:
            visits.append(Visit(kind="break", index=break_index, time=round(time, TIME_DECIMALS)))
        elif stop := next(upcoming):
            kind, request = stop
            old_time = problem.situation.old_times.get((request, kind), math.inf)
            is_unchanged = abs(time - old_time) < 10**-TIME_DECIMALS
            time = old_time if is_unchanged else round(time, TIME_DECIMALS) + 0.0  # not -0.0
            visits.append(Visit.model_validate({"kind": kind, "request": request, "time": time}))
    if not state.vehicle.returns and len(visits) == 1:
        # Only the end is left, and a vehicle that does not return ended with its last stop.
        visits = [Visit(kind="end", time=state.service_end)]
    all_stops = (*state.kept_stops, *_breaks_before(state, visits), *visits)
    return Route(vehicle=state.vehicle.id, stops=all_stops)


def _breaks_before(state: VehicleState, visits: list[Visit]) -> list[Visit]:
    """Return the breaks that a driver who has ended takes before going out again on `visits`."""
    taken_later = {visit.index for visit in visits}
    return [
        Visit(kind="break", index=idle.number, time=idle.begins)
        for idle in state.breaks_while_idle
        if idle.number not in taken_later and visits[-1].time > idle.closes + TOLERANCE
    ]
