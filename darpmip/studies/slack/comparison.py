"""How far each slack strategy falls short of the LP."""

import functools
import statistics
import time
from collections.abc import Iterable, Sequence

from darpmip.heuristics.fitting import schedule_of
from darpmip.heuristics.lns.tuning import MELT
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
    Strategy,
    feasible_times,
    in_turn,
    resolve,
    sound_tours,
)

NEGLIGIBLE = 1e-6


def sample_plans(
    instance: Instance, count: int, *, iterations: int = 500, seed: int = 0
) -> list[Plan]:
    """Varied plans, each from a short search of its own, with feasible but unpolished times."""
    if min(count, iterations, seed) < 0:
        raise InputError("the count, the iterations and the seed must not be negative")
    compile_search(variant_of(instance))
    network = build_network(instance)
    annealer, plans = single_annealer(network, seed), []
    for _ in range(count):
        annealer.load([()] * network.vehicles)
        annealer.complete()
        annealer.anneal(iterations, MELT)
        annealer.load(tours := annealer.best().tours)
        driving = driven_routes(network, tours)
        schedules = {k: schedule_of(annealer, k, tours[k]) for k in driving}
        plans.append(
            plan_from_tours(network, tours, schedules, lambda _: "left out by a short search")[0]
        )
    return plans


def compare_slack(
    instance: Instance,
    plans: Plan | Iterable[Plan],
    strategies: Sequence[str | Strategy] | None = None,
) -> SlackReport:
    """Schedule every route of the plans by each strategy and by the LP.

    A strategy is a name, or a function from a `FixedRoute` to its times. The gap of a plan is
    the share of the LP's profit that is lost, or outside the SARP, the share added to its ride
    time.
    """
    by_profit = instance.problem == "sarp"
    standard = [name for name in STRATEGIES if name != "lp" and (by_profit or "sarp" not in name)]
    network = with_tight_windows(build_network(instance))
    trials = [_Trial(network, *resolve(strategy)) for strategy in strategies or standard]
    count = routes_seen = 0
    lp_seconds = 0.0
    for count, plan in enumerate([plans] if isinstance(plans, Plan) else plans, 1):
        tours = sound_tours(network, plan)
        started = time.perf_counter()
        optima = schedule_tours(network, tours)
        lp_seconds += time.perf_counter() - started
        if optima is None:
            conflict = conflict_in(network, {k: tour for k, tour in enumerate(tours) if tour})
            vehicles = ", ".join(conflict.vehicles) if conflict else "these"
            raise InputError(f"no schedule fits the stops of vehicles {vehicles}")
        figures = plan_from_tours(network, tours, optima, str)[1].figures
        for trial in trials:
            trial.judge(count, tours, optima, figures["objective" if by_profit else "ride_time"])
        routes_seen += len(optima)
    return SlackReport(
        measure="profit" if by_profit else "ride time",
        plans=count,
        routes=routes_seen,
        lp_seconds_per_route=lp_seconds / max(routes_seen, 1),
        scores=tuple(trial.score(routes_seen) for trial in trials),
    )


class _Trial:
    """One strategy's record so far."""

    def __init__(self, network: Network, name: str, strategy: Strategy) -> None:
        self.network, self.name, self.strategy = network, name, strategy
        self.gaps: list[float] = []
        self.missed, self.seconds = 0, 0.0
        self.worst: WorstRoute | None = None
        self.first_missed: WorstRoute | None = None
        self.warm = strategy not in STRATEGIES.values()

    def judge(self, plan: int, tours: Tours, optima: dict[int, Floats], measure: float) -> None:
        network, schedules, losses = self.network, dict(optima), []
        transfers, missed_before = transfers_in(network, tours), self.missed
        for k, route in in_turn(network, tours, schedules):
            answer = self._timed(route)
            given = None if answer is None else tuple(map(float, answer))
            named = functools.partial(route_of, network, k, tours[k], optima[k].tolist())
            if (times := feasible_times(self.name, route, answer)) is None:
                self.missed += 1
                self.first_missed = self.first_missed or WorstRoute(plan, named(), given, None)
                continue
            schedules[k] = times
            if network.instance.problem == "sarp":
                loss = route.cost(times) - route.cost(optima[k])
            else:
                loss = _ridden(route, k, transfers, schedules) - _ridden(
                    route, k, transfers, optima
                )
            losses.append(loss if abs(loss) > NEGLIGIBLE else 0.0)
            if loss > ((self.worst and self.worst.loss) or NEGLIGIBLE):
                self.worst = WorstRoute(plan, named(), given, loss)
        if self.missed == missed_before:
            self.gaps.append(100 * sum(losses) / max(abs(measure), NEGLIGIBLE))

    def _timed(self, route: FixedRoute) -> Sequence[float] | Floats | None:
        if not self.warm:  # compile off the clock
            self.strategy(route)
            self.warm = True
        started = time.perf_counter()
        answer = self.strategy(route)
        self.seconds += time.perf_counter() - started
        return answer

    def score(self, routes: int) -> Score:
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


def _ridden(
    route: FixedRoute, vehicle: int, transfers: list[Transfer], times: dict[int, Floats]
) -> float:
    """The ride time of all whom a vehicle drops off, up to a constant."""
    links = [link for link in transfers if link.outbound == vehicle]
    journeys = sum(
        times[vehicle][link.dropoff] - times[link.inbound][link.pickup] for link in links
    )
    return float(route.ride_times(times[vehicle]).sum() + journeys)
