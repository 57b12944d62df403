"""The kernels of `hub-alns`: the adaptive search of the DARPT paper, with its tabu step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.hub.loop import repair
from darpmip.heuristics.hub.timetable import Hub, locate, schedule
from darpmip.heuristics.jit.decorators import Ints, Records, entry_point, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import below, scramble, uniform
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_plan
from darpmip.heuristics.lns.state import State, accept, add_pending, begin_iteration, penalised_cost
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.hub.sa import SHUFFLE, SWAP_WITHIN, neighbour
from darpmip.heuristics.published.roulette import credit, new_operators, spin
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import Routes, rollback, row_of, size_of
from darpmip.heuristics.tables.data import Data

SHAW, RANDOM, WORST, INTER, SHUFFLE_TRIP = range(5)
GREEDY, AT_RANDOM = range(2)
OPERATORS = (
    *(f"{name} removal" for name in ("shaw", "random", "worst", "inter", "shuffle")),
    "greedy insertion",
    "random insertion",
)

# The paper gives none of these, except the tabu step's patience.
MAX_REMOVED_SHARE, MAX_REMOVED = 0.3, 12
REWARD, MIN_WEIGHT = 0.01, 0.03
TABU_EVERY, TABU_PATIENCE, TABU_LENGTH = 100, 50, 256


class Memory(NamedTuple):
    removals: Records
    repairs: Records
    tabu: NDArray[np.uint64]  # fingerprints of plans
    counts: Ints  # of iterations, and of plans made tabu


def new_memory() -> Memory:
    return Memory(
        new_operators(5), new_operators(2), np.zeros(TABU_LENGTH, np.uint64), np.zeros(2, np.int64)
    )


@entry_point
def anneal(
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
    """Algorithm 4."""
    rng = state.rng
    for _ in range(iterations):
        limit, before = open_iteration(routes, state, temperature), penalised_cost(routes, state)
        removal, insertion = (
            spin(memory.removals, rng),
            spin(memory.repairs, rng),
        )
        schedule(data, routes, hub)
        if removal >= INTER:  # these two bring their own repair
            accepted = (
                neighbour(data, routes, state, hub, SWAP_WITHIN if removal == INTER else SHUFFLE)
                and penalised_cost(routes, state) < limit
                and schedule(data, routes, hub) >= 0
            )
        else:
            _choose_requests(data, routes, state, hub, removal)
            accepted = repair(
                data, routes, state, hub, tuning, limit, scale, insertion == AT_RANDOM
            )
        success = accepted and penalised_cost(routes, state) < before - 1e-9
        _reward(memory.removals, removal, success)
        if removal < INTER:
            _reward(memory.repairs, insertion, success)
        close_iteration(data, routes, state, pool, tuning, accepted, scale)
        memory.counts[0] += 1
        if memory.counts[0] % TABU_EVERY == 0:
            _tabu_step(data, routes, state, hub, memory)
    pool_plan(data, routes, state, pool)


@inlined
def _reward(operators: Records, index: int, success: bool) -> None:
    """Equations 18 and 19: the winner gains what the others lose."""
    credit(operators, index, 0.0, success)
    for other in range(len(operators) if success else 0):
        if other != index:
            loss = min(REWARD / (len(operators) - 1), operators[other].weight - MIN_WEIGHT)
            operators[other].weight -= loss
            operators[index].weight += loss


@kernel
def _choose_requests(data: Data, routes: Routes, state: State, hub: Hub, removal: int) -> None:
    """Make pending a random request, those that score lowest after it, and the unserved."""
    counters, rng, scores = state.counters[0], state.rng, state.sort_keys
    first = state.requests[below(rng, counters.requests)]
    for request in range(data.requests):
        if hub.places[request].trip == NOWHERE:
            scores[request] = np.inf
        elif removal == SHAW:
            scores[request] = _unrelatedness(data, hub, first, request)
        elif removal == WORST:
            scores[request] = -_saving(data, routes, hub, request)
            scores[request] -= _saving(data, routes, hub, request + data.requests)
        else:
            scores[request] = uniform(rng)
    most = min(MAX_REMOVED, max(3, int(MAX_REMOVED_SHARE * data.requests)))
    for _ in range(1 + below(rng, most)):
        lowest = 0
        for request in range(data.requests):
            if scores[request] < scores[lowest]:
                lowest = request
        if scores[lowest] < np.inf:
            add_pending(data, state, lowest)
            scores[lowest] = np.inf
    for index in range(min(counters.unserved, most)):
        add_pending(data, state, state.unserved[index])


@inlined
def _unrelatedness(data: Data, hub: Hub, one: int, other: int) -> float:
    """Equation 16, with equal weights on travel time and on the times of the visits."""
    n, times = data.requests, hub.earliest
    apart = data.time[one, other] + data.time[one + n, other + n]
    return apart + abs(times[one] - times[other]) + abs(times[one + n] - times[other + n])


@inlined
def _saving(data: Data, routes: Routes, hub: Hub, stop: int) -> float:
    visits, at = routes.visits[row_of(routes, hub.places[stop].trip)], hub.places[stop].position
    shortcut = data.length[visits[at - 1].node, visits[at + 1].node]
    return visits[at - 1].length + visits[at].length - shortcut


@kernel
def _tabu_step(data: Data, routes: Routes, state: State, hub: Hub, memory: Memory) -> None:
    """Section 6.8: take improving neighbours that are not tabu, until 50 in a row fail."""
    failures = 0
    while failures < TABU_PATIENCE:
        begin_iteration(state)
        locate(data, routes, hub)
        failures += 1
        totals = routes.totals[0]
        if neighbour(data, routes, state, hub, below(state.rng, 4)) and (
            totals.cost < totals.committed_cost - 1e-9 and schedule(data, routes, hub) >= 0
        ):
            fingerprint, tabu = _fingerprint(data, routes), False
            for known in memory.tabu:
                tabu |= known == fingerprint
            if not tabu:
                memory.tabu[memory.counts[1] % TABU_LENGTH] = fingerprint
                memory.counts[1] += 1
                accept(data, routes, state)
                failures = 0
        rollback(routes)


@inlined
def _fingerprint(data: Data, routes: Routes) -> np.uint64:
    fingerprint = np.uint64(0)
    for trip in range(data.vehicles):
        visits = routes.visits[row_of(routes, trip)]
        for at in range(size_of(routes, trip) - 1):
            arc = signed(visits[at].node) * len(data.nodes) + signed(visits[at + 1].node)
            fingerprint += scramble(np.uint64(arc))
    return fingerprint
