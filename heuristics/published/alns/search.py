"""The loop of `alns`, its parameters and its memory."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from darpmip.heuristics.independent_runs import IndependentRuns
from darpmip.heuristics.jit.decorators import Records, entry_point, kernel, record
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_plan
from darpmip.heuristics.lns.state import penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.alns.balas_simonetti import Layers, new_layers, reorder
from darpmip.heuristics.published.alns.operators import (
    INSERTIONS,
    PARTIAL_REMOVALS,
    insert_all,
    remove,
)
from darpmip.heuristics.published.annealer import PublishedAnnealer, names_of
from darpmip.heuristics.published.parameters import Count, Positive, Share, Size, Weight
from darpmip.heuristics.published.roulette import credit, new_operators, reweigh, spin
from darpmip.heuristics.published.searcher import Searcher, add_all_unserved, locate_all
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import row_of, size_of
from darpmip.network.matrices import Floats

REGRETS = tuple(INSERTIONS.values())
RUN = record(iteration=np.int64, per_length=float, per_time=float, longest=float, noise=float)


class Parameters(NamedTuple):
    """The paper gives `k` and `reorder_within`; its appendix with the others is not at hand."""

    k: Annotated[int, Field(ge=0, le=8, strict=True)] = 3  # of Balas and Simonetti; 0 is off
    reorder_within: Weight = 0.05
    reorder_steps: Count = 3000
    fewest_removed: Size = 8
    most_removed: Size = 100
    most_removed_share: Share = 0.4
    worst_greed: Positive = 3.0
    shaw_greed: Positive = 6.0
    shaw_distance: Weight = 9.0
    shaw_time: Weight = 9.0
    elite: Annotated[int, Field(ge=1, le=1000, strict=True)] = 30
    noise: Weight = 0.025  # of the longest arc
    noise_share: Share = 0.5
    start_worse: Positive = 0.014  # a plan this much worse is accepted half the time at first
    cooling: Positive = 0.05  # the last temperature as a share of the first
    segment: Size = 100
    reaction: Share = 0.1
    score_best: Weight = 33.0
    score_better: Weight = 9.0
    score_accepted: Weight = 13.0


class Memory(NamedTuple):
    run: Records
    removals: Records
    insertions: Records
    bounds: Floats
    layers: Layers
    elite: NDArray[np.int32]  # predecessor or successor, by stop and plan
    elite_costs: Floats


@entry_point
def iterate(
    s: Searcher, pool: Pool, tuning: Tuning, iterations: int, progress: float, scale: float
) -> None:
    data, routes, state, p, memory = s.data, s.routes, s.state, s.parameters, s.memory
    run, counters = memory.run[0], state.counters[0]
    most = max(1, min(p.most_removed, int(p.most_removed_share * data.requests)))
    fewest = min(p.fewest_removed, most)
    for _ in range(iterations):
        temperature = p.start_worse * counters.best_cost / math.log(2) * p.cooling**progress
        before, best = (
            penalised_cost(routes, state),
            counters.best_cost + counters.penalty * counters.best_shortfall,
        )
        limit = open_iteration(routes, state, temperature)
        removal, insertion = spin(memory.removals, state.rng), spin(memory.insertions, state.rng)
        run.noise = p.noise * run.longest * (uniform(state.rng) < p.noise_share)

        locate_all(data, routes, s.stops)
        remove(removal, s, fewest + below(state.rng, most - fewest + 1))
        add_all_unserved(data, state)
        insert_all(s, REGRETS[insertion])
        if p.k > 1 and penalised_cost(routes, state) < best + p.reorder_within * counters.best_cost:
            for index in range(routes.totals[0].changed):
                reorder(data, routes, memory.layers, routes.changed[index], p.k, p.reorder_steps)

        cost, score = penalised_cost(routes, state), 0.0
        if cost < limit and abs(cost - before) > 1e-6:
            score = (
                p.score_best
                if cost < best - 1e-6
                else p.score_better
                if cost < before
                else p.score_accepted
            )
            _enter_elite(s, cost)
        credit(memory.removals, removal, score, cost < before - 1e-6)
        credit(memory.insertions, insertion, score, cost < before - 1e-6)
        close_iteration(data, routes, state, pool, tuning, cost < limit, scale)
        run.iteration += 1
        if run.iteration % p.segment == 0:
            reweigh(memory.removals, p.reaction)
            reweigh(memory.insertions, p.reaction)
    pool_plan(data, routes, state, pool)


@kernel
def _enter_elite(s: Searcher, cost: float) -> None:
    costs, elite, depot, worst = s.memory.elite_costs, s.memory.elite, 2 * s.data.requests, 0
    for plan in range(len(costs)):
        if abs(costs[plan] - cost) < 1e-6:
            return
        worst = plan if costs[plan] > costs[worst] else worst
    if cost < costs[worst]:
        costs[worst] = cost
        for vehicle in range(s.data.vehicles):
            visits = s.routes.visits[row_of(s.routes, vehicle)]
            for at in range(1, size_of(s.routes, vehicle) - 1):
                elite[0, visits[at].node, worst] = min(visits[at - 1].node, depot)
                elite[1, visits[at].node, worst] = min(visits[at + 1].node, depot)


class _Annealer(PublishedAnnealer):
    loop = iterate
    parameters: Parameters = Parameters()
    operators = {  # noqa: RUF012
        "removals": [*names_of(PARTIAL_REMOVALS), "route removal", "extended route removal"],
        "insertions": list(INSERTIONS),
    }

    def new_memory(self) -> Memory:
        data, p, width = self.data, self.parameters, self.routes.visits.shape[1]
        longest, stops = data.length.max(initial=0.0) or 1.0, data.nodes[: 2 * data.requests]
        day = np.ptp(stops["earliest"]) or data.time.max() or 1.0
        run = [(0, p.shaw_distance / longest, p.shaw_time / day, data.length_cost * longest, 0.0)]
        return Memory(
            run=np.array(run, RUN),
            removals=new_operators(len(self.operators["removals"])),
            insertions=new_operators(len(INSERTIONS)),
            bounds=np.zeros((width, width)),
            layers=new_layers(width, p.k),
            elite=np.full((2, len(stops), p.elite), -1, np.int32),
            elite_costs=np.full(p.elite, np.inf),
        )


class Alns(IndependentRuns):
    worker_class = _Annealer
