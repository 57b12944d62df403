"""The compiled loop of the search."""

import math

from darpmip.heuristics.compiling import entry_point, inlined
from darpmip.heuristics.data import Data
from darpmip.heuristics.lns.repair import repair
from darpmip.heuristics.lns.ruin import add_unserved, choose_centre, remove_strings
from darpmip.heuristics.lns.state import (
    State,
    accept,
    begin_iteration,
    penalised_cost,
    request_of,
    shortfall,
)
from darpmip.heuristics.lns.tails import cross_routes, swap_tails
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.pool import Pool, offer
from darpmip.heuristics.randomness import below, uniform
from darpmip.heuristics.routes import Routes, rollback

PENALTY_STEP = 1e-3
MOST_PENALTY = 1e6


@entry_point
def anneal(
    data: Data,
    routes: Routes,
    state: State,
    pool: Pool,
    tuning: Tuning,
    iterations: int,
    temperature: float,
    scale: float,
) -> None:
    """Ruin and repair the plan `iterations` times. `scale` is the mean cost of a request."""
    counters = state.counters[0]
    for _ in range(iterations):
        # Drawn first, so that the repair knows when to give up.
        allowance = -temperature * scale * math.log(1 - uniform(state.rng))
        limit = penalised_cost(routes, state) + allowance
        begin_iteration(state)
        if _ruin(data, routes, state, tuning, scale) and repair(
            data, routes, state, tuning, limit, scale
        ):
            cost = penalised_cost(routes, state)
            if cost < counters.best_cost + tuning.pool_margin * scale:
                for index in range(routes.ledger[0].changed):
                    offer(pool, data, routes, routes.changed[index], cost + counters.cost_elsewhere)
            accept(data, routes, state)
        else:
            rollback(routes)

        # The penalty settles where the plan is complete for the wanted share of the time, which
        # lets the search cross from one tight plan to another through incomplete ones.
        incomplete = shortfall(routes, state) > 0
        penalty = counters.penalty * (1 + PENALTY_STEP * (incomplete - 1 + tuning.complete_share))
        counters.penalty = min(max(penalty, tuning.least_penalty * scale), MOST_PENALTY * scale)

    merit = penalised_cost(routes, state) + counters.cost_elsewhere
    for index in range(counters.vehicles):
        offer(pool, data, routes, state.vehicles[index], merit)


@inlined
def _ruin(data: Data, routes: Routes, state: State, tuning: Tuning, scale: float) -> bool:
    counters, rng = state.counters[0], state.rng
    centre = choose_centre(data, state, tuning)
    if counters.unserved:
        add_unserved(data, state, tuning, centre)
    served = state.vehicle_of[request_of(data, centre)] >= 0
    if served and uniform(rng) < tuning.cross:
        return cross_routes(data, routes, state, tuning, centre)
    if not remove_strings(data, routes, state, tuning, centre):
        return False
    ruined = routes.ledger[0].changed
    if not ruined or uniform(rng) >= tuning.tail_swap:
        return True
    # A lone route gets a random partner. That is how idle vehicles take over whole tails.
    one, other = routes.changed[0], state.vehicles[below(rng, counters.vehicles)]
    if ruined > 1:
        other = routes.changed[1 + below(rng, ruined - 1)]
    return one == other or swap_tails(data, routes, state, one, other, scale)
