"""The acceptance rule of simulated annealing, and the steps that begin and end each iteration.

A solution may leave required requests unserved, at a penalty that adapts as the search goes on.
`scale` is the mean cost of serving a request, the unit in which the `Tuning` is given.
"""

import math

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.jit.randomness import uniform
from darpmip.heuristics.lns.state import State, accept, begin_iteration, penalised_cost, shortfall
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.pool import Pool, add_to_pool
from darpmip.heuristics.routing.routes import Routes, rollback
from darpmip.heuristics.tables.data import Data

PENALTY_STEP = 1e-3  # about the largest relative change of the penalty in one iteration
MAX_PENALTY = 1e6  # in units of `scale`


@inlined
def open_iteration(routes: Routes, state: State, temperature: float) -> float:
    """Begin an iteration, and return the penalised cost below which its result will be accepted.

    The threshold is drawn before the change is made, so that a hopeless repair can stop early.
    """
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
    """Commit or roll back the iteration's changes, and adapt the penalty.

    The changed routes enter the pool if the solution is accepted and is close to the best one.
    """
    counters = state.counters[0]
    if accepted:
        cost = _cost_for_pool(routes, state)
        if cost < counters.best_cost + tuning.pool_margin * scale:
            solution_cost = cost + counters.cost_elsewhere
            for index in range(routes.totals[0].changed):
                add_to_pool(pool, data, routes, routes.changed[index], solution_cost)
        accept(data, routes, state)
    else:
        rollback(routes)

    # The penalty converges to where the solution is complete for `complete_share` of the time.
    # That lets the search pass through incomplete solutions from one tight solution to another.
    incomplete = shortfall(routes, state) > 0
    penalty = counters.penalty * (1 + PENALTY_STEP * (incomplete - 1 + tuning.complete_share))
    unit = (scale + counters.max_outsourcing_cost) / counters.min_weight
    counters.penalty = min(max(penalty, tuning.min_penalty * unit), MAX_PENALTY * unit)


@inlined
def pool_solution(data: Data, routes: Routes, state: State, pool: Pool) -> None:
    """Add every route to the pool, so that unchanged routes are credited with this solution too."""
    counters = state.counters[0]
    solution_cost = _cost_for_pool(routes, state) + counters.cost_elsewhere
    for index in range(counters.vehicles):
        add_to_pool(pool, data, routes, state.vehicles[index], solution_cost)


@inlined
def _cost_for_pool(routes: Routes, state: State) -> float:
    """Return the cost by which the pool ranks the current solution.

    Each unserved request is charged its penalty and a fixed cost, as it may need its own vehicle.
    """
    totals = routes.totals[0]
    counters = state.counters[0]
    charge = counters.penalty + counters.max_fixed_cost / counters.min_weight
    return totals.cost + totals.fixed + charge * shortfall(routes, state)
