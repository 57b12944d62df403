"""The loop, the initial solution and the parameters of `vns` (Parragh et al., 2010, section 3).

Solutions may violate constraints. The *cost* of a solution is the paper's c(s), and its *value* is
f(s), the cost plus penalties. The paper calls the current solution the incumbent; here that word
means the best feasible solution so far.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.independent_runs import IndependentRuns
from darpmip.heuristics.jit.decorators import Ints, Records, entry_point, kernel, record
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.lns.acceptance import pool_solution
from darpmip.heuristics.lns.construct import adopt_loaded, draft_kept
from darpmip.heuristics.lns.state import begin_iteration, penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.context import SearchContext
from darpmip.heuristics.published.eight_step import evaluate_draft
from darpmip.heuristics.published.parameters import Positive, Share, Size, Weight
from darpmip.heuristics.published.roulette import new_operators, record_call
from darpmip.heuristics.published.soft_constraints import (
    SoftConstraints,
    adjust_penalty_weights,
    new_soft_constraints,
    violation_penalty,
)
from darpmip.heuristics.published.vns.local_search import MIN_IMPROVEMENT, improve_route
from darpmip.heuristics.published.vns.preprocessing import forbid_arcs
from darpmip.heuristics.published.vns.shaking import NEIGHBOURHOODS, shake
from darpmip.heuristics.published.worker import MAX_ITERATIONS_PER_CALL, PublishedWorker
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import adopt_draft, rollback

MAX_WINDOW_WIDTH = 1e6  # stands in for the width of an open window
MAX_WORK_PER_CALL = 4_000_000  # iterations times the cubed size of the longest route

RUN = record(
    neighbourhood=np.int64,  # the index of the next one to shake in
    incumbent_cost=float,
    start_temperature=float,  # 0 until the first feasible solution is found
    start_progress=float,  # the share of the budget that was spent by then
    iterations_since_best=np.int64,
    is_initialised=np.bool_,
)


class Parameters(NamedTuple):
    """The parameters of `vns`, with the paper's values.

    Attributes:
        promising: A neighbour gets the local search if its cost exceeds the current solution's by
            less than this share (section 3.5).
        local_search_chance: The probability that any other neighbour gets the local search.
        remote: An accepted neighbour gets it too if its cost is higher by at least this share.
        start_worse: At the start temperature, a solution that is worse than the incumbent by this
            share is accepted with the probability `start_chance` (section 3.6).
        start_chance: See `start_worse`.
        least_step: The least delta, where the penalty weights change by the factor 1 + delta
            (section 3.7).
        most_step: The greatest delta.
        patience: The search stops after this many iterations without a new incumbent (section 3.8).
    """

    promising: Weight = 0.02
    local_search_chance: Share = 0.01
    remote: Weight = 0.05
    start_worse: Positive = 0.005
    start_chance: Share = 0.2
    least_step: Weight = 0.05
    most_step: Weight = 0.1
    patience: Size = 2_000_000


@passed_by_reference
class Memory(NamedTuple):
    """Memory is what `vns` keeps between iterations."""

    run: Records  # one `RUN` record
    neighbourhoods: Records  # a `roulette.OPERATOR` for each, used only for statistics
    soft: SoftConstraints
    initial_stops: Ints  # the tours of the initial solution, end to end
    initial_offsets: Ints  # The tour of vehicle v lies between the offsets v and v + 1.


@entry_point
def iterate(
    search: SearchContext,
    pool: Pool,
    tuning: Tuning,
    iterations: int,
    progress: float,
    scale: float,
) -> None:
    """Run some iterations of Algorithm 1, when the share `progress` of the budget is spent."""
    data, routes, state = search.data, search.routes, search.state
    parameters, memory = search.parameters, search.memory
    run = memory.run[0]
    totals = routes.totals[0]
    if not run.is_initialised:
        _initialise(search)
        _accept_solution(search, pool, progress)
    for _ in range(iterations):
        current_cost = totals.cost
        current_value = penalised_cost(routes, state) + violation_penalty(routes, memory.soft)

        # Shaking and local search
        shake(data, routes, state, memory.soft, run.neighbourhood)
        is_promising = totals.cost < (1 + parameters.promising) * current_cost
        if is_promising or uniform(state.rng) < parameters.local_search_chance:
            _improve_changed_routes(search)
        value = penalised_cost(routes, state) + violation_penalty(routes, memory.soft)
        is_better = value < current_value - MIN_IMPROVEMENT
        record_call(memory.neighbourhoods, run.neighbourhood, 0.0, is_better)
        run.iterations_since_best += 1

        # Move or not (section 3.6). The temperature falls linearly to 0 at the end of the budget.
        threshold = current_value
        if run.start_temperature:
            cooling_period = max(1 - run.start_progress, 1e-9)
            temperature = run.start_temperature * (1 - progress) / cooling_period
            threshold = run.incumbent_cost - temperature * math.log(1 - uniform(state.rng))
        is_same = abs(value - current_value) <= MIN_IMPROVEMENT
        if value < max(current_value, threshold) and not is_same:
            if totals.cost >= (1 + parameters.remote) * current_cost:
                _improve_changed_routes(search)
            _accept_solution(search, pool, progress)
        else:
            if is_same and value < threshold:
                _adjust_penalties(search)  # Otherwise they would never fall at a local optimum.
            rollback(routes)
            run.neighbourhood = (run.neighbourhood + 1) % len(memory.neighbourhoods)


@kernel
def _improve_changed_routes(search: SearchContext) -> None:
    routes = search.routes
    for index in range(routes.totals[0].changed):
        improve_route(search.data, routes, search.memory.soft, routes.changed[index])


@kernel
def _accept_solution(search: SearchContext, pool: Pool, progress: float) -> None:
    """Make the changed routes the current solution, and return to the first neighbourhood.

    The first feasible solution sets the start temperature.
    """
    routes, state, parameters = search.routes, search.state, search.parameters
    run = search.memory.run[0]
    state.counters[0].is_infeasible = violation_penalty(routes, search.memory.soft) > 0
    adopt_loaded(search.data, routes, state)
    if not state.counters[0].is_infeasible:
        pool_solution(search.data, routes, state, pool)
        if not run.start_temperature:
            chance = min(max(parameters.start_chance, 1e-9), 0.999)  # for a finite temperature
            worsening = parameters.start_worse * routes.totals[0].cost
            run.start_temperature = worsening / -math.log(chance)
            run.start_progress = progress
        cost = penalised_cost(routes, state)
        if cost < run.incumbent_cost - MIN_IMPROVEMENT:
            run.incumbent_cost = cost
            run.iterations_since_best = 0
    _adjust_penalties(search)
    run.neighbourhood = 0


@kernel
def _adjust_penalties(search: SearchContext) -> None:
    """Change the penalty weights by a random factor (section 3.7)."""
    min_delta, max_delta = search.parameters.least_step, search.parameters.most_step
    delta = min_delta + uniform(search.state.rng) * (max_delta - min_delta)
    adjust_penalty_weights(search.routes, search.memory.soft, 1 + delta)


@kernel
def _initialise(search: SearchContext) -> None:
    """Prune the graph, load the initial tours, and apply the local search to them."""
    data, routes, memory = search.data, search.routes, search.memory
    forbid_arcs(data, routes, memory.soft)
    begin_iteration(search.state)
    offsets = memory.initial_offsets
    for vehicle in range(data.vehicles):
        tour = memory.initial_stops[offsets[vehicle] : offsets[vehicle + 1]]
        size = draft_kept(data, routes, search.state, vehicle, tour)
        evaluate_draft(data, routes, memory.soft, vehicle, size)
        adopt_draft(routes, vehicle)
    _improve_changed_routes(search)
    memory.run[0].is_initialised = True


class _VnsWorker(PublishedWorker):
    loop = iterate
    parameters: Parameters = Parameters()
    operators = {"neighbourhoods": NEIGHBOURHOODS}  # noqa: RUF012

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Build a first incumbent by cheapest insertion, in case `vns` finds nothing feasible.

        The search itself starts from `_initial_tours`, which extend the tours that it was given.
        """
        self._given_tours = self.current().tours
        super().construct(stopped)

    def new_memory(self) -> Memory:
        tours = self._initial_tours()
        run = np.zeros(1, RUN)
        run["incumbent_cost"] = np.inf
        return Memory(
            run=run,
            neighbourhoods=new_operators(len(NEIGHBOURHOODS)),
            soft=new_soft_constraints(self.data, self.routes),
            initial_stops=np.array([stop for tour in tours for stop in tour], np.int64),
            initial_offsets=np.cumsum([0, *map(len, tours)], dtype=np.int64),
        )

    def _initial_tours(self) -> list[list[int]]:
        """Return the paper's initial solution, which is usually infeasible (section 3.2).

        The requests are sorted by a random time in the narrower of their two windows. Each is then
        appended to an empty tour if there is one, and otherwise to the tour that ends nearest.
        """
        requests = self.data.requests
        nodes = self.data.nodes
        tours = [list(tour) for tour in self._given_tours]
        unserved = np.array(sorted(set(self.subproblem.requests).difference(*tours)), np.int64)
        widths = np.minimum(nodes["latest"] - nodes["earliest"], MAX_WINDOW_WIDTH)
        critical = unserved + requests * (widths[unserved] > widths[unserved + requests])
        times = nodes["earliest"][critical] + self.random.random(len(unserved)) * widths[critical]
        max_stops = self.routes.visits.shape[1] - 2
        for request in unserved[np.argsort(times)].tolist():
            # One of four criteria is drawn: the distance runs from the pickup or the drop-off of a
            # tour's last request, to the pickup or the drop-off of the new one.
            from_dropoff, to_dropoff = self.random.integers(2, size=2).tolist()
            destination = request + requests * to_dropoff
            back = 0 if from_dropoff else requests
            candidates = [tour for tour in tours if len(tour) + 2 <= max_stops]
            nearest = min(
                candidates,
                key=lambda tour: self.data.length[tour[-1] - back, destination] if tour else -1,
            )
            nearest += [request, request + requests]
        return tours

    def _iterations_per_call(self, rows: Records) -> int:
        return min(MAX_ITERATIONS_PER_CALL, MAX_WORK_PER_CALL // int(rows["size"].max()) ** 3)

    @property
    def has_ended(self) -> bool:
        run = self.context.memory.run[0]
        return bool(run["iterations_since_best"] >= self.parameters.patience)


class Vns(IndependentRuns):
    """Vns is the search `vns`, with one independent run for each worker."""

    worker_class = _VnsWorker
