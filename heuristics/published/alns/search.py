"""The loop, the parameters and the memory of `alns` (Gschwind and Drexl, 2019, section 4).

An iteration removes requests, inserts them again, reorders the changed routes of a promising
solution, and accepts the result by simulated annealing. The paper's final set covering is not in
this loop: the matheuristic solves the covering model once, near the end of the budget.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from darpmip.heuristics.independent_runs import IndependentRuns
from darpmip.heuristics.jit.decorators import Records, entry_point, kernel, record
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_solution
from darpmip.heuristics.lns.state import penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.alns.balas_simonetti import Layers, new_layers, reorder
from darpmip.heuristics.published.alns.operators import (
    INSERTIONS,
    PREDECESSOR,
    REMOVAL_NAMES,
    SUCCESSOR,
    apply_removal,
    insert_pending,
)
from darpmip.heuristics.published.context import (
    SearchContext,
    locate_all_stops,
    make_unserved_pending,
)
from darpmip.heuristics.published.parameters import Count, Positive, Share, Size, Weight
from darpmip.heuristics.published.roulette import (
    choose_operator,
    new_operators,
    record_call,
    score_of_accepted,
    update_weights,
)
from darpmip.heuristics.published.worker import PublishedWorker
from darpmip.heuristics.routing.pool import Pool, add_to_pool
from darpmip.heuristics.routing.routes import row_of, size_of
from darpmip.network.matrices import Floats

REGRET_K = tuple(INSERTIONS.values())
MIN_COST_CHANGE = 1e-6  # Solutions whose costs are closer than this count as the same.

RUN = record(
    iteration=np.int64,
    distance_weight=float,  # of Shaw removal, scaled to the instance
    time_weight=float,
    max_arc_cost=float,
    noise=float,  # the most that noise changes an insertion's cost in this iteration
)


class Parameters(NamedTuple):
    """The parameters of `alns`.

    The paper gives `k` and `reorder_within`. It leaves the others to an online appendix that we
    have not seen, so their defaults are our choice.

    Attributes:
        k: The k of the Balas-Simonetti neighbourhood. 0 and 1 turn that search off.
        reorder_within: That search runs on solutions within this share of the incumbent's cost.
        reorder_steps: The limit on the steps of that search, for one route.
        fewest_removed: The least number of requests that an iteration removes.
        most_removed: The greatest such number.
        most_removed_share: A second upper limit, as a share of all requests.
        worst_greed: The determinism of worst and history removal; 1 is a random choice.
        shaw_greed: The determinism of Shaw removal.
        shaw_distance: The weight of distance in Shaw's relatedness.
        shaw_time: The weight of time in Shaw's relatedness.
        elite: The number of best solutions that history removal looks at (the paper's m).
        noise: The most noise on an insertion's cost, as a share of the longest arc's cost.
        noise_share: The share of the iterations that use noise.
        start_worse: At first, a solution that is worse by this share is accepted half the time.
        cooling: The last temperature as a share of the first.
        segment: The number of iterations between updates of the operators' weights.
        reaction: The share by which an update moves a weight towards the mean score.
        score_best: The operators' score for a new incumbent.
        score_better: Their score for a solution that is better than the current one.
        score_accepted: Their score for a worse solution that is accepted.
    """

    k: Annotated[int, Field(ge=0, le=8, strict=True)] = 3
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
    noise: Weight = 0.025
    noise_share: Share = 0.5
    start_worse: Positive = 0.014
    cooling: Positive = 0.05
    segment: Size = 100
    reaction: Share = 0.1
    score_best: Weight = 33.0
    score_better: Weight = 9.0
    score_accepted: Weight = 13.0


@passed_by_reference
class Memory(NamedTuple):
    """Memory is what `alns` keeps between iterations, with its scratch space."""

    run: Records  # one `RUN` record
    removals: Records  # a `roulette.OPERATOR` for each removal
    insertions: Records  # a `roulette.OPERATOR` for each insertion
    latest_times: Floats  # for the constant-time test
    layers: Layers  # for the Balas-Simonetti search
    elite_arcs: NDArray[np.int32]  # by `PREDECESSOR` or `SUCCESSOR`, stop and elite solution
    elite_costs: Floats  # infinite for a place in the elite set that is still empty


@entry_point
def iterate(
    search: SearchContext,
    pool: Pool,
    tuning: Tuning,
    iterations: int,
    progress: float,
    scale: float,
) -> None:
    """Run some iterations, at the temperature for the share `progress` of the budget."""
    data, routes, state = search.data, search.routes, search.state
    parameters, memory = search.parameters, search.memory
    run = memory.run[0]
    counters = state.counters[0]
    max_by_share = int(parameters.most_removed_share * data.requests)
    max_removed = max(1, min(parameters.most_removed, max_by_share))
    min_removed = min(parameters.fewest_removed, max_removed)
    for _ in range(iterations):
        start_temperature = parameters.start_worse * counters.best_cost / math.log(2)
        temperature = start_temperature * parameters.cooling**progress
        current_cost = penalised_cost(routes, state)
        incumbent_cost = counters.best_cost + counters.penalty * counters.best_shortfall
        threshold = open_iteration(routes, state, temperature)

        # Ruin and repair.
        removal = choose_operator(memory.removals, state.rng)
        insertion = choose_operator(memory.insertions, state.rng)
        uses_noise = uniform(state.rng) < parameters.noise_share
        run.noise = parameters.noise * run.max_arc_cost * uses_noise
        count = min_removed + below(state.rng, max_removed - min_removed + 1)
        locate_all_stops(data, routes, search.stops)
        apply_removal(removal, search, count)
        make_unserved_pending(data, state)
        insert_pending(search, REGRET_K[insertion])

        # Apply the Balas-Simonetti search to a promising solution.
        promising_cost = incumbent_cost + parameters.reorder_within * counters.best_cost
        if parameters.k > 1 and penalised_cost(routes, state) < promising_cost:
            for index in range(routes.totals[0].changed):
                vehicle = routes.changed[index]
                reorder(
                    data, routes, memory.layers, vehicle, parameters.k, parameters.reorder_steps
                )

        # Its routes enter the pool, whether or not the solution is accepted.
        cost = penalised_cost(routes, state)
        if cost < promising_cost:
            for index in range(routes.totals[0].changed):
                add_to_pool(pool, data, routes, routes.changed[index], cost)

        # Accept or reject the solution, and score the operators.
        is_accepted = cost < threshold
        is_better = cost < current_cost - MIN_COST_CHANGE
        score = 0.0
        if is_accepted and abs(cost - current_cost) > MIN_COST_CHANGE:
            is_best = cost < incumbent_cost - MIN_COST_CHANGE
            score = score_of_accepted(parameters, is_best, cost < current_cost)
            _update_elite_set(search, cost)
        record_call(memory.removals, removal, score, is_better)
        record_call(memory.insertions, insertion, score, is_better)
        close_iteration(data, routes, state, pool, tuning, is_accepted, scale)

        run.iteration += 1
        if run.iteration % parameters.segment == 0:
            update_weights(memory.removals, parameters.reaction)
            update_weights(memory.insertions, parameters.reaction)
    pool_solution(data, routes, state, pool)


@kernel
def _update_elite_set(search: SearchContext, cost: float) -> None:
    """Replace the worst elite solution with the current one, if its cost is lower and new."""
    costs = search.memory.elite_costs
    worst = 0
    for solution in range(len(costs)):
        if abs(costs[solution] - cost) < MIN_COST_CHANGE:
            return
        if costs[solution] > costs[worst]:
            worst = solution
    if cost < costs[worst]:
        costs[worst] = cost
        arcs = search.memory.elite_arcs
        depot = 2 * search.data.requests  # stands for every vehicle's start and end
        for vehicle in range(search.data.vehicles):
            visits = search.routes.visits[row_of(search.routes, vehicle)]
            for position in range(1, size_of(search.routes, vehicle) - 1):
                stop = visits[position].node
                arcs[PREDECESSOR, stop, worst] = min(visits[position - 1].node, depot)
                arcs[SUCCESSOR, stop, worst] = min(visits[position + 1].node, depot)


class _AlnsWorker(PublishedWorker):
    loop = iterate
    parameters: Parameters = Parameters()
    operators = {"removals": REMOVAL_NAMES, "insertions": list(INSERTIONS)}  # noqa: RUF012

    def new_memory(self) -> Memory:
        data, parameters = self.data, self.parameters
        width = self.routes.visits.shape[1]
        stops = data.nodes[: 2 * data.requests]
        longest_arc = data.length.max(initial=0.0) or 1.0
        horizon = np.ptp(stops["earliest"]) or data.time.max() or 1.0
        run = np.zeros(1, RUN)
        run["distance_weight"] = parameters.shaw_distance / longest_arc
        run["time_weight"] = parameters.shaw_time / horizon
        run["max_arc_cost"] = data.length_cost * longest_arc
        return Memory(
            run=run,
            removals=new_operators(len(REMOVAL_NAMES)),
            insertions=new_operators(len(INSERTIONS)),
            latest_times=np.zeros((width, width)),
            layers=new_layers(width, parameters.k),
            elite_arcs=np.full((2, len(stops), parameters.elite), -1, np.int32),
            elite_costs=np.full(parameters.elite, np.inf),
        )


class Alns(IndependentRuns):
    """Alns is the search `alns`, with one independent run for each worker."""

    worker_class = _AlnsWorker
