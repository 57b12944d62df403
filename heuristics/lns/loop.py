"""The compiled loop of the search: ruin, repair, and accept or reject."""

from darpmip.heuristics.jit.decorators import entry_point, inlined
from darpmip.heuristics.jit.randomness import below, uniform
from darpmip.heuristics.links.insertion import settle_links
from darpmip.heuristics.lns.acceptance import close_iteration, open_iteration, pool_solution
from darpmip.heuristics.lns.repair import repair
from darpmip.heuristics.lns.ruin import add_unserved, choose_centre, remove_strings
from darpmip.heuristics.lns.state import State, request_of
from darpmip.heuristics.lns.tails import cross_routes, swap_tails
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.routing.pool import Pool
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.rules.walks import defer_ends_at_random, ends_are_allowed
from darpmip.heuristics.tables.data import Data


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
    """Ruin and repair the solution `iterations` times, at a constant temperature.

    `scale` is the mean cost of serving a request, and is the unit of `temperature`.
    """
    for _ in range(iterations):
        limit = open_iteration(routes, state, temperature * scale)
        defer_ends_at_random(data.rules, routes, state.rng)
        accepted = _ruin(data, routes, state, tuning, scale) and repair(
            data, routes, state, tuning, limit, scale
        )
        accepted &= ends_are_allowed(data.rules, routes)
        settle_links(data.rules, data, state, accepted)
        close_iteration(data, routes, state, pool, tuning, accepted, scale)
    pool_solution(data, routes, state, pool)


@inlined
def _ruin(data: Data, routes: Routes, state: State, tuning: Tuning, scale: float) -> bool:
    """Remove requests around a random stop, and make them and a few unserved ones pending.

    Return False if the ruin failed and the routes must be rolled back.
    """
    counters = state.counters[0]
    rng = state.rng
    centre = choose_centre(data, state, tuning)
    if counters.unserved:
        add_unserved(data, state, tuning, centre)
    served = state.vehicle_of[request_of(data, centre)] >= 0
    if served and uniform(rng) < tuning.cross:
        return cross_routes(data, routes, state, tuning, centre)
    if not remove_strings(data, routes, state, tuning, centre):
        return False
    ruined = routes.totals[0].changed
    if not ruined or uniform(rng) >= tuning.tail_swap:
        return True
    # If only one route was ruined, the other is random. Idle vehicles can so take over whole tails.
    one = routes.changed[0]
    other = state.vehicles[below(rng, counters.vehicles)]
    if ruined > 1:
        other = routes.changed[1 + below(rng, ruined - 1)]
    return one == other or swap_tails(data, routes, state, one, other, scale)
