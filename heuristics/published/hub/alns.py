"""The kernels of `hub-alns`: an ALNS with tabu search for the dial-a-ride problem with transfer.

It follows sections 6.5 to 6.9 of "Hybrid heuristics for the dial-a-ride problem with transfer"
(Statistics, Optimization and Information Computing 10, 2022).

A *trip* is a vehicle's round from the hub back to it. `schedule` times all trips together, and
returns a negative number if they have no common schedule.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.hub.loop import repair
from darpmip.heuristics.hub.scheduling import Hub, locate, schedule
from darpmip.heuristics.jit.decorators import Records, entry_point, inlined, kernel, record, signed
from darpmip.heuristics.jit.randomness import below, scramble, uniform
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_solution
from darpmip.heuristics.lns.state import State, accept, add_pending, begin_iteration, penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.hub.sa import (
    INTRA_ROAD_PERMUTATION,
    MOVE_COUNT,
    SHUFFLE_PERMUTATION,
    apply_move,
)
from darpmip.heuristics.published.roulette import choose_operator, new_operators, record_call
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import Routes, rollback, row_of, size_of
from darpmip.heuristics.tables.data import Data

# The operators of sections 6.6 and 6.7: their names in `result.operators`, and their indices
REMOVALS = ("shaw removal", "random removal", "worst removal", "inter removal", "shuffle removal")
SHAW_REMOVAL, RANDOM_REMOVAL, WORST_REMOVAL, INTER_REMOVAL, SHUFFLE_REMOVAL = range(len(REMOVALS))
INSERTIONS = ("greedy insertion", "random insertion")
GREEDY_INSERTION, RANDOM_INSERTION = range(len(INSERTIONS))

MAX_TABU_FAILURES = 50  # The tabu search ends after this many failures in a row (section 6.8).

# The paper gives no values for these.
MAX_REMOVED_SHARE = 0.3  # of the requests, but the limit stays between the next two numbers
MIN_REMOVAL_LIMIT = 3
MAX_REMOVAL_LIMIT = 12
REWARD = 0.01  # alpha in equations 18 and 19
MIN_WEIGHT = 0.03
ITERATIONS_BETWEEN_TABU_SEARCHES = 100
TABU_LIST_LENGTH = 256

MIN_IMPROVEMENT = 1e-9

RUN = record(iteration=np.int64, tabu_entries=np.int64)  # Both count from the start of the run.


@passed_by_reference
class Memory(NamedTuple):
    """Memory is what `hub-alns` keeps between iterations."""

    run: Records  # one `RUN` record
    removals: Records  # a `roulette.OPERATOR` for each removal
    insertions: Records  # a `roulette.OPERATOR` for each insertion
    tabu_list: NDArray[np.uint64]  # hashes of solutions; a new one replaces the oldest


def new_memory() -> Memory:
    return Memory(
        run=np.zeros(1, RUN),
        removals=new_operators(len(REMOVALS)),
        insertions=new_operators(len(INSERTIONS)),
        tabu_list=np.zeros(TABU_LIST_LENGTH, np.uint64),
    )


@entry_point
def iterate(
    data: Data,
    routes: Routes,
    state: State,
    hub: Hub,
    memory: Memory,
    pool: Pool,
    tuning: Tuning,
    iterations: int,
    temperature: float,
    scale: float,
) -> None:
    """Run some iterations of Algorithm 4."""
    run = memory.run[0]
    for _ in range(iterations):
        threshold = open_iteration(routes, state, temperature)
        current_cost = penalised_cost(routes, state)
        removal = choose_operator(memory.removals, state.rng)
        insertion = choose_operator(memory.insertions, state.rng)
        schedule(data, routes, hub)

        # Inter and shuffle removal put their stops back themselves, so they are moves of `hub-sa`.
        needs_insertion = removal < INTER_REMOVAL
        if needs_insertion:
            _choose_requests(data, routes, state, hub, removal)
            at_random = insertion == RANDOM_INSERTION
            is_accepted = repair(data, routes, state, hub, tuning, threshold, scale, at_random)
        else:
            move = INTRA_ROAD_PERMUTATION if removal == INTER_REMOVAL else SHUFFLE_PERMUTATION
            is_accepted = (
                apply_move(data, routes, state, hub, move)
                and penalised_cost(routes, state) < threshold
                and schedule(data, routes, hub) >= 0
            )

        success = is_accepted and penalised_cost(routes, state) < current_cost - MIN_IMPROVEMENT
        _adapt_weights(memory.removals, removal, success)
        if needs_insertion:
            _adapt_weights(memory.insertions, insertion, success)
        close_iteration(data, routes, state, pool, tuning, is_accepted, scale)
        run.iteration += 1
        if run.iteration % ITERATIONS_BETWEEN_TABU_SEARCHES == 0:
            _tabu_search(data, routes, state, hub, memory)
    pool_solution(data, routes, state, pool)


@inlined
def _adapt_weights(operators: Records, index: int, success: bool) -> None:
    """Count a call. A successful operator takes weight from the others (equations 18 and 19)."""
    record_call(operators, index, 0.0, success)
    if not success:
        return
    for other in range(len(operators)):
        if other != index:
            amount = min(REWARD / (len(operators) - 1), operators[other].weight - MIN_WEIGHT)
            operators[other].weight -= amount
            operators[index].weight += amount


@kernel
def _choose_requests(data: Data, routes: Routes, state: State, hub: Hub, removal: int) -> None:
    """Choose requests by Shaw, random or worst removal, and add some of the unserved ones.

    The chosen requests become pending, and `repair` removes and inserts them.
    """
    counters = state.counters[0]
    scores = state.sort_keys  # The lowest are chosen, and an infinite one never is.
    seed_request = state.requests[below(state.rng, counters.requests)]
    for request in range(data.requests):
        if hub.positions[request].trip == NOWHERE:
            scores[request] = np.inf
        elif removal == SHAW_REMOVAL:
            scores[request] = _relatedness(data, hub, seed_request, request)
        elif removal == WORST_REMOVAL:
            scores[request] = -_saving(data, routes, hub, request)
            scores[request] -= _saving(data, routes, hub, request + data.requests)
        else:
            scores[request] = uniform(state.rng)

    limit = min(MAX_REMOVAL_LIMIT, max(MIN_REMOVAL_LIMIT, int(MAX_REMOVED_SHARE * data.requests)))
    for _ in range(1 + below(state.rng, limit)):
        lowest = 0
        for request in range(data.requests):
            if scores[request] < scores[lowest]:
                lowest = request
        if scores[lowest] < np.inf:
            add_pending(data, state, lowest)
            scores[lowest] = np.inf
    for index in range(min(counters.unserved, limit)):
        add_pending(data, state, state.unserved[index])


@inlined
def _relatedness(data: Data, hub: Hub, one: int, other: int) -> float:
    """Return R(i, j) of equation 16 for two requests. A lower value means more alike.

    Travel time stands for distance, and both weights are 1.
    """
    times = hub.earliest
    dropoff, other_dropoff = one + data.requests, other + data.requests
    travel = data.time[one, other] + data.time[dropoff, other_dropoff]
    return travel + abs(times[one] - times[other]) + abs(times[dropoff] - times[other_dropoff])


@inlined
def _saving(data: Data, routes: Routes, hub: Hub, stop: int) -> float:
    """Return the cost that a stop's trip would save without it."""
    trip, position = hub.positions[stop].trip, hub.positions[stop].position
    visits = routes.visits[row_of(routes, trip)]
    direct = data.length[visits[position - 1].node, visits[position + 1].node]
    detour = visits[position - 1].length + visits[position].length - direct
    return routes.fleet[trip].length_cost * detour


@kernel
def _tabu_search(data: Data, routes: Routes, state: State, hub: Hub, memory: Memory) -> None:
    """Accept random neighbours that are better and not tabu, until too many fail (section 6.8)."""
    run = memory.run[0]
    totals = routes.totals[0]
    failures = 0
    while failures < MAX_TABU_FAILURES:
        begin_iteration(state)
        locate(data, routes, hub)
        failures += 1
        if (
            apply_move(data, routes, state, hub, below(state.rng, MOVE_COUNT))
            and totals.cost < totals.committed_cost - MIN_IMPROVEMENT
            and schedule(data, routes, hub) >= 0
        ):
            solution_hash = _hash_solution(data, routes)
            is_tabu = False
            for entry in memory.tabu_list:
                is_tabu |= entry == solution_hash
            if not is_tabu:
                memory.tabu_list[run.tabu_entries % TABU_LIST_LENGTH] = solution_hash
                run.tabu_entries += 1
                accept(data, routes, state)
                failures = 0
        rollback(routes)  # This does nothing after `accept`.


@inlined
def _hash_solution(data: Data, routes: Routes) -> np.uint64:
    """Return a hash of the solution's set of arcs."""
    total = np.uint64(0)
    for trip in range(data.vehicles):
        visits = routes.visits[row_of(routes, trip)]
        for position in range(size_of(routes, trip) - 1):
            origin, destination = signed(visits[position].node), signed(visits[position + 1].node)
            total += scramble(np.uint64(origin * len(data.nodes) + destination))
    return total
