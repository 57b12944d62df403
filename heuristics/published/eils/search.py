"""The loop, the learning local search and the parameters of `eils` (Ouasaid and Saddoune).

An iteration of the full method applies local search and path relinking, accepts the result by
simulated annealing, and sometimes perturbs it. The paper also tests three reduced versions, which
use a simple local search, never accept a worse solution, and perturb in every iteration:

- M0 perturbs by random moves;
- M1 perturbs by removal and insertion;
- M2 is M1 with path relinking.
"""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from darpmip.heuristics.independent_runs import IndependentRuns
from darpmip.heuristics.jit.decorators import Ints, Records, entry_point, inlined, kernel, record
from darpmip.heuristics.jit.randomness import Rng, below, uniform
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.lns.acceptance import pool_solution
from darpmip.heuristics.lns.state import accept, begin_iteration, penalised_cost, shortfall
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.context import (
    SearchContext,
    locate_all_stops,
    make_unserved_pending,
    remove_from_route,
)
from darpmip.heuristics.published.eils.archive import (
    CURRENT,
    FIRST_ELITE,
    Archive,
    new_archive,
    restore_solution,
    save_solution,
)
from darpmip.heuristics.published.eils.construction import clusters
from darpmip.heuristics.published.eils.moves import MIN_IMPROVEMENT, MOVES, SIMPLE_MOVES
from darpmip.heuristics.published.eils.path_relinking import relink
from darpmip.heuristics.published.eils.perturbation import INSERTIONS, REMOVALS
from darpmip.heuristics.published.parameters import Share, Size, Weight
from darpmip.heuristics.published.roulette import dispatcher, new_operators, record_call
from darpmip.heuristics.published.worker import PublishedWorker
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import rollback
from darpmip.network.matrices import Floats

M0, M1, M2, E_ILS = range(4)  # the values of the parameter `version`
NO_OPERATOR = -1

RUN = record(
    non_improving_iterations=np.int64,  # the paper's NoImprov
    temperature=float,
    distance_weight=float,  # of related removal
    time_weight=float,
    removal=np.int64,  # what perturbed the solution in the last iteration, or `NO_OPERATOR`
    insertion=np.int64,
)

_apply_move = dispatcher(list(MOVES.values()))
_apply_removal = dispatcher(list(REMOVALS.values()))
_apply_insertion = dispatcher(list(INSERTIONS.values()))


class Parameters(NamedTuple):
    """The parameters of `eils`, with the values of the paper's Table 5.

    The temperature falls from half the number of requests to half the number of vehicles, and then
    starts again.

    Attributes:
        version: 0, 1 and 2 select M0, M1 and M2, and 3 selects the full method.
        attempts: The number of random attempts in one call of a move (sizeN).
        patience: The number of failed calls in a row that ends the local search (MaxIter).
        reaction: The factor on a move's rewards (alpha).
        reward_best: A move's reward for a new incumbent (beta_1).
        reward_better: Its reward for any other improvement (beta_2).
        decay: The factor on a move's score after a failure (gamma).
        elite: The size of the elite set (sizeE).
        cooling: The factor by which each iteration multiplies the temperature (alpha_T).
        most_removed: The most requests that a perturbation removes. The paper gives no value.
    """

    version: Annotated[int, Field(ge=0, le=3, strict=True)] = E_ILS
    attempts: Size = 3
    patience: Size = 10
    reaction: Weight = 0.1
    reward_best: Weight = 5.0
    reward_better: Weight = 1.0
    decay: Share = 0.9
    elite: Annotated[int, Field(ge=1, le=100, strict=True)] = 1
    cooling: Share = 0.99
    most_removed: Size = 8


@passed_by_reference
class Memory(NamedTuple):
    """Memory is what `eils` keeps between iterations, with its scratch space."""

    run: Records  # one `RUN` record
    moves: Records  # a `roulette.OPERATOR` for each move; its weight is the paper's score
    removals: Records  # a `roulette.OPERATOR` for each, used only for statistics
    insertions: Records
    archive: Archive
    zero_splits: Ints  # of the two routes of `exchange_natural`
    vehicle_keys: Floats  # the order in which an insertion tries the routes
    is_reassigned: NDArray[np.bool_]  # by request, on the present relinking path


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
    costs = memory.archive.costs
    is_full_method = parameters.version == E_ILS
    for _ in range(iterations):
        # In the full method the perturbed solution becomes the current one. The reduced versions
        # compare with the solution from before the perturbation.
        if is_full_method or costs[CURRENT] == np.inf:
            save_solution(search, CURRENT)
        _local_search(search)
        pool_solution(data, routes, state, pool)
        if run.removal != NO_OPERATOR:
            success = penalised_cost(routes, state) < costs[FIRST_ELITE] - MIN_IMPROVEMENT
            record_call(memory.removals, run.removal, 0.0, success)
            record_call(memory.insertions, run.insertion, 0.0, success)
            run.removal = NO_OPERATOR

        guiding_slot = FIRST_ELITE + below(state.rng, parameters.elite)
        if parameters.version >= M2 and costs[guiding_slot] < np.inf:
            relink(search, guiding_slot)

        # Accept or reject the solution (Algorithm 6).
        increase = penalised_cost(routes, state) - costs[CURRENT]
        if increase > -MIN_IMPROVEMENT:
            run.non_improving_iterations += 1
        annealing_margin = -run.temperature * math.log(1 - uniform(state.rng))
        if increase > (annealing_margin if is_full_method else 0.0):
            restore_solution(search, CURRENT)
        save_solution(search, CURRENT)
        _update_elite_set(search)

        if not is_full_method or run.non_improving_iterations % 2 == 0:
            _perturb(search)
        run.temperature *= parameters.cooling
        if run.temperature <= data.vehicles / 2:
            run.temperature = data.requests / 2


@kernel
def _try_move(search: SearchContext, move: int, attempts: int, accept_worse: bool) -> bool:
    """Keep the first attempt at a move that improves the solution, and tell whether one was kept.

    With `accept_worse`, any attempt is kept that leaves no more required requests unserved.
    """
    data, routes, state = search.data, search.routes, search.state
    for _ in range(attempts):
        old_cost = penalised_cost(routes, state)
        old_shortfall = shortfall(routes, state)
        begin_iteration(state)
        locate_all_stops(data, routes, search.stops)
        _apply_move(move, search, 0)
        is_better = penalised_cost(routes, state) < old_cost - MIN_IMPROVEMENT
        if is_better or (accept_worse and shortfall(routes, state) <= old_shortfall):
            accept(data, routes, state)
            return True
        rollback(routes)
    return False


@kernel
def _local_search(search: SearchContext) -> None:
    """Run the learning local search (Algorithm 3), or in M0 to M2 the simple moves in turn.

    A set of moves is a bit mask. Each round draws a set of candidates, and ends when all of them
    have failed since the last improvement.
    """
    parameters = search.parameters
    moves = search.memory.moves
    rng = search.state.rng
    counters = search.state.counters[0]
    is_learning = parameters.version == E_ILS
    for move in range(len(moves)):
        moves[move].weight = 1.0
    failures = 0
    while failures < parameters.patience:
        candidates = _draw_candidate_moves(moves, is_learning, rng)
        untried = candidates
        while untried:
            move = below(rng, len(moves)) if is_learning else 0
            while not (untried >> move) & 1:
                move = (move + 1) % len(moves)
            incumbent_cost = counters.best_cost
            improved = _try_move(search, move, attempts=parameters.attempts, accept_worse=False)
            record_call(moves, move, 0.0, improved)
            if improved:
                is_best = counters.best_cost < incumbent_cost
                reward = parameters.reward_best if is_best else parameters.reward_better
                moves[move].weight += parameters.reaction * reward
                untried = candidates
                failures = 0
            else:
                moves[move].weight *= parameters.decay
                untried &= ~(1 << move)
                failures += 1


@inlined
def _draw_candidate_moves(moves: Records, is_learning: bool, rng: Rng) -> int:
    """Return the bit mask of the moves whose scores reach a random share of the highest score.

    Without learning, return the mask of the simple moves.
    """
    max_score = 0.0
    for move in range(len(moves)):
        max_score = max(max_score, moves[move].weight)
    threshold = uniform(rng) * max_score
    candidates = 0
    for move in range(len(moves)):
        is_candidate = moves[move].weight >= threshold if is_learning else move < SIMPLE_MOVES
        if is_candidate:
            candidates |= 1 << move
    return candidates


@kernel
def _perturb(search: SearchContext) -> None:
    """Apply a random removal and a random insertion (Algorithm 5), or in M0 a few random moves.

    The change is undone if it leaves more required requests unserved.
    """
    data, routes, state, memory = search.data, search.routes, search.state, search.memory
    if search.parameters.version == M0:
        for _ in range(search.parameters.attempts + 1):
            _try_move(search, below(state.rng, SIMPLE_MOVES), attempts=1, accept_worse=True)
        return
    run = memory.run[0]
    run.removal = below(state.rng, len(memory.removals))
    run.insertion = below(state.rng, len(memory.insertions))
    old_shortfall = shortfall(routes, state)
    begin_iteration(state)
    locate_all_stops(data, routes, search.stops)
    _apply_removal(run.removal, search, 1 + below(state.rng, search.parameters.most_removed))
    for index in range(state.counters[0].pending):
        remove_from_route(data, routes, state, search.stops, state.pending[index])
    make_unserved_pending(data, state)
    _apply_insertion(run.insertion, search, 0)
    if shortfall(routes, state) <= old_shortfall:
        accept(data, routes, state)
    else:
        rollback(routes)


@kernel
def _update_elite_set(search: SearchContext) -> None:
    """Replace the worst elite solution with the current one, if its cost is lower and new."""
    costs = search.memory.archive.costs
    worst = FIRST_ELITE
    for slot in range(FIRST_ELITE, len(costs)):
        if abs(costs[slot] - costs[CURRENT]) < MIN_IMPROVEMENT:
            return
        if costs[slot] > costs[worst]:
            worst = slot
    if costs[CURRENT] < costs[worst]:
        save_solution(search, worst)


class _EilsWorker(PublishedWorker):
    loop = iterate
    parameters: Parameters = Parameters()
    operators = {  # noqa: RUF012
        "moves": list(MOVES),
        "removals": list(REMOVALS),
        "insertions": list(INSERTIONS),
    }

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Build the initial solution by the two-phase heuristic (Algorithm 2).

        Each request tries the vehicles whose clusters hold it. The requests of a single cluster go
        first, and ties go to the earliest deadline. Any that are left then try all vehicles.
        """
        if self.unserved and self.data.vehicles:
            in_cluster = clusters(self.network)
            is_in_several = in_cluster.sum(axis=0) > 1
            latest = self.data.nodes["latest"]
            order = sorted(
                self.unserved, key=lambda pickup: (is_in_several[pickup], latest[pickup])
            )
            for request in order:
                vehicles = np.flatnonzero(in_cluster[:, request]).tolist()
                self.try_insertion(request, vehicles, keep=True)
        self.complete(stopped)

    def new_memory(self) -> Memory:
        data = self.data
        run = np.zeros(1, RUN)
        run["temperature"] = data.requests / 2
        run["distance_weight"] = 1 / (data.length.max() or 1.0)
        run["time_weight"] = 1 / (np.ptp(data.nodes["earliest"]) or 1.0)
        run["removal"] = run["insertion"] = NO_OPERATOR
        return Memory(
            run=run,
            moves=new_operators(len(MOVES)),
            removals=new_operators(len(REMOVALS)),
            insertions=new_operators(len(INSERTIONS)),
            archive=new_archive(data, self.parameters.elite),
            zero_splits=np.zeros((2, data.requests + 1), np.int64),
            vehicle_keys=np.zeros(data.vehicles),
            is_reassigned=np.zeros(data.requests, np.bool_),
        )


class Eils(IndependentRuns):
    """Eils is the search `eils`, with one independent run for each worker."""

    worker_class = _EilsWorker
