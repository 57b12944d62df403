"""A new plan for the rest of the day."""

import functools
from dataclasses import replace

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.rules.tables import needs_rule_kernels
from darpmip.live import allowances
from darpmip.live.allowances import fitter_with
from darpmip.live.outcome import plan_of
from darpmip.live.rest import Rest, rest_of
from darpmip.live.situation import Situation
from darpmip.live.steadiness import steadied
from darpmip.live.timetable import steady_times, stops_of, whole_route
from darpmip.live.why_not import PROMISE, out_of_reach
from darpmip.methods.compilation import Variant, compile_search
from darpmip.methods.finishing import best_times, seconds_to_finish
from darpmip.methods.matheuristic import run_search
from darpmip.methods.monitor import Monitor
from darpmip.methods.obstacles import Obstacles
from darpmip.methods.settings import Settings
from darpmip.problem.breaks import time_bounds
from darpmip.problem.checker import Verdict, check_route
from darpmip.problem.fixed_route import rested_route, unrested_route
from darpmip.problem.network import Network, Tours
from darpmip.problem.plan import Plan, Route

OLD_TRIPS_SHARE = 0.35  # of the budget, if some no longer fit
TO_JOIN = 0.1  # seconds, for joining the past and the rest
COST_TOLERANCE = 1e-7


def replan(situation: Situation, settings: Settings, monitor: Monitor) -> tuple[Plan, Verdict]:
    rest = rest_of(situation)
    monitor.shows_objective = False  # that of the rest of the day would mean nothing
    variant = Variant(situation.instance.problem, needs_rule_kernels(rest.network))
    monitor.excuse(compile_search(variant))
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
    monitor.turn_to(network)
    fitter = fitter_with(network, tours)[0]
    monitor.offer(fitter.fit(tours), "construction")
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
    rested = {k: rested_route(network, k, tours[k]) for k in changed}
    priced = {k: each.route for k, each in rested.items() if network.prices_time}
    cheapest = best_times(priced, [], monitor) if priced else {}
    for k in changed:
        wanted = rest.old_times[network.path(k, tours[k])]
        steady = steady_times(unrested_route(network, k, tours[k]), network.breaks[k], wanted)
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
    def _without_promises(self) -> Obstacles:
        hard, granted = self.rest.unpromised, self.network
        latest = np.maximum(hard.latest, granted.latest)
        return Obstacles(
            *fitter_with(replace(granted, earliest=hard.earliest, latest=latest), self.tours)
        )

    @functools.cached_property
    def _with_promises(self) -> Fitter:
        return fitter_with(self.network, self.tours)[0]

    def __call__(self, name: str) -> str:
        request = self.numbers[name]
        cause = out_of_reach(self.rest.situation, self.rest.plain, request)
        if cause := cause or self._without_promises.against(request):
            return cause
        return "not worth its cost" if self._with_promises.has_room_for(request) else PROMISE
