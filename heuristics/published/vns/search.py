"""The loop of `vns`, its construction and its parameters."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.independent_runs import IndependentRuns
from darpmip.heuristics.jit.decorators import Ints, Records, entry_point, kernel, record
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.lns.acceptance import pool_plan
from darpmip.heuristics.lns.construct import adopt_loaded, draft_kept
from darpmip.heuristics.lns.state import begin_iteration, penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.annealer import PublishedAnnealer
from darpmip.heuristics.published.parameters import Positive, Share, Size, Weight
from darpmip.heuristics.published.roulette import credit, new_operators
from darpmip.heuristics.published.searcher import Searcher
from darpmip.heuristics.published.soft import Soft, adapt_weights, judge, new_soft, penalty
from darpmip.heuristics.published.vns.local_search import improve
from darpmip.heuristics.published.vns.preprocessing import forbid_arcs
from darpmip.heuristics.published.vns.shaking import NEIGHBOURHOODS, shake
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import adopt_draft, rollback

RUN = record(
    neighbourhood=np.int64, best=float, hot=float, hot_since=float, idle=np.int64, built=np.bool_
)


class Parameters(NamedTuple):
    promising: Weight = 0.02  # a neighbour at most this much dearer gets the local search
    local_search_chance: Share = 0.01
    remote: Weight = 0.05  # and so does an accepted one that is at least this much dearer
    start_worse: Positive = 0.005  # a plan this much worse than the best is accepted at first ...
    start_chance: Share = 0.2  # ... this often
    least_step: Weight = 0.05  # of the penalties
    most_step: Weight = 0.1
    patience: Size = 2_000_000  # iterations without a new best plan


class Memory(NamedTuple):
    run: Records
    neighbourhoods: Records
    soft: Soft
    stops: Ints  # of the first plan
    ends: Ints


@entry_point
def iterate(
    s: Searcher, pool: Pool, tuning: Tuning, iterations: int, progress: float, scale: float
) -> None:
    """Algorithm 1."""
    data, routes, state, p, soft = s.data, s.routes, s.state, s.parameters, s.memory.soft
    run, totals = s.memory.run[0], routes.totals[0]
    if not run.built:
        _build(s)
        _move_there(s, pool, progress)
    for _ in range(iterations):
        current, cost = penalised_cost(routes, state) + penalty(routes, soft), totals.cost
        shake(data, routes, state, soft, run.neighbourhood)
        if totals.cost < (1 + p.promising) * cost or uniform(state.rng) < p.local_search_chance:
            _improve_changed(s)
        value = penalised_cost(routes, state) + penalty(routes, soft)
        temperature = run.hot * (1 - progress) / max(1 - run.hot_since, 1e-9)
        limit = run.best - temperature * math.log(1 - uniform(state.rng)) if run.hot else current
        credit(s.memory.neighbourhoods, run.neighbourhood, 0.0, value < current - 1e-7)
        run.idle += 1
        is_same = abs(value - current) <= 1e-7
        if value < max(current, limit) and not is_same:
            if totals.cost >= (1 + p.remote) * cost:
                _improve_changed(s)
            _move_there(s, pool, progress)
        else:
            if is_same and value < limit:
                _adapt_penalties(s)  # or they would never fall at a local optimum
            rollback(routes)
            run.neighbourhood = (run.neighbourhood + 1) % len(s.memory.neighbourhoods)


@kernel
def _improve_changed(s: Searcher) -> None:
    for index in range(s.routes.totals[0].changed):
        improve(s.data, s.routes, s.memory.soft, s.routes.changed[index])


@kernel
def _move_there(s: Searcher, pool: Pool, progress: float) -> None:
    routes, state, p, run = s.routes, s.state, s.parameters, s.memory.run[0]
    state.counters[0].breaks_rules = penalty(routes, s.memory.soft) > 0
    adopt_loaded(s.data, routes, state)
    if not state.counters[0].breaks_rules:
        pool_plan(s.data, routes, state, pool)
        cost = penalised_cost(routes, state)
        if not run.hot:
            run.hot = (
                p.start_worse
                * routes.totals[0].cost
                / -math.log(min(max(p.start_chance, 1e-9), 0.999))
            )
            run.hot_since = progress
        if cost < run.best - 1e-7:
            run.best, run.idle = cost, 0
    _adapt_penalties(s)
    run.neighbourhood = 0


@kernel
def _adapt_penalties(s: Searcher) -> None:
    p = s.parameters
    step = p.least_step + uniform(s.state.rng) * (p.most_step - p.least_step)
    adapt_weights(s.routes, s.memory.soft, 1 + step)


@kernel
def _build(s: Searcher) -> None:
    data, routes, memory = s.data, s.routes, s.memory
    forbid_arcs(data, routes, memory.soft)
    begin_iteration(s.state)
    for vehicle in range(data.vehicles):
        tour = memory.stops[memory.ends[vehicle] : memory.ends[vehicle + 1]]
        judge(data, routes, memory.soft, vehicle, draft_kept(data, routes, s.state, vehicle, tour))
        adopt_draft(routes, vehicle)
    _improve_changed(s)
    memory.run[0].built = True


class _Annealer(PublishedAnnealer):
    loop = iterate
    parameters: Parameters = Parameters()
    operators = {"neighbourhoods": NEIGHBOURHOODS}  # noqa: RUF012

    def construct(self, stopped: Callable[[], bool]) -> None:
        """The search's own first plan breaks rules, so a feasible one is kept to fall back on."""
        self._start = self.current().tours
        super().construct(stopped)

    def new_memory(self) -> Memory:
        tours = self._first_tours()
        return Memory(
            run=np.array([(0, np.inf, 0.0, 0.0, 0, False)], RUN),
            neighbourhoods=new_operators(len(NEIGHBOURHOODS)),
            soft=new_soft(self.data, self.routes),
            stops=np.array([stop for tour in tours for stop in tour], np.int64),
            ends=np.cumsum([0, *map(len, tours)], dtype=np.int64),
        )

    def _first_tours(self) -> list[list[int]]:
        """Section 3.2: by random times in their windows, requests join the nearest route's end."""
        n, nodes, tours = self.data.requests, self.data.nodes, [list(tour) for tour in self._start]
        widths = np.minimum(nodes["latest"] - nodes["earliest"], 1e6)
        waiting = np.array(sorted({*self.subproblem.requests}.difference(*tours)), np.int64)
        critical = waiting + n * (widths[waiting] > widths[waiting + n])
        times = nodes["earliest"][critical] + self.random.random(len(waiting)) * widths[critical]
        for request in waiting[np.argsort(times)].tolist():
            last, coming = (n * self.random.integers(2, size=2)).tolist()
            roomy = [tour for tour in tours if len(tour) + 4 <= self.routes.visits.shape[1]]
            tour = min(
                roomy,
                key=lambda t: self.data.length[t[-1] - n + last, request + coming] if t else -1,
            )
            tour += [request, request + n]
        return tours

    def _bearable(self, rows: Records) -> int:
        return min(500, 4_000_000 // int(rows["size"].max()) ** 3)

    @property
    def has_ended(self) -> bool:
        return bool(self.searcher.memory.run["idle"][0] >= self.parameters.patience)


class Vns(IndependentRuns):
    worker_class = _Annealer
