"""The loop, the stopping rule and the parameters of `sarp-alns` (Li et al., section 4).

An iteration selects requests, moves them with a perturbation, and accepts the result by simulated
annealing. The paper maximises profit; here that is minimising the cost net of prizes. The *value*
of a solution is that net cost plus all penalties. A *segment* is the fixed number of iterations
between two updates of the operators' weights.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.independent_runs import IndependentRuns
from darpmip.heuristics.jit.decorators import Records, entry_point, inlined, kernel, record
from darpmip.heuristics.jit.randomness import Rng, uniform
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.lns.acceptance import pool_solution
from darpmip.heuristics.lns.annealer import Subproblem
from darpmip.heuristics.lns.state import accept, begin_iteration, penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.context import (
    SearchContext,
    locate_all_stops,
    make_unserved_pending,
)
from darpmip.heuristics.published.parameters import Count, Positive, Share, Size, Weight
from darpmip.heuristics.published.roulette import (
    choose_operator,
    dispatcher,
    new_operators,
    record_call,
    score_of_accepted,
    update_weights,
)
from darpmip.heuristics.published.sarp_alns.perturbations import (
    GLOBAL_ALL_AT_ONCE,
    ONE_BY_ONE,
    PERTURBATIONS,
    perturb,
)
from darpmip.heuristics.published.sarp_alns.selections import SELECTIONS
from darpmip.heuristics.published.soft_constraints import (
    SoftConstraints,
    adjust_penalty_weights,
    new_soft_constraints,
    violation_penalty,
)
from darpmip.heuristics.published.worker import PublishedWorker
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import rollback, row_of, size_of
from darpmip.heuristics.tables.data import Data, build_data
from darpmip.network.network import UNLIMITED_STOPS

MIN_VALUE_CHANGE = 1e-6  # Solutions whose values are closer than this count as the same.
RECENT_SOLUTIONS = 100  # The entropy is measured over this many.
NO_SUCCESSOR = -1

# The stopping rule of section 4.7
IMPROVEMENT_DECAY = 0.99
MIN_RECENT_IMPROVEMENT = 0.5

# The initial weights of the perturbations (Table 2)
PERTURBATION_WEIGHT = 0.125
PREFERRED_PERTURBATION_WEIGHT = 0.25

RUN = record(
    iteration=np.int64,
    temperature=float,  # 0 until the first worse solution sets it
    recent_improvement=float,  # g(t) of equation 8
    previous_best_cost=float,  # the incumbent's cost at the end of the last segment
)
REQUEST_HISTORY = record(
    recent_removals=np.int64,  # in this segment
    removals=np.int64,  # in the whole run
    min_arc_length=float,  # the least total length of its stops' four arcs that R8 has seen
    is_passenger=np.bool_,
)
# The history of one request in one vehicle
ASSIGNMENT_HISTORY = record(
    recent_insertions=np.int64,  # in this segment
    best_net_cost=float,  # of the route, just after an insertion of the request
)

_select = dispatcher(list(SELECTIONS.values()))


class Parameters(NamedTuple):
    """The parameters of `sarp-alns`. The defaults are the paper's for the SARP (Table 2).

    Attributes:
        penalised: Whether solutions may violate constraints at a penalty (ALNS_I, not ALNS_F).
        darp_first: The number of first iterations that treat the instance as a DARP
            (DARP-first-SARP-second, section 5.2.3).
        dynamic_stop: Whether the stopping rule of section 4.7 may end the search early.
        stop_from: The iteration from which that rule measures the improvement.
        most_iterations: That rule's limit on the iterations.
        least_share: The least share of the requests that an iteration selects.
        most_share: The greatest such share.
        late_from: The iteration from which the next two shares apply instead.
        late_least_share: The least share in late iterations.
        late_most_share: The greatest share in late iterations.
        cooling: The factor by which each iteration multiplies the temperature.
        segment: The number of iterations between updates of the operators' weights.
        reaction: The roulette wheel parameter rho (section 4.4).
        score_best: The operators' score for a new incumbent (pi_1).
        score_better: Their score for a solution that is better than the current one (pi_2).
        score_accepted: Their score for a worse solution that is accepted (pi_3).
        shaw_time: The weight of time in Shaw's relatedness (lambda in equation 6).
        close_factor: The factor on a passenger's relatedness in R2 (p_1).
        loose_factor: The same factor in R3 and R5 (p_2).
        diversification: The weight of the penalty in I3 (lambda in section 4.6).
        most_step: The greatest delta, where the penalty weights change by the factor 1 + delta.
    """

    penalised: bool = False
    darp_first: Count = 0
    dynamic_stop: bool = True
    stop_from: Count = 10_000
    most_iterations: Size = 25_000
    least_share: Share = 0.05
    most_share: Share = 0.25
    late_from: Count = 15_000
    late_least_share: Share = 0.15
    late_most_share: Share = 0.45
    cooling: Share = 0.9999
    segment: Size = 100
    reaction: Share = 0.7
    score_best: Weight = 5.0
    score_better: Weight = 9.0
    score_accepted: Weight = 4.0
    shaw_time: Weight = 0.7
    close_factor: Positive = 1.8
    loose_factor: Positive = 0.56
    diversification: Weight = 0.015
    most_step: Weight = 0.25


@passed_by_reference
class Memory(NamedTuple):
    """Memory is what `sarp-alns` keeps between iterations."""

    run: Records  # one `RUN` record
    selections: Records  # a `roulette.OPERATOR` for each selection
    perturbations: Records  # a `roulette.OPERATOR` for each perturbation
    requests: Records  # a `REQUEST_HISTORY` for each request
    assignments: Records  # an `ASSIGNMENT_HISTORY` for each request and vehicle
    soft: SoftConstraints
    successors: NDArray[np.int32]  # by recent solution and stop: the next stop, or `NO_SUCCESSOR`


@entry_point
def iterate(
    search: SearchContext,
    pool: Pool,
    tuning: Tuning,
    iterations: int,
    progress: float,
    scale: float,
) -> None:
    """Run some iterations of Algorithm 1."""
    data, routes, state = search.data, search.routes, search.state
    parameters, memory = search.parameters, search.memory
    run = memory.run[0]
    counters = state.counters[0]
    for _ in range(iterations):
        current_value = penalised_cost(routes, state) + violation_penalty(routes, memory.soft)
        incumbent_cost = counters.best_cost

        # Select requests and move them.
        selection = choose_operator(memory.selections, state.rng)
        perturbation = choose_operator(memory.perturbations, state.rng)
        share = _draw_selected_share(parameters, run.iteration, state.rng)
        begin_iteration(state)
        locate_all_stops(data, routes, search.stops)
        _select(selection, search, max(1, round(share * data.requests)))
        for index in range(counters.pending):
            history = memory.requests[state.pending[index]]
            history.recent_removals += 1
            history.removals += 1
        make_unserved_pending(data, state)
        perturb(search, perturbation)

        # The first worse solution sets the temperature, so that it is accepted half the time. A
        # solution that is worse because it leaves out a required request does not count.
        value = penalised_cost(routes, state) + violation_penalty(routes, memory.soft)
        increase = value - current_value
        if run.temperature == 0 and MIN_VALUE_CHANGE < increase < counters.penalty / 2:
            run.temperature = increase / math.log(2)

        # Accept or reject the solution, and score the operators.
        score = 0.0
        if increase <= -run.temperature * math.log(1 - uniform(state.rng)):
            counters.is_infeasible = violation_penalty(routes, memory.soft) > 0
            accept(data, routes, state)
            if abs(increase) > MIN_VALUE_CHANGE:
                is_best = counters.best_cost < incumbent_cost
                score = score_of_accepted(parameters, is_best, increase < 0)
                if not counters.is_infeasible:
                    pool_solution(data, routes, state, pool)
        else:
            rollback(routes)
        is_better = increase < -MIN_VALUE_CHANGE
        record_call(memory.selections, selection, score, is_better)
        record_call(memory.perturbations, perturbation, score, is_better)

        adjust_penalty_weights(routes, memory.soft, 1 + parameters.most_step * uniform(state.rng))
        _record_arcs(search)
        run.temperature *= parameters.cooling
        run.iteration += 1
        if run.iteration % parameters.segment == 0:
            _end_segment(search)


@inlined
def _draw_selected_share(parameters: Parameters, iteration: int, rng: Rng) -> float:
    """Return the share of the requests that this iteration selects."""
    if iteration >= parameters.late_from:
        low, high = parameters.late_least_share, parameters.late_most_share
    else:
        low, high = parameters.least_share, parameters.most_share
    return low + uniform(rng) * (high - low)


@kernel
def _record_arcs(search: SearchContext) -> None:
    """Store the current solution's arcs between stops in place of the oldest recent solution's."""
    successors = search.memory.successors[search.memory.run[0].iteration % RECENT_SOLUTIONS]
    for stop in range(len(successors)):
        successors[stop] = NO_SUCCESSOR
    for vehicle in range(search.data.vehicles):
        visits = search.routes.visits[row_of(search.routes, vehicle)]
        for position in range(1, size_of(search.routes, vehicle) - 2):
            successors[visits[position].node] = visits[position + 1].node


@kernel
def _end_segment(search: SearchContext) -> None:
    """Update the weights (section 4.4), clear the recent counts, and apply equation 8."""
    memory = search.memory
    update_weights(memory.selections, search.parameters.reaction)
    update_weights(memory.perturbations, search.parameters.reaction)
    for request in range(search.data.requests):
        memory.requests[request].recent_removals = 0
        for vehicle in range(search.data.vehicles):
            memory.assignments[request, vehicle].recent_insertions = 0

    run = memory.run[0]
    best, previous = search.state.counters[0].best_cost, run.previous_best_cost
    if run.iteration > search.parameters.stop_from:
        improvement = abs(best - previous) / max(abs(best), abs(previous), 1e-9)
        run.recent_improvement = IMPROVEMENT_DECAY * run.recent_improvement + improvement
    run.previous_best_cost = best


class _SarpWorker(PublishedWorker):
    loop = iterate
    parameters: Parameters = Parameters()
    operators = {"selections": list(SELECTIONS), "perturbations": PERTURBATIONS}  # noqa: RUF012

    def new_memory(self) -> Memory:
        data = self.data
        instance = self.network.instance
        run = np.zeros(1, RUN)
        run["recent_improvement"] = 1.0

        perturbations = new_operators(len(PERTURBATIONS))
        preferred = ONE_BY_ONE if instance.problem == "sarp" else GLOBAL_ALL_AT_ONCE
        perturbations["weight"] = PERTURBATION_WEIGHT
        perturbations["weight"][preferred] = PREFERRED_PERTURBATION_WEIGHT

        requests = np.zeros(len(instance.requests), REQUEST_HISTORY)
        requests["min_arc_length"] = np.inf
        requests["is_passenger"] = [request.kind == "passenger" for request in instance.requests]
        assignments = np.zeros((data.requests, data.vehicles), ASSIGNMENT_HISTORY)
        assignments["best_net_cost"] = np.inf
        return Memory(
            run=run,
            selections=new_operators(len(SELECTIONS)),
            perturbations=perturbations,
            requests=requests,
            assignments=assignments,
            soft=new_soft_constraints(data, self.routes),
            successors=np.full((RECENT_SOLUTIONS, 2 * data.requests), NO_SUCCESSOR, np.int32),
        )

    @cached_property
    def _darp_worker(self) -> "_SarpWorker":
        """The worker of the first phase of DARP-first-SARP-second.

        It starts from the same routes and must serve every request. It sees no fares, no discount
        for long rides and no limit on the stops during a ride.
        """
        zeros = np.zeros(self.data.requests)
        unlimited = np.full(self.network.requests, UNLIMITED_STOPS)
        darp = replace(self.network, prize=zeros, ride_cost=zeros, max_stops=unlimited)
        seed = int(self.random.integers(2**31))
        width = self.routes.visits.shape[1]
        worker = _SarpWorker(darp, build_data(darp), self.state.neighbours, seed, 0, width)
        worker.parameters = self.parameters._replace(darp_first=0)
        requests = self.subproblem.requests
        worker.restrict_to(Subproblem(requests, self.subproblem.vehicles, len(requests)))
        worker.load(self.current().tours)
        return worker

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        darp_iterations = self.parameters.darp_first
        if darp_iterations and self._darp_worker.iterations < darp_iterations:
            self._darp_worker.run_iterations(count)
            if self._darp_worker.iterations >= darp_iterations:
                self.load(self._darp_worker.best().tours)
        else:
            super()._iterate(data, count, temperature, scale)

    @property
    def has_ended(self) -> bool:
        """Whether the dynamic stopping rule of section 4.7 is met."""
        run = self.context.memory.run[0]
        has_stalled = run["recent_improvement"] < MIN_RECENT_IMPROVEMENT
        is_at_limit = run["iteration"] >= self.parameters.most_iterations
        return self.parameters.dynamic_stop and bool(has_stalled or is_at_limit)

    def diversity(self) -> float:
        """Return the entropy of the arcs of the recent solutions (section 5.3.2)."""
        successors = self.context.memory.successors.astype(np.int64)
        stops = successors.shape[1]
        arc_numbers = np.arange(stops) * stops + successors
        _, counts = np.unique(arc_numbers[successors != NO_SUCCESSOR], return_counts=True)
        shares = counts / RECENT_SOLUTIONS
        return float(-(shares * np.log(shares)).sum())


class SarpAlns(IndependentRuns):
    """SarpAlns is the search `sarp-alns`, with one independent run for each worker."""

    worker_class = _SarpWorker
