"""Replanning: a new plan for the remaining day, which keeps all that has already happened.

The steps are these:

1. Build the remaining problem, in which the riders aboard are pinned to their vehicles.
2. Keep what is feasible of the old tours, and make the dispatcher's moves. Relax limits where a
   rider aboard, or a committed request (one whose rider counts on the old plan), cannot be served
   otherwise.
3. Insert the new requests, and improve the tours with the usual search.
4. Undo the changes that gained too little, end needless riding, and schedule the pickups near their
   old times.
5. Join the new routes to the past, and check the plan.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.rules.tables import needs_rule_kernels
from darpmip.methods import solver_process
from darpmip.methods.compilation import compile_search, variant_of
from darpmip.methods.finishing import optimal_schedules, seconds_to_finish, without_needless_riding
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
from darpmip.network.unserved.reasons import (
    BREAKS_A_PROMISE,
    HAS_TO_FOLLOW,
    HAS_TO_LEAD,
    NOT_WORTH_ITS_COST,
)
from darpmip.office.day import relaxed_limits
from darpmip.office.day.change_price import COST_TOLERANCE, ChangePrice, relocate_where_it_pays
from darpmip.office.day.checked_plan import build_checked_plan
from darpmip.office.day.construction import construct
from darpmip.office.day.feasible_tours import complete_tours, load_tours
from darpmip.office.day.notes import contacts_of, notes_on
from darpmip.office.day.remaining_problem import RemainingProblem, build_remaining_problem
from darpmip.office.day.reports import Reports, require_valid_price
from darpmip.office.day.situation import Situation, build_situation
from darpmip.office.day.soonest_pickups import with_soonest_pickups
from darpmip.office.day.stability import undo_needless_changes
from darpmip.office.day.stable_schedule import ScheduledRoute, stable_schedule
from darpmip.office.day.whole_routes import named_stops, whole_route
from darpmip.problem.booked_trips import completed_ids
from darpmip.problem.changes import Changes, changes_between
from darpmip.problem.checker import TOLERANCE, Verdict, check_route
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan, Route
from darpmip.problem.rides import format_clock

COMMITMENT_BUDGET_SHARE = 0.35  # The search for room for committed requests may use this much.
PRICED_SEARCH_SHARE = 0.7  # If changes have a price, the rest of the time is for judging them.
SECONDS_TO_JOIN_ROUTES = 0.1  # This time is kept back for joining the new routes to the past.


def replan(
    instance: Instance,
    start: Plan | None,
    *,
    now: float | str,
    promise: float | None = None,
    change_price: float = 0.0,
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Plan the remaining day anew. The arguments are those of `darpmip.solve`."""
    reported = {name: options.pop(name, None) for name in Reports._fields}
    reports = Reports(**{name: value for name, value in reported.items() if value is not None})
    settings = settings_for(instance, options, replans=True)
    monitor = Monitor(settings.seconds_for(len(instance.requests)), on_progress)
    if start is None:
        raise InputError("now: give the plan that is being driven as start")
    require_valid_price(change_price)
    situation = build_situation(instance, start, now, promise, reports)
    solver_process.prestart()
    plan, verdict = _find_plan(situation, change_price, settings, monitor)
    plan = with_soonest_pickups(situation, plan)
    result = build_result(situation.instance, plan, verdict, [], monitor)
    return replace(result, history=(), changes=_changes(instance, situation, plan))


def _changes(given_instance: Instance, situation: Situation, plan: Plan) -> Changes:
    """Return who has to be told of the new plan. `given_instance` is that given to `replan`."""
    wanted = (situation.requests.keys() | situation.old_vehicles.keys()) - {
        *situation.withdrawn,
        *situation.reports.unbooked,
        *completed_ids(given_instance),
    }
    done = {stop for stop, time in situation.fixed_times.items() if time <= situation.now}
    changes = changes_between(situation.plan, plan, wanted, done)
    contacts = contacts_of(changes, situation.requests)
    return replace(changes, notes=notes_on(given_instance, situation, plan), contacts=contacts)


def _find_plan(
    situation: Situation, change_price: float, settings: Settings, monitor: Monitor
) -> tuple[Plan, Verdict]:
    """Return the new plan for the whole day, and the checker's verdict on it."""
    problem = build_remaining_problem(situation)
    monitor.shows_objective = False  # The remaining problem's objective means nothing to a user.
    variant = variant_of(situation.instance)._replace(has_rules=needs_rule_kernels(problem.network))
    monitor.exclude_time(compile_search(variant))

    def is_interrupted() -> bool:
        return monitor.interrupted

    def search_for_room(network: Network, tours: Tours) -> Tours:
        _, best = _search(network, tours, settings, monitor, COMMITMENT_BUDGET_SHARE)
        return best

    with monitor.catching_ctrl_c():
        problem, network, tours = construct(problem, search_for_room, is_interrupted)
        initial = complete_tours(network, tours, is_interrupted)
        is_timed = settings.iterations is None
        share = PRICED_SEARCH_SHARE if change_price and is_timed else 1.0
        fitter, best = _search(network, initial, settings, monitor, share)
        with monitor.timing("schedule"):
            fitter.fit(best)
            best = problem.keeping_locks(fitter.complete(is_interrupted).tours, fallback=initial)
            price = ChangePrice(problem, network, change_price)
            if change_price:
                deadline = _deadline(network, monitor)
                relocated = relocate_where_it_pays(
                    problem,
                    network,
                    price,
                    initial=initial,
                    best=best,
                    should_stop=lambda: monitor.interrupted or monitor.seconds > deadline,
                )
                initial = problem.keeping_locks(relocated, fallback=initial)
            tours = undo_needless_changes(problem, fitter, price, initial=initial, best=best)
            tours = _with_shorter_rides(problem, fitter, tours, price, monitor)
            network = relaxed_limits.drop_unused_relaxations(problem, network, tours)
            routes = _whole_routes(problem, network, tours, price, monitor)
            reasons = _ReasonFinder(problem, network, tours)
            return build_checked_plan(problem.situation, routes, reasons.explain)


def _with_shorter_rides(
    problem: RemainingProblem, fitter: Fitter, tours: Tours, price: ChangePrice, monitor: Monitor
) -> Tours:
    """Return the tours reordered to shorten rides at no cost, apart from the locked routes.

    Shorter rides save no cost. So if changes have a price, a driver who needs no new sheet for
    another reason keeps the old tour.
    """
    unchanged = [k for k, tour in enumerate(tours) if tour == problem.old_tours[k]]
    kept = set(problem.closed_vehicles)
    if price.price:
        kept.update(k for k in unchanged if not problem.vehicle_states[k].is_disrupted)
    shorter = without_needless_riding(fitter, monitor, tours, settled=unchanged)
    return tuple(tours[k] if k in kept else tour for k, tour in enumerate(shorter))


def _deadline(network: Network, monitor: Monitor) -> float:
    return monitor.deadline(reserve=seconds_to_finish(network) + SECONDS_TO_JOIN_ROUTES)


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
    run_search(settings, monitor, fitter, tours, budget_share * _deadline(network, monitor))
    return fitter, monitor.best.tours


def _whole_routes(
    problem: RemainingProblem, network: Network, tours: Tours, price: ChangePrice, monitor: Monitor
) -> list[Route]:
    """Return the routes of the whole day. An unchanged route keeps its old times if it can."""
    situation = problem.situation
    # A vehicle that has ended, and does not go out again, keeps just its fixed stops.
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
        # A return may now have to wait for its rider, of which the checker knows nothing.
        stops = list(tour)
        is_too_soon = (problem.old_times[stops] < network.earliest[stops] - TOLERANCE).any()
        is_valid = is_unchanged and check_route(situation.instance, old_route, situation.requests)
        if is_valid and not is_too_soon:
            routes[old_route.vehicle] = old_route
        else:
            changed_vehicles.append(vehicle)
    schedules = _schedules(problem, network, tours, changed_vehicles, price, monitor)
    for vehicle, schedule in schedules.items():
        named = named_stops(problem, vehicle, tours[vehicle])
        route = whole_route(problem, vehicle, named, schedule)
        routes[route.vehicle] = route
    return [routes[vehicle.id] for vehicle in situation.instance.vehicles if vehicle.id in routes]


def _schedules(
    problem: RemainingProblem,
    network: Network,
    tours: Tours,
    vehicles: list[int],
    price: ChangePrice,
    monitor: Monitor,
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
            rival = ScheduledRoute(placed[vehicle], cheapest[vehicle])
            rival_cost, stable_cost = (
                each.placed.route.cost(each.times) + price.of_schedule(vehicle, tour, each)
                for each in (rival, schedule)
            )
            if rival_cost < stable_cost - COST_TOLERANCE:
                schedule = rival
        schedules[vehicle] = schedule
    return schedules


class _ReasonFinder:
    """A _ReasonFinder tells why the new tours leave an open request unserved."""

    def __init__(self, problem: RemainingProblem, network: Network, tours: Tours) -> None:
        self._problem = problem
        self._network = network
        self._tours = tours

    def explain(self, request_id: str) -> str:
        """Return the reason, with the time that a link to another request has set for this one."""
        situation = self._problem.situation
        reason = self._obstacle(request_id)
        for leader, name, time, gap in situation.handovers:
            is_explicit = situation.requests[name].follows == leader
            if name == request_id and is_explicit:
                return HAS_TO_FOLLOW.format(reason=reason, leader=leader, time=format_clock(time))
            is_against_plan = situation.was_planned(name) and not situation.was_planned(leader)
            if leader == request_id and (is_explicit or is_against_plan):
                due = format_clock(max(0.0, time - gap))
                return HAS_TO_LEAD.format(reason=reason, follower=name, time=due)
        return reason

    def _obstacle(self, request_id: str) -> str:
        """Return the reason. A promise is blamed only if the request would fit without it."""
        request = self._problem.node_of[request_id, "pickup"]
        reason = self._problem.situation.why_impossible(self._problem.base_network, request)
        reason = reason or self._reasons_without_promises.reason_for(request)
        if reason:
            return reason
        if self._fitter_with_promises.has_room_for(request):
            return NOT_WORTH_ITS_COST
        return BREAKS_A_PROMISE

    @functools.cached_property
    def _reasons_without_promises(self) -> UnservedReasons:
        unpromised = self._problem.network_without_promises
        latest = np.maximum(unpromised.latest, self._network.latest)
        network = replace(self._network, earliest=unpromised.earliest, latest=latest)
        fitter, tours = load_tours(network, self._tours)
        return fitter.unserved_reasons(tours)

    @functools.cached_property
    def _fitter_with_promises(self) -> Fitter:
        fitter, _ = load_tours(self._network, self._tours)
        return fitter
