"""Section 4.6: the seven ways to move the chosen requests, under either evaluation."""

import math

import numpy as np

from darpmip.heuristics.jit.decorators import kernel, signed
from darpmip.heuristics.jit.randomness import shuffle
from darpmip.heuristics.lns.state import shortfall
from darpmip.heuristics.published.parallel import make_offer, regret_insertion, take_offer
from darpmip.heuristics.published.searcher import Searcher, draft_without, settle, take_out
from darpmip.heuristics.published.soft import judge, judge_with, row_value
from darpmip.heuristics.published.soft_insertion import best_positions
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.routes import row_of

PERTURBATIONS = (
    "one by one",
    "balanced one by one",
    "diversifying one by one",
    "tabu one by one",
    "local all at once",
    "global all at once",
    "regret-3 all at once",
)
ONE_BY_ONE, BALANCED, DIVERSIFYING, TABU, LOCAL, GLOBAL, REGRET = range(7)


@kernel
def perturb(s: Searcher, rule: int) -> None:
    pending, count = s.state.pending, s.state.counters[0].pending
    shuffle(s.state.rng, pending, count)
    for index in range(count if rule >= LOCAL else 0):
        _remove(s, pending[index])
    if rule >= GLOBAL:
        _insert_all(s, 3 if rule == REGRET else 1)
        return
    for index in range(count):
        request = pending[index]
        _remove(s, request)
        if s.stops[request].vehicle == NOWHERE:
            _reinsert(s, request, rule)


@kernel
def _reinsert(s: Searcher, request: int, rule: int) -> None:
    data, routes, home = s.data, s.routes, s.state.vehicle_of[request]
    worth = np.inf if shortfall(routes, s.state) else data.nodes[request].prize
    best, chosen = np.inf, NOWHERE
    for vehicle in range(data.vehicles):
        if rule == LOCAL and home != NOWHERE and vehicle != home:
            continue
        cost, row = _offer(s, request, vehicle), routes.rows[row_of(routes, vehicle)]
        if cost >= worth:
            continue
        known, net = s.memory.pairs[request, vehicle], row.cost - row.prize + cost
        if rule == BALANCED:
            cost += row.cost
        elif rule == DIVERSIFYING:
            frequency = known.recent / s.parameters.segment
            size = math.sqrt(data.requests * data.vehicles)
            cost += s.parameters.diversification * row.cost * size * frequency
        elif rule == TABU and vehicle == home and net >= known.best - 1e-9:
            continue
        if cost < best:
            best, chosen = cost, vehicle
    if (
        chosen == NOWHERE
        and rule == TABU
        and home != NOWHERE
        and s.offers[request, home].cost < worth
    ):
        chosen = home
    if chosen != NOWHERE:
        _insert(s, request, chosen)


@kernel
def _remove(s: Searcher, request: int) -> None:
    vehicle = s.stops[request].vehicle
    if not s.parameters.penalised:
        take_out(s.data, s.routes, s.state, s.stops, request)
    elif vehicle != NOWHERE:
        size = draft_without(s.data, s.routes, vehicle, request)
        judge(s.data, s.routes, s.memory.soft, vehicle, size)
        settle(s.data, s.routes, s.stops, vehicle, request)


@kernel
def _offer(s: Searcher, request: int, vehicle: int) -> float:
    if not s.parameters.penalised:
        return make_offer(s.data, s.routes, s.state, s.offers, request, vehicle)
    offer, soft = s.offers[request, vehicle], s.memory.soft
    value, offer.pickup, offer.dropoff = best_positions(s.data, s.routes, soft, vehicle, request)
    offer.cost = value - row_value(s.routes, soft, row_of(s.routes, vehicle))
    return offer.cost


@kernel
def _insert(s: Searcher, request: int, vehicle: int) -> bool:
    offer, known = s.offers[request, vehicle], s.memory.pairs[request, vehicle]
    row = s.routes.rows[row_of(s.routes, vehicle)]
    known.best, known.recent = min(known.best, row.cost - row.prize + offer.cost), known.recent + 1
    if not s.parameters.penalised:
        return take_offer(s.data, s.routes, s.stops, s.offers, request, vehicle)
    i, j = signed(offer.pickup), signed(offer.dropoff)
    judge_with(
        s.data, s.routes, s.memory.soft, vehicle, request, i, request + s.data.requests, j, np.inf
    )
    settle(s.data, s.routes, s.stops, vehicle, request)
    return True


@kernel
def _price(s: Searcher, vehicle: int) -> None:
    for index in range(s.state.counters[0].pending):
        if s.stops[s.state.pending[index]].vehicle == NOWHERE:
            _offer(s, s.state.pending[index], vehicle)


_insert_all = regret_insertion(_price, _insert)
