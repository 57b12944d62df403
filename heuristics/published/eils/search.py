"""The loop of `eils`, its learning local search and its parameters."""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from darpmip.heuristics.independent_runs import IndependentRuns
from darpmip.heuristics.jit.decorators import Ints, Records, entry_point, kernel, record
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.lns.acceptance import pool_plan
from darpmip.heuristics.lns.state import accept, begin_iteration, penalised_cost, shortfall
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.annealer import PublishedAnnealer, names_of
from darpmip.heuristics.published.eils.construction import clusters
from darpmip.heuristics.published.eils.moves import MOVES
from darpmip.heuristics.published.eils.perturbation import INSERTIONS, REMOVALS
from darpmip.heuristics.published.eils.relinking import CURRENT, ELITE, fetch, relink, shelve
from darpmip.heuristics.published.parameters import Share, Size, Weight
from darpmip.heuristics.published.roulette import credit, new_operators, one_of
from darpmip.heuristics.published.searcher import Searcher, add_all_unserved, locate_all, take_out
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import rollback
from darpmip.network.matrices import Floats

RUN = record(
    stalled=np.int64,
    temperature=float,
    per_length=float,
    per_time=float,
    removal=np.int64,
    insertion=np.int64,
)
M0, M1, M2, ENHANCED = range(4)
SIMPLE_MOVES = 3

_move, _remove, _insert = one_of(MOVES), one_of(REMOVALS), one_of(INSERTIONS)


class Parameters(NamedTuple):
    """Table 5. The temperature runs from half the requests down to half the vehicles."""

    version: Annotated[int, Field(ge=0, le=3, strict=True)] = ENHANCED  # 0 to 2 are M0 to M2
    attempts: Size = 3
    patience: Size = 10
    reaction: Weight = 0.1
    reward_best: Weight = 5.0
    reward_better: Weight = 1.0
    decay: Share = 0.9
    elite: Annotated[int, Field(ge=1, le=100, strict=True)] = 1
    cooling: Share = 0.99
    most_removed: Size = 8  # not in the paper


class Shelf(NamedTuple):
    costs: Floats
    stops: Ints
    ends: Ints
    vehicle_of: Ints


class Memory(NamedTuple):
    run: Records
    moves: Records
    removals: Records
    insertions: Records
    shelf: Shelf
    points: Ints
    ranks: Floats
    tried: NDArray[np.bool_]


@entry_point
def iterate(
    s: Searcher, pool: Pool, tuning: Tuning, iterations: int, progress: float, scale: float
) -> None:
    """Algorithm 1."""
    p, memory, run, costs = s.parameters, s.memory, s.memory.run[0], s.memory.shelf.costs
    for _ in range(iterations):
        if p.version == ENHANCED or costs[CURRENT] == np.inf:
            shelve(s, CURRENT)
        _local_search(s)
        pool_plan(s.data, s.routes, s.state, pool)
        success = penalised_cost(s.routes, s.state) < costs[ELITE] - 1e-7
        if run.removal >= 0:
            credit(memory.removals, run.removal, 0.0, success)
            credit(memory.insertions, run.insertion, 0.0, success)
        guide, run.removal = ELITE + below(s.state.rng, p.elite), -1
        if p.version >= M2 and costs[guide] < np.inf:
            relink(s, guide)

        loss = penalised_cost(s.routes, s.state) - costs[CURRENT]
        run.stalled += loss > -1e-7
        allowance = -run.temperature * math.log(1 - uniform(s.state.rng)) * (p.version == ENHANCED)
        if loss > allowance:
            fetch(s, CURRENT)
        shelve(s, CURRENT)
        _update_elite(s)
        if p.version != ENHANCED or run.stalled % 2 == 0:
            _perturb(s)
        run.temperature *= p.cooling
        if run.temperature <= s.data.vehicles / 2:
            run.temperature = s.data.requests / 2


@kernel
def _attempt(s: Searcher, move: int, attempts: int, anyhow: bool) -> bool:
    """Keep the first attempt that improves the plan, or that stays complete if `anyhow`."""
    for _ in range(attempts):
        before, missing = penalised_cost(s.routes, s.state), shortfall(s.routes, s.state)
        begin_iteration(s.state)
        locate_all(s.data, s.routes, s.stops)
        _move(move, s, 0)
        better = penalised_cost(s.routes, s.state) < before - 1e-7
        if better or (anyhow and shortfall(s.routes, s.state) <= missing):
            accept(s.data, s.routes, s.state)
            return True
        rollback(s.routes)
    return False


@kernel
def _local_search(s: Searcher) -> None:
    """Algorithm 3; in the reduced versions, three moves in turn."""
    p, moves, rng, counters, failures = (
        s.parameters,
        s.memory.moves,
        s.state.rng,
        s.state.counters[0],
        0,
    )
    learning = p.version == ENHANCED
    for move in range(len(moves)):
        moves[move].weight = 1.0
    while failures < p.patience:
        top, eligible = 0.0, 0
        for move in range(len(moves)):
            top = max(top, moves[move].weight)
        bar = uniform(rng) * top
        for move in range(len(moves)):
            eligible |= (moves[move].weight >= bar if learning else move < SIMPLE_MOVES) << move
        left = eligible
        while left:
            move = below(rng, len(moves)) if learning else 0
            while not left >> move & 1:
                move = (move + 1) % len(moves)
            best = counters.best_cost
            improved = _attempt(s, move, p.attempts, False)
            credit(moves, move, 0.0, improved)
            if improved:
                moves[move].weight += p.reaction * (
                    p.reward_best if counters.best_cost < best else p.reward_better
                )
                left, failures = eligible, 0
            else:
                moves[move].weight *= p.decay
                left, failures = left & ~(1 << move), failures + 1


@kernel
def _perturb(s: Searcher) -> None:
    """Algorithm 5; in M0, a few random moves."""
    data, state, run = s.data, s.state, s.memory.run[0]
    if s.parameters.version == M0:
        for _ in range(s.parameters.attempts + 1):
            _attempt(s, below(state.rng, SIMPLE_MOVES), 1, True)
        return
    run.removal, run.insertion = (
        below(state.rng, len(s.memory.removals)),
        below(state.rng, len(s.memory.insertions)),
    )
    missing = shortfall(s.routes, state)
    begin_iteration(state)
    locate_all(data, s.routes, s.stops)
    _remove(run.removal, s, 1 + below(state.rng, s.parameters.most_removed))
    for index in range(state.counters[0].pending):
        take_out(data, s.routes, state, s.stops, state.pending[index])
    add_all_unserved(data, state)
    _insert(run.insertion, s, 0)
    if shortfall(s.routes, state) <= missing:
        accept(data, s.routes, state)
    else:
        rollback(s.routes)


@kernel
def _update_elite(s: Searcher) -> None:
    costs, worst = s.memory.shelf.costs, ELITE
    for place in range(ELITE, len(costs)):
        if abs(costs[place] - costs[CURRENT]) < 1e-7:
            return
        worst = place if costs[place] > costs[worst] else worst
    if costs[CURRENT] < costs[worst]:
        shelve(s, worst)


class _Annealer(PublishedAnnealer):
    loop = iterate
    parameters: Parameters = Parameters()
    operators = {  # noqa: RUF012
        "moves": names_of(MOVES),
        "removals": names_of(REMOVALS),
        "insertions": names_of(INSERTIONS),
    }

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Algorithm 2: first the requests of one cluster, then of several, then of none."""
        if self.unserved and self.data.vehicles:
            members, latest = clusters(self.network), self.data.nodes["latest"]
            for request in sorted(
                self.unserved, key=lambda r: (members[:, r].sum() > 1, latest[r])
            ):
                self.try_insertion(request, np.flatnonzero(members[:, request]).tolist(), keep=True)
        self.complete(stopped)

    def new_memory(self) -> Memory:
        data, places = self.data, ELITE + self.parameters.elite
        n, m = data.requests, data.vehicles
        day = np.ptp(data.nodes["earliest"]) or 1.0
        return Memory(
            run=np.array([(0, n / 2, 1 / (data.length.max() or 1.0), 1 / day, -1, -1)], RUN),
            moves=new_operators(len(MOVES)),
            removals=new_operators(len(REMOVALS)),
            insertions=new_operators(len(INSERTIONS)),
            shelf=Shelf(
                np.full(places, np.inf),
                *(np.zeros((places, k), np.int64) for k in (2 * n, m + 1, n)),
            ),
            points=np.zeros((2, n + 1), np.int64),
            ranks=np.zeros(m),
            tried=np.zeros(n, np.bool_),
        )


class Eils(IndependentRuns):
    worker_class = _Annealer
