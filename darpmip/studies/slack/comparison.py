"""Measures how far the schedules of each slack strategy fall short of the slack LP's.

This follows the study in section 5.3.5 of Li et al. (2016). A route's *loss* is the profit that a
strategy's schedule gives up in the SARP, and the ride time that it adds in the other problems. A
strategy *misses* a route if its schedule is infeasible although the LP has a feasible one.
"""

import statistics
import time
from collections.abc import Iterable, Sequence

from darpmip.heuristics.fitting import schedule_of
from darpmip.heuristics.lns.tuning import FULL_COOLING
from darpmip.heuristics.workers import single_annealer
from darpmip.methods.compilation import compile_search, variant_of
from darpmip.models.slack_lp import schedule_tours
from darpmip.network.breaks import driven_routes
from darpmip.network.building import build_network
from darpmip.network.conversion import conflict_in, plan_from_tours, route_of
from darpmip.network.fixed_route import FixedRoute, Transfer, transfers_in
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tours
from darpmip.network.time_windows import with_tight_windows
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.studies.slack.report import Score, SlackReport, WorstRoute
from darpmip.studies.slack.strategies import (
    STRATEGIES,
    Answer,
    Strategy,
    checked_tours,
    feasible_times,
    require_usable,
    resolve_strategy,
    routes_in_scheduling_order,
)

NEGLIGIBLE = 1e-6  # a smaller loss is rounding error


def sample_plans(
    instance: Instance, count: int, *, iterations: int = 500, seed: int = 0
) -> list[Plan]:
    """Return varied plans, each from a short search, with that search's feasible schedules."""
    if min(count, iterations, seed) < 0:
        raise InputError("the count, the iterations and the seed must not be negative")
    compile_search(variant_of(instance))
    network = build_network(instance)
    annealer = single_annealer(network, seed)
    plans = []
    for _ in range(count):
        annealer.load([()] * network.vehicles)
        annealer.complete()
        annealer.anneal(iterations, FULL_COOLING)
        tours = annealer.best().tours
        annealer.load(tours)  # works out the times that `schedule_of` reads
        schedules = {
            vehicle: schedule_of(annealer, vehicle, tours[vehicle])
            for vehicle in driven_routes(network, tours)
        }
        plan, _ = plan_from_tours(network, tours, schedules, lambda _: "left out by a short search")
        plans.append(plan)
    return plans


def compare_slack(
    instance: Instance,
    plans: Plan | Iterable[Plan],
    strategies: Sequence[str | Strategy] | None = None,
) -> SlackReport:
    """Schedule every route of the plans by each strategy and by the LP, and compare the results.

    A strategy is a name, or a function from a `FixedRoute` to its times. By default, all built-in
    strategies that suit the problem are compared. In the SARP, the gap of a plan is the share of
    the LP's profit that is lost. Otherwise it is the share that is added to the LP's ride time.
    """
    is_sarp = instance.problem == "sarp"
    named = [resolve_strategy(each) for each in strategies or _default_strategies(is_sarp)]
    for name, function in named:
        require_usable(instance, name, function)
    network = with_tight_windows(build_network(instance))
    trials = [_StrategyTrial(network, name, function) for name, function in named]
    if isinstance(plans, Plan):
        plans = [plans]

    plan_count = 0
    route_count = 0
    lp_seconds = 0.0
    for plan in plans:
        plan_count += 1
        tours = checked_tours(network, plan)
        started = time.perf_counter()
        lp_schedules = _lp_schedules(network, tours)
        lp_seconds += time.perf_counter() - started
        route_count += len(lp_schedules)
        _, verdict = plan_from_tours(network, tours, lp_schedules, str)
        lp_value = verdict.figures["objective" if is_sarp else "ride_time"]
        for trial in trials:
            trial.add_plan(plan_count, tours, lp_schedules, lp_value)
    return SlackReport(
        measure="profit" if is_sarp else "ride time",
        plans=plan_count,
        routes=route_count,
        lp_seconds_per_route=lp_seconds / max(route_count, 1),
        scores=tuple(trial.score(route_count) for trial in trials),
    )


def _default_strategies(is_sarp: bool) -> list[str]:
    names = [name for name in STRATEGIES if name != "lp"]
    return names if is_sarp else [name for name in names if not name.startswith("sarp")]


def _lp_schedules(network: Network, tours: Tours) -> dict[int, Floats]:
    """Return the LP's schedules by vehicle, or raise an InputError if the tours have none."""
    schedules = schedule_tours(network, tours)
    if schedules is None:
        driven = {vehicle: tour for vehicle, tour in enumerate(tours) if tour}
        conflict = conflict_in(network, driven)
        vehicles = ", ".join(conflict.vehicles) if conflict else "these"
        raise InputError(f"no schedule fits the stops of vehicles {vehicles}")
    return schedules


class _StrategyTrial:
    """A _StrategyTrial applies one strategy to plan after plan, and collects the results."""

    def __init__(self, network: Network, name: str, strategy: Strategy) -> None:
        self.network = network
        self.name = name
        self.strategy = strategy
        self.gaps: list[float] = []  # in per cent, for each plan in which no route was missed
        self.missed = 0
        self.seconds = 0.0
        self.worst: WorstRoute | None = None
        self.first_missed: WorstRoute | None = None
        self._largest_loss = NEGLIGIBLE
        self._needs_warm_up = strategy in STRATEGIES.values()

    def add_plan(
        self, plan_number: int, tours: Tours, lp_schedules: dict[int, Floats], lp_value: float
    ) -> None:
        """Schedule a plan's routes. `lp_value` is its profit or ride time with the LP's times."""
        network = self.network
        transfers = transfers_in(network, tours)
        schedules = dict(lp_schedules)

        def record(vehicle: int, answer: Answer, loss: float | None) -> WorstRoute:
            lp_route = route_of(network, vehicle, tours[vehicle], lp_schedules[vehicle].tolist())
            times = None if answer is None else tuple(map(float, answer))
            return WorstRoute(plan=plan_number, route=lp_route, times=times, loss=loss)

        losses = []
        missed_before = self.missed
        for vehicle, route in routes_in_scheduling_order(network, tours, schedules):
            answer = self._call_strategy(route)
            times = feasible_times(self.name, route, answer)
            if times is None:
                self.missed += 1
                if self.first_missed is None:
                    self.first_missed = record(vehicle, answer, loss=None)
                continue
            schedules[vehicle] = times
            if network.instance.problem == "sarp":
                loss = route.cost(times) - route.cost(lp_schedules[vehicle])
            else:
                ride_time = _ride_time(route, vehicle, transfers, schedules)
                loss = ride_time - _ride_time(route, vehicle, transfers, lp_schedules)
            if abs(loss) > NEGLIGIBLE:
                losses.append(loss)
            if loss > self._largest_loss:
                self._largest_loss = loss
                self.worst = record(vehicle, answer, loss)
        if self.missed == missed_before:
            self.gaps.append(100 * sum(losses) / max(abs(lp_value), NEGLIGIBLE))

    def _call_strategy(self, route: FixedRoute) -> Answer:
        """Return the strategy's answer, and add the time that it took to `seconds`."""
        if self._needs_warm_up:  # the first call of a built-in strategy compiles it
            self.strategy(route)
            self._needs_warm_up = False
        started = time.perf_counter()
        answer = self.strategy(route)
        self.seconds += time.perf_counter() - started
        return answer

    def score(self, routes: int) -> Score:
        """Return the results so far. `routes` is the number of routes in all the plans."""
        return Score(
            strategy=self.name,
            plans_scheduled=len(self.gaps),
            mean_gap=statistics.fmean(self.gaps) if self.gaps else None,
            deviation=statistics.pstdev(self.gaps) if self.gaps else None,
            worst_gap=max(self.gaps, default=None),
            routes_missed=self.missed,
            seconds_per_route=self.seconds / max(routes, 1),
            worst_route=self.worst,
            missed_route=self.first_missed,
        )


def _ride_time(
    route: FixedRoute, vehicle: int, transfers: list[Transfer], times: dict[int, Floats]
) -> float:
    """Return the total ride time of the riders whom a vehicle drops off, up to a constant.

    `times` holds the schedules by vehicle. A rider who transfers at the hub counts from the pickup
    by the first vehicle.
    """
    transfer_rides = sum(
        times[vehicle][transfer.dropoff] - times[transfer.inbound][transfer.pickup]
        for transfer in transfers
        if transfer.outbound == vehicle
    )
    return float(route.ride_times(times[vehicle]).sum() + transfer_rides)
