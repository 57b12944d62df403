"""Simulated annealing's rule for accepting a change, and the bookkeeping around it."""

import math

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.lns.state import State, accept, begin_iteration, penalised_cost, shortfall
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.pool import Pool, add_to_pool
from darpmip.heuristics.routing.routes import Routes, rollback
from darpmip.heuristics.tables.data import Data

PENALTY_STEP = 1e-3
MAX_PENALTY = 1e6


@inlined
def open_iteration(routes: Routes, state: State, temperature: float) -> float:
    """The cost below which the change will be accepted. Drawn first, so that it can give up."""
    begin_iteration(state)
    return penalised_cost(routes, state) - temperature * math.log(1 - uniform(state.rng))


@inlined
def close_iteration(
    data: Data,
    routes: Routes,
    state: State,
    pool: Pool,
    tuning: Tuning,
    accepted: bool,
    scale: float,
) -> None:
    counters = state.counters[0]
    if accepted:
        cost = _merit(routes, state)
        if cost < counters.best_cost + tuning.pool_margin * scale:
            for index in range(routes.totals[0].changed):
                add_to_pool(
                    pool, data, routes, routes.changed[index], cost + counters.cost_elsewhere
                )
        accept(data, routes, state)
    else:
        rollback(routes)

    # The penalty settles where the plan is complete for the wanted share of the time, which lets
    # the search cross from one tight plan to another through incomplete ones.
    incomplete = shortfall(routes, state) > 0
    penalty = counters.penalty * (1 + PENALTY_STEP * (incomplete - 1 + tuning.complete_share))
    unit = scale / counters.min_weight
    counters.penalty = min(max(penalty, tuning.least_penalty * unit), MAX_PENALTY * unit)


@inlined
def pool_plan(data: Data, routes: Routes, state: State, pool: Pool) -> None:
    """Offer every route of the plan, so that unchanged ones share in its merit."""
    counters = state.counters[0]
    merit = _merit(routes, state) + counters.cost_elsewhere
    for index in range(counters.vehicles):
        add_to_pool(pool, data, routes, state.vehicles[index], merit)


@inlined
def _merit(routes: Routes, state: State) -> float:
    """An unserved request may need a vehicle of its own."""
    totals, counters = routes.totals[0], state.counters[0]
    missing = (counters.penalty + counters.max_fixed_cost / counters.min_weight) * shortfall(
        routes, state
    )
    return totals.cost + totals.fixed + missing
