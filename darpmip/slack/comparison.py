"""How far each slack strategy falls short of the LP."""

import statistics
import time
from collections.abc import Iterable, Sequence

from darpmip.heuristics.data import build_data
from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.tuning import MELT
from darpmip.heuristics.neighbours import nearest_stops
from darpmip.methods.compilation import compile_search
from darpmip.models.slack_lp import best_schedules
from darpmip.problem.assembly import assemble
from darpmip.problem.errors import InputError
from darpmip.problem.fixed_route import FixedRoute, driven_routes
from darpmip.problem.instance import Instance
from darpmip.problem.matrices import Floats
from darpmip.problem.network import build_network
from darpmip.problem.plan import Plan, Route
from darpmip.problem.windows import with_tight_windows
from darpmip.slack.report import Score, SlackReport, WorstRoute
from darpmip.slack.strategies import STRATEGIES, Strategy, feasible_times, resolve, sound_tours

NEGLIGIBLE = 1e-6


def sample_plans(
    instance: Instance, count: int, *, iterations: int = 500, seed: int = 0
) -> list[Plan]:
    """Varied plans, each from a short search of its own, with feasible but unpolished times."""
    if min(count, iterations, seed) < 0:
        raise InputError("the count, the iterations and the seed must not be negative")
    compile_search()
    network = build_network(instance)
    data = build_data(network)
    annealer, plans = Annealer(network, data, nearest_stops(data), seed, 0, 0), []
    for _ in range(count):
        annealer.load([()] * network.vehicles)
        annealer.complete()
        annealer.anneal(iterations, MELT)
        annealer.load(tours := annealer.best().tours)
        driving = driven_routes(network, tours)
        schedules = {k: annealer.times[network.path(k, tours[k])] for k in driving}
        plans.append(assemble(network, tours, schedules, lambda _: "left out by a short search")[0])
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
    trials = [_Trial(*resolve(strategy), by_profit) for strategy in strategies or standard]
    network = with_tight_windows(build_network(instance))
    count = routes_seen = 0
    lp_seconds = 0.0
    for count, plan in enumerate([plans] if isinstance(plans, Plan) else plans, 1):
        tours = sound_tours(network, plan)
        routes = driven_routes(network, tours)
        started = time.perf_counter()
        schedules = best_schedules(list(routes.values()))
        lp_seconds += time.perf_counter() - started
        if schedules is None:
            stuck = next(k for k, route in routes.items() if not best_schedules([route]))
            raise InputError(f"no schedule fits the stops of vehicle {instance.vehicles[stuck].id}")
        best, verdict = assemble(network, tours, dict(zip(routes, schedules, strict=True)), str)
        measure = verdict.figures["objective" if by_profit else "ride_time"]
        for trial in trials:
            trial.judge(count, list(routes.values()), schedules, best.routes, measure)
        routes_seen += len(routes)
    return SlackReport(
        measure="profit" if by_profit else "ride time",
        plans=count,
        routes=routes_seen,
        lp_seconds_per_route=lp_seconds / max(routes_seen, 1),
        scores=tuple(trial.score(routes_seen) for trial in trials),
    )


class _Trial:
    """One strategy's record so far."""

    def __init__(self, name: str, strategy: Strategy, by_profit: bool) -> None:
        self.name, self.strategy, self.by_profit = name, strategy, by_profit
        self.gaps: list[float] = []
        self.missed, self.seconds = 0, 0.0
        self.worst: WorstRoute | None = None
        self.first_missed: WorstRoute | None = None
        self.warm = strategy not in STRATEGIES.values()

    def judge(
        self,
        plan: int,
        routes: list[FixedRoute],
        optima: list[Floats],
        named: Sequence[Route],
        measure: float,
    ) -> None:
        losses = [self._loss(plan, *each) for each in zip(routes, optima, named, strict=True)]
        self.missed += losses.count(None)
        if None not in losses:
            total = sum(loss for loss in losses if loss and abs(loss) > NEGLIGIBLE)
            self.gaps.append(100 * total / max(abs(measure), NEGLIGIBLE))

    def _loss(self, plan: int, route: FixedRoute, optimum: Floats, named: Route) -> float | None:
        if not self.warm:  # compile off the clock
            self.strategy(route)
            self.warm = True
        started = time.perf_counter()
        answer = self.strategy(route)
        self.seconds += time.perf_counter() - started

        times = feasible_times(self.name, route, answer)
        given = None if answer is None else tuple(map(float, answer))
        if times is None:
            self.first_missed = self.first_missed or WorstRoute(plan, named, given, None)
            return None
        loss = route.cost(times) - route.cost(optimum)
        if not self.by_profit:
            loss = float((route.ride_times(times) - route.ride_times(optimum)).sum())
        if loss > ((self.worst and self.worst.loss) or NEGLIGIBLE):
            self.worst = WorstRoute(plan, named, given, loss)
        return loss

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
