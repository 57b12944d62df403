"""Replanning: a new plan for the remaining day, which keeps all that has already happened.

The steps are these:

1. Build the remaining problem, in which the riders aboard are pinned to their vehicles.
2. Keep what is feasible of the old tours. Relax limits where a rider aboard, or a committed request
   (one whose rider counts on the old plan), cannot be served otherwise.
3. Insert the new requests, and improve the tours with the usual search.
4. Undo the changes that gained nothing, and schedule the pickups near their old times.
5. Join the new routes to the past, and check the plan.
"""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.rules.tables import needs_rule_kernels
from darpmip.methods import solver_process
from darpmip.methods.compilation import KernelVariant, compile_search
from darpmip.methods.finishing import optimal_schedules, seconds_to_finish
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor, Progress
from darpmip.methods.options import settings_for
from darpmip.methods.result import Result
from darpmip.methods.settings import Settings
from darpmip.methods.solving import build_result
from darpmip.network.breaks import route_with_breaks, time_bounds
from darpmip.network.fixed_route import route_without_breaks
from darpmip.network.network import Network, Tours
from darpmip.network.unserved.in_plan import UnservedReasons
from darpmip.network.unserved.reasons import BREAKS_A_PROMISE, NOT_WORTH_ITS_COST
from darpmip.office.day import relaxed_limits
from darpmip.office.day.checked_plan import build_checked_plan
from darpmip.office.day.feasible_tours import complete_tours, load_tours
from darpmip.office.day.remaining_problem import RemainingProblem, build_remaining_problem
from darpmip.office.day.situation import Disruptions, Situation, build_situation
from darpmip.office.day.stability import undo_needless_changes
from darpmip.office.day.stable_schedule import ScheduledRoute, stable_schedule
from darpmip.office.day.whole_routes import named_stops, whole_route
from darpmip.problem.changes import changes_between
from darpmip.problem.checker import Verdict, check_route
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan, Route

COMMITMENT_BUDGET_SHARE = 0.35  # The search for room for committed requests may use this much.
SECONDS_TO_JOIN_ROUTES = 0.1  # This time is kept back for joining the new routes to the past.
COST_TOLERANCE = 1e-7


def replan(
    instance: Instance,
    start: Plan | None,
    *,
    now: float | str,
    promise: float | None = None,
    cancelled: Collection[str] = (),
    no_shows: Collection[str] = (),
    out_of_service: Collection[str] = (),
    late: Mapping[str, float] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Plan the remaining day anew. The arguments are those of `darpmip.solve`."""
    settings = settings_for(instance, options, replans=True)
    monitor = Monitor(settings.seconds_for(len(instance.requests)), on_progress)
    if start is None:
        raise InputError("now: give the plan that is being driven as start")
    disruptions = Disruptions(
        cancelled=cancelled, no_shows=no_shows, out_of_service=out_of_service, late=late or {}
    )
    situation = build_situation(instance, start, now, promise, disruptions)
    solver_process.prestart()
    plan, verdict = _find_plan(situation, settings, monitor)
    active_requests = situation.requests.keys() - situation.withdrawn.keys()
    changes = changes_between(situation.plan, plan, active_requests)
    result = build_result(situation.instance, plan, verdict, [], monitor)
    return replace(result, history=(), changes=changes)


def _find_plan(situation: Situation, settings: Settings, monitor: Monitor) -> tuple[Plan, Verdict]:
    """Return the new plan for the whole day, and the checker's verdict on it."""
    problem = build_remaining_problem(situation)
    monitor.shows_objective = False  # The remaining problem's objective means nothing to a user.
    variant = KernelVariant(situation.instance.problem, needs_rule_kernels(problem.network))
    monitor.exclude_time(compile_search(variant))
    with monitor.catching_ctrl_c():
        network, tours = relaxed_limits.relax_for_riders_aboard(problem)
        if problem.unserved_commitments(tours):
            network, tours = _serve_commitments(problem, network, tours, settings, monitor)
        initial = complete_tours(network, tours, lambda: monitor.interrupted)
        fitter, best = _search(network, initial, settings, monitor, budget_share=1.0)
        with monitor.timing("schedule"):
            fitter.fit(best)
            best = fitter.complete(lambda: monitor.interrupted).tours
            tours = undo_needless_changes(problem, fitter, initial=initial, best=best)
            network = relaxed_limits.drop_unused_relaxations(problem, network, tours)
            routes = _whole_routes(problem, network, tours, monitor)
            reasons = _ReasonFinder(problem, network, tours)
            return build_checked_plan(situation, situation.instance, routes, reasons.explain)


def _serve_commitments(
    problem: RemainingProblem, network: Network, tours: Tours, settings: Settings, monitor: Monitor
) -> tuple[Network, Tours]:
    """Find room for the unserved committed requests, before new requests can take it.

    Try insertion, then a search, and last the relaxation of limits. Return the network with any
    such relaxations, and the new tours.
    """
    restricted = relaxed_limits.without_new_requests(problem, network)
    tours = complete_tours(restricted, tours, lambda: monitor.interrupted)
    if problem.unserved_commitments(tours):
        _, tours = _search(restricted, tours, settings, monitor, COMMITMENT_BUDGET_SHARE)
    network, tours = relaxed_limits.relax_for_commitments(problem, network, tours)
    if problem.base_network.instance.problem == "sarp":
        # Those that still do not fit become optional, or the search would serve them at any loss.
        weight = network.weight.copy()
        weight[problem.unserved_commitments(tours)] = 1
        network = replace(network, weight=weight)
    return network, tours


def _search(
    network: Network, tours: Tours, settings: Settings, monitor: Monitor, budget_share: float
) -> tuple[Fitter, Tours]:
    """Search from `tours` until `budget_share` of the whole time or iterations has been used.

    Return a fitter for the network, and the best tours, which are never worse than `tours`.
    """
    monitor.set_network(network)
    fitter, _ = load_tours(network, tours)
    monitor.record_solution(fitter.fit(tours), "construction")
    if settings.iterations is not None:
        iterations = max(0, round(budget_share * settings.iterations) - monitor.iterations)
        settings = settings.model_copy(update={"iterations": iterations})
    reserve = seconds_to_finish(network) + SECONDS_TO_JOIN_ROUTES
    deadline = budget_share * monitor.deadline(reserve=reserve)
    run_search(settings, monitor, fitter, tours, deadline)
    return fitter, monitor.best.tours


def _whole_routes(
    problem: RemainingProblem, network: Network, tours: Tours, monitor: Monitor
) -> list[Route]:
    """Return the routes of the whole day. An unchanged route keeps its old times if it can."""
    situation = problem.situation
    # A vehicle that has finished is not in the remaining problem, and keeps just its fixed stops.
    routes = {
        state.vehicle.id: Route(vehicle=state.vehicle.id, stops=state.fixed_stops)
        for state in situation.vehicle_states
        if state.fixed_stops
    }
    changed_vehicles = []
    for vehicle, (state, tour) in enumerate(zip(problem.vehicle_states, tours, strict=True)):
        if not tour:
            continue
        old_route = Route(vehicle=state.vehicle.id, stops=state.fixed_stops + state.planned_stops)
        is_unchanged = tour == problem.old_tours[vehicle] and not state.is_disrupted
        if is_unchanged and check_route(situation.instance, old_route, situation.requests):
            routes[old_route.vehicle] = old_route
        else:
            changed_vehicles.append(vehicle)
    for vehicle, schedule in _schedules(problem, network, tours, changed_vehicles, monitor).items():
        stops = named_stops(problem, vehicle, tours[vehicle])
        route = whole_route(problem, vehicle, stops, schedule)
        routes[route.vehicle] = route
    return [routes[vehicle.id] for vehicle in situation.instance.vehicles if vehicle.id in routes]


def _schedules(
    problem: RemainingProblem, network: Network, tours: Tours, vehicles: list[int], monitor: Monitor
) -> dict[int, ScheduledRoute]:
    """Return for each of `vehicles` the schedule nearest to the old one, unless one is cheaper."""
    placed = {vehicle: route_with_breaks(network, vehicle, tours[vehicle]) for vehicle in vehicles}
    cheapest = {}
    if vehicles and network.prices_time:
        routes = {vehicle: placed[vehicle].route for vehicle in vehicles}
        cheapest = optimal_schedules(routes, [], monitor)

    schedules = {}
    for vehicle in vehicles:
        tour = tours[vehicle]
        schedule = stable_schedule(
            route_without_breaks(network, vehicle, tour),
            network.breaks[vehicle],
            old_times=problem.old_times[network.path(vehicle, tour)],
        )
        if schedule is None:
            bounds = time_bounds(placed[vehicle].route)
            if bounds is None:
                raise RuntimeError("darpmip made a route without a schedule; please report this.")
            earliest, _ = bounds
            schedule = ScheduledRoute(placed[vehicle], earliest)
        if vehicle in cheapest:
            least_cost = placed[vehicle].route.cost(cheapest[vehicle])
            if least_cost < schedule.placed.route.cost(schedule.times) - COST_TOLERANCE:
                schedule = ScheduledRoute(placed[vehicle], cheapest[vehicle])
        schedules[vehicle] = schedule
    return schedules


class _ReasonFinder:
    """A _ReasonFinder tells why the new tours leave an open request unserved."""

    def __init__(self, problem: RemainingProblem, network: Network, tours: Tours) -> None:
        self._problem = problem
        self._network = network
        self._tours = tours
        open_requests = problem.base_network.instance.requests[: problem.open_count]
        self._number_of = {request.id: number for number, request in enumerate(open_requests)}

    def explain(self, request_id: str) -> str:
        """Return the reason. A promise is blamed only if the request would fit without it."""
        request = self._number_of[request_id]
        reason = self._problem.situation.why_impossible(self._problem.base_network, request)
        reason = reason or self._reasons_without_promises.reason_for(request)
        if reason:
            return reason
        if self._fitter_with_promises.has_room_for(request):
            return NOT_WORTH_ITS_COST
        return BREAKS_A_PROMISE

    @functools.cached_property
    def _reasons_without_promises(self) -> UnservedReasons:
        stated = self._problem.network_without_promises
        latest = np.maximum(stated.latest, self._network.latest)
        network = replace(self._network, earliest=stated.earliest, latest=latest)
        fitter, tours = load_tours(network, self._tours)
        return fitter.unserved_reasons(tours)

    @functools.cached_property
    def _fitter_with_promises(self) -> Fitter:
        fitter, _ = load_tours(self._network, self._tours)
        return fitter
