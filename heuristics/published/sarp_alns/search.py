"""The loop of `sarp-alns`, its stopping rule, its measure of diversity and its parameters."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.independent_runs import IndependentRuns
from darpmip.heuristics.jit.decorators import Records, entry_point, kernel, record
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.lns.acceptance import pool_plan
from darpmip.heuristics.lns.annealer import Subproblem
from darpmip.heuristics.lns.state import accept, begin_iteration, penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.annealer import PublishedAnnealer, names_of
from darpmip.heuristics.published.parameters import Count, Positive, Share, Size, Weight
from darpmip.heuristics.published.roulette import credit, new_operators, one_of, reweigh, spin
from darpmip.heuristics.published.sarp_alns.perturbations import (
    GLOBAL,
    ONE_BY_ONE,
    PERTURBATIONS,
    perturb,
)
from darpmip.heuristics.published.sarp_alns.selections import SELECTIONS
from darpmip.heuristics.published.searcher import Searcher, add_all_unserved, locate_all
from darpmip.heuristics.published.soft import Soft, adapt_weights, new_soft, penalty
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import rollback, row_of, size_of
from darpmip.heuristics.tables.data import Data, build_data
from darpmip.network.network import UNLIMITED_STOPS

RUN = record(iteration=np.int64, temperature=float, momentum=float, last_best=float)
REQUEST = record(recent=np.int64, removals=np.int64, shortest=float, is_passenger=np.bool_)
PAIR = record(recent=np.int64, best=float)
REMEMBERED = 100  # plans, for the entropy

_select = one_of(SELECTIONS)


class Parameters(NamedTuple):
    """Table 2, for the SARP."""

    penalised: bool = False  # whether plans may break rules at a price
    darp_first: Count = 0  # iterations on the plain DARP beforehand
    dynamic_stop: bool = True
    stop_from: Count = 10_000
    most_iterations: Size = 25_000  # if the stop is dynamic
    least_share: Share = 0.05  # of the requests are chosen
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
    most_step: Weight = 0.25  # of the penalties


class Memory(NamedTuple):
    run: Records
    selections: Records
    perturbations: Records
    requests: Records
    pairs: Records  # of a request and a vehicle
    soft: Soft
    successors: NDArray[np.int32]  # by recent plan and stop


@entry_point
def iterate(
    s: Searcher, pool: Pool, tuning: Tuning, iterations: int, progress: float, scale: float
) -> None:
    """Algorithm 1."""
    data, routes, state, p, memory = s.data, s.routes, s.state, s.parameters, s.memory
    run, counters = memory.run[0], state.counters[0]
    for _ in range(iterations):
        before, best = (
            penalised_cost(routes, state) + penalty(routes, memory.soft),
            counters.best_cost,
        )
        chooser, mover = spin(memory.selections, state.rng), spin(memory.perturbations, state.rng)
        late = run.iteration >= p.late_from
        least, most = (
            (p.late_least_share, p.late_most_share) if late else (p.least_share, p.most_share)
        )
        begin_iteration(state)
        locate_all(data, routes, s.stops)
        _select(
            chooser, s, max(1, round((least + uniform(state.rng) * (most - least)) * data.requests))
        )
        for index in range(counters.pending):
            memory.requests[state.pending[index]].recent += 1
            memory.requests[state.pending[index]].removals += 1
        add_all_unserved(data, state)
        perturb(s, mover)

        loss, score = penalised_cost(routes, state) + penalty(routes, memory.soft) - before, 0.0
        if run.temperature == 0 and 1e-6 < loss < counters.penalty / 2:
            run.temperature = loss / math.log(2)
        if loss <= -run.temperature * math.log(1 - uniform(state.rng)):
            counters.breaks_rules = penalty(routes, memory.soft) > 0
            accept(data, routes, state)
            if abs(loss) > 1e-6:
                score = (
                    p.score_best
                    if counters.best_cost < best
                    else p.score_better
                    if loss < 0
                    else p.score_accepted
                )
                if not counters.breaks_rules:
                    pool_plan(data, routes, state, pool)
        else:
            rollback(routes)
        credit(memory.selections, chooser, score, loss < -1e-6)
        credit(memory.perturbations, mover, score, loss < -1e-6)
        adapt_weights(routes, memory.soft, 1 + p.most_step * uniform(state.rng))
        _remember(s)
        run.temperature, run.iteration = run.temperature * p.cooling, run.iteration + 1
        if run.iteration % p.segment == 0:
            _end_segment(s)


@kernel
def _remember(s: Searcher) -> None:
    successors = s.memory.successors[s.memory.run[0].iteration % REMEMBERED]
    for stop in range(len(successors)):
        successors[stop] = -1
    for vehicle in range(s.data.vehicles):
        visits = s.routes.visits[row_of(s.routes, vehicle)]
        for at in range(1, size_of(s.routes, vehicle) - 2):
            successors[visits[at].node] = visits[at + 1].node


@kernel
def _end_segment(s: Searcher) -> None:
    memory, run, best = s.memory, s.memory.run[0], s.state.counters[0].best_cost
    reweigh(memory.selections, s.parameters.reaction)
    reweigh(memory.perturbations, s.parameters.reaction)
    for request in range(s.data.requests):
        memory.requests[request].recent = 0
        for vehicle in range(s.data.vehicles):
            memory.pairs[request, vehicle].recent = 0
    if run.iteration > s.parameters.stop_from:  # equation 8
        change = abs(best - run.last_best) / max(abs(best), abs(run.last_best), 1e-9)
        run.momentum = 0.99 * run.momentum + change
    run.last_best = best


class _Annealer(PublishedAnnealer):
    loop = iterate
    parameters: Parameters = Parameters()
    operators = {"selections": names_of(SELECTIONS), "perturbations": PERTURBATIONS}  # noqa: RUF012

    def new_memory(self) -> Memory:
        data, instance = self.data, self.network.instance
        perturbations = new_operators(len(PERTURBATIONS))
        perturbations["weight"] = 0.125
        perturbations["weight"][ONE_BY_ONE if instance.problem == "sarp" else GLOBAL] = 0.25
        requests = [(0, 0, np.inf, request.kind == "passenger") for request in instance.requests]
        return Memory(
            run=np.array([(0, 0.0, 1.0, 0.0)], RUN),
            selections=new_operators(len(SELECTIONS)),
            perturbations=perturbations,
            requests=np.array(requests, REQUEST),
            pairs=np.full((data.requests, data.vehicles), np.array((0, np.inf), PAIR)),
            soft=new_soft(data, self.routes),
            successors=np.full((REMEMBERED, 2 * data.requests), -1, np.int32),
        )

    @cached_property
    def _darp(self) -> "_Annealer":
        """The same search on the same routes, with no fares, no discount and no limit on stops."""
        network, nothing = self.network, np.zeros(self.data.requests)
        stops = np.full(network.requests, UNLIMITED_STOPS)
        plain = replace(network, prize=nothing, ride_cost=nothing, max_stops=stops)
        seed = int(self.random.integers(2**31))
        twin = _Annealer(
            plain, build_data(plain), self.state.neighbours, seed, 0, self.routes.visits.shape[1]
        )
        twin.parameters = self.parameters._replace(darp_first=0)
        twin.restrict_to(
            Subproblem(
                self.subproblem.requests, self.subproblem.vehicles, len(self.subproblem.requests)
            )
        )
        twin.load(self.current().tours)
        return twin

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        if self.parameters.darp_first and self._darp.iterations < self.parameters.darp_first:
            self._darp.run_iterations(count)
            if self._darp.iterations >= self.parameters.darp_first:
                self.load(self._darp.best().tours)
            return
        super()._iterate(data, count, temperature, scale)

    @property
    def has_ended(self) -> bool:
        run, p = self.searcher.memory.run[0], self.parameters
        return p.dynamic_stop and bool(
            run["momentum"] < 0.5 or run["iteration"] >= p.most_iterations
        )

    def diversity(self) -> float:
        """Section 5.3.2: the entropy of the arcs of the last hundred plans."""
        successors = self.searcher.memory.successors.astype(np.int64)
        arcs = successors + np.arange(successors.shape[1]) * successors.shape[1]
        shares = np.unique(arcs[successors >= 0], return_counts=True)[1] / REMEMBERED
        return float(-(shares * np.log(shares)).sum())


class SarpAlns(IndependentRuns):
    worker_class = _Annealer
