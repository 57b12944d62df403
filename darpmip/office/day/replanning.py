"""A new plan for the rest of the day."""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.rules.tables import needs_rule_kernels
from darpmip.methods import solver_process
from darpmip.methods.choosing import settings_for
from darpmip.methods.compilation import KernelVariant, compile_search
from darpmip.methods.finishing import optimal_schedules, seconds_to_finish
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor, Progress
from darpmip.methods.result import Result
from darpmip.methods.settings import Settings
from darpmip.methods.solving import result_of
from darpmip.network.breaks import route_with_breaks, time_bounds
from darpmip.network.fixed_route import route_without_breaks
from darpmip.network.network import Network, Tours
from darpmip.network.unserved.in_plan import UnservedReasons
from darpmip.network.unserved.reasons import BREAKS_A_PROMISE, NOT_WORTH_ITS_COST
from darpmip.office.day import allowances
from darpmip.office.day.allowances import fitter_with
from darpmip.office.day.outcome import plan_of
from darpmip.office.day.remaining_problem import Rest, rest_of
from darpmip.office.day.situation import Mishaps, Situation, situation_of
from darpmip.office.day.stability import steadied
from darpmip.office.day.timetable import steady_times, stops_of, whole_route
from darpmip.problem.changes import changes_between
from darpmip.problem.checker import Verdict, check_route
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan, Route

OLD_TRIPS_SHARE = 0.35  # of the budget, if some no longer fit
TO_JOIN = 0.1  # seconds, for joining the past and the rest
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
    """Plan the rest of the day anew. The arguments are those of `darpmip.solve`."""
    settings = settings_for(instance, options, replans=True)
    monitor = Monitor(settings.seconds_for(len(instance.requests)), on_progress)
    if start is None:
        raise InputError("now: give the plan that is being driven as start")
    mishaps = Mishaps(cancelled, no_shows, out_of_service, late or {})
    situation = situation_of(instance, start, now, promise, mishaps)
    solver_process.prestart()
    plan, verdict = _new_plan(situation, settings, monitor)
    wanted = situation.requests.keys() - situation.withdrawn.keys()
    result = result_of(situation.instance, plan, verdict, [], monitor)
    return replace(result, history=(), changes=changes_between(situation.plan, plan, wanted))


def _new_plan(situation: Situation, settings: Settings, monitor: Monitor) -> tuple[Plan, Verdict]:
    rest = rest_of(situation)
    monitor.shows_objective = False  # that of the rest of the day would mean nothing
    variant = KernelVariant(situation.instance.problem, needs_rule_kernels(rest.network))
    monitor.exclude_time(compile_search(variant))
    with monitor.catching_ctrl_c():
        network, tours = allowances.delivering_all_aboard(rest)
        if allowances.owed_but_missing(rest, tours):
            network, tours = _rescue_old_trips(rest, network, tours, settings, monitor)
        first = fitter_with(network, tours)[0].complete(lambda: monitor.interrupted).tours
        fitter, best = _search(network, first, settings, monitor, 1.0)
        with monitor.timing("schedule"):
            fitter.fit(best)
            tours = steadied(
                rest, fitter, first, fitter.complete(lambda: monitor.interrupted).tours
            )
            network = allowances.as_needed(rest, network, tours)
            routes = _routes(rest, network, tours, monitor)
            return plan_of(situation, situation.instance, routes, _Reasons(rest, network, tours))


def _rescue_old_trips(
    rest: Rest, network: Network, tours: Tours, settings: Settings, monitor: Monitor
) -> tuple[Network, Tours]:
    """Before any new trip takes their room: by insertion, by search, and last by being late."""
    closed = allowances.without_new_trips(rest, network)
    tours = fitter_with(closed, tours)[0].complete(lambda: monitor.interrupted).tours
    if allowances.owed_but_missing(rest, tours):
        _, tours = _search(closed, tours, settings, monitor, OLD_TRIPS_SHARE)
    network, tours = allowances.keeping_old_trips(rest, network, tours)
    if rest.plain.instance.problem == "sarp":  # or else every loss would be taken for their sake
        weight = network.weight.copy()
        weight[allowances.owed_but_missing(rest, tours)] = 1
        network = replace(network, weight=weight)
    return network, tours


def _search(
    network: Network, tours: Tours, settings: Settings, monitor: Monitor, share: float
) -> tuple[Fitter, Tours]:
    """With that share of the budget. Its best tours are never worse than the given ones."""
    monitor.set_network(network)
    fitter = fitter_with(network, tours)[0]
    monitor.record_solution(fitter.fit(tours), "construction")
    if settings.iterations is not None:
        iterations = max(0, round(share * settings.iterations) - monitor.iterations)
        settings = settings.model_copy(update={"iterations": iterations})
    deadline = share * monitor.deadline(keeping=seconds_to_finish(network) + TO_JOIN)
    run_search(settings, monitor, fitter, tours, deadline)
    return fitter, monitor.best.tours


def _routes(rest: Rest, network: Network, tours: Tours, monitor: Monitor) -> list[Route]:
    situation = rest.situation
    routes = {
        each.vehicle.id: Route(vehicle=each.vehicle.id, stops=each.fixed)
        for each in situation.standings
        if each.fixed
    }
    changed = []
    for k, (standing, tour) in enumerate(zip(rest.standings, tours, strict=True)):
        old = Route(vehicle=standing.vehicle.id, stops=standing.fixed + standing.planned)
        is_same = tour == rest.old_tours[k] and not standing.is_upset
        if tour and is_same and check_route(situation.instance, old, situation.requests):
            routes[old.vehicle] = old
        elif tour:
            changed.append(k)
    rested = {k: route_with_breaks(network, k, tours[k]) for k in changed}
    priced = {k: each.route for k, each in rested.items() if network.prices_time}
    cheapest = optimal_schedules(priced, [], monitor) if priced else {}
    for k in changed:
        wanted = rest.old_times[network.path(k, tours[k])]
        steady = steady_times(route_without_breaks(network, k, tours[k]), network.breaks[k], wanted)
        if not (
            steady := steady
            or ((bounds := time_bounds(rested[k].route)) and (rested[k], bounds[0]))
        ):
            raise RuntimeError("darpmip made a route without a schedule; please report this.")
        (route, taken), times = steady
        if k in cheapest and rested[k].route.cost(cheapest[k]) < route.cost(times) - COST_TOLERANCE:
            taken, times = rested[k].taken, cheapest[k]
        whole = whole_route(rest, k, stops_of(rest, k, tours[k]), taken, times)
        routes[whole.vehicle] = whole
    return [routes[v.id] for v in situation.instance.vehicles if v.id in routes]


class _Reasons:
    def __init__(self, rest: Rest, network: Network, tours: Tours) -> None:
        self.rest, self.network, self.tours = rest, network, tours
        self.numbers = {
            each.id: r for r, each in enumerate(rest.plain.instance.requests[: rest.free])
        }

    @functools.cached_property
    def _without_promises(self) -> UnservedReasons:
        hard, granted = self.rest.unpromised, self.network
        latest = np.maximum(hard.latest, granted.latest)
        network = replace(granted, earliest=hard.earliest, latest=latest)
        fitter, tours = fitter_with(network, self.tours)
        return fitter.unserved_reasons(tours)

    @functools.cached_property
    def _with_promises(self) -> Fitter:
        return fitter_with(self.network, self.tours)[0]

    def __call__(self, name: str) -> str:
        request = self.numbers[name]
        cause = self.rest.situation.why_impossible(self.rest.plain, request)
        if cause := cause or self._without_promises.reason_for(request):
            return cause
        return NOT_WORTH_ITS_COST if self._with_promises.has_room_for(request) else BREAKS_A_PROMISE
