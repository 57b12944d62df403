"""Greedy and regret insertion of all pending requests, from a table of offers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from darpmip.heuristics.jit.decorators import Records, kernel, signed
from darpmip.heuristics.lns.state import State, shortfall
from darpmip.heuristics.published.searcher import Searcher, settle
from darpmip.heuristics.routing.insertion import NOWHERE, draft_insertion, scan
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.tables.data import Data


def regret_insertion(price: Callable[..., None], insert: Callable[..., bool]) -> Callable[..., Any]:
    """A kernel `(searcher, regret)`; a regret of 1 is greedy insertion.

    `price(searcher, vehicle)` makes that vehicle's offers for all requests still unserved, and
    `insert(searcher, request, vehicle)` takes one up.
    """

    @kernel
    def insert_all(s: Searcher, regret: int) -> None:
        for vehicle in range(s.data.vehicles):
            price(s, vehicle)
        while True:
            request, vehicle = _most_urgent(s.data, s.routes, s.state, s.stops, s.offers, regret)
            if request == NOWHERE:
                return
            if insert(s, request, vehicle):
                price(s, vehicle)
            else:
                s.offers[request, vehicle].cost = np.inf

    return insert_all


@kernel
def _most_urgent(
    data: Data, routes: Routes, state: State, stops: Records, offers: Records, regret: int
) -> tuple[int, int]:
    """By the fewest offers below `regret`, then the largest regret, then the least cost."""
    best, chosen, chosen_vehicle = (np.inf, np.inf, np.inf), NOWHERE, NOWHERE
    needed, costs = shortfall(routes, state) > 0, routes.times
    regret = min(regret, data.vehicles, len(costs) - 1)
    for index in range(state.counters[0].pending):
        request, count, cheapest = state.pending[index], 0, NOWHERE
        if stops[request].vehicle != NOWHERE:
            continue
        for vehicle in range(data.vehicles):
            cost, at = offers[request, vehicle].cost, count
            if cost < np.inf:
                while at and costs[at - 1] > cost:
                    costs[at], at = costs[at - 1], at - 1
                costs[at], count = cost, min(count + 1, regret)
                cheapest = vehicle if at == 0 else cheapest
        if count and (needed or costs[0] < data.nodes[request].prize):
            loss = 0.0
            for at in range(1, count):
                loss += costs[at] - costs[0]
            urgency = (float(count), -loss, costs[0] - data.nodes[request].prize)
            if urgency < best:
                best, chosen, chosen_vehicle = urgency, request, cheapest
    return chosen, chosen_vehicle


@kernel
def make_offer(
    data: Data, routes: Routes, state: State, offers: Records, request: int, vehicle: int
) -> float:
    """The cheapest feasible insertion into one route, by the test that `lns` uses."""
    offer = offers[request, vehicle]
    offer.cost, offer.pickup, offer.dropoff = scan(
        data, routes, request, vehicle, np.inf, True, 0.0, state.rng
    )
    return offer.cost


@kernel
def take_offer(
    data: Data, routes: Routes, stops: Records, offers: Records, request: int, vehicle: int
) -> bool:
    offer = offers[request, vehicle]
    pickup, dropoff = signed(offer.pickup), signed(offer.dropoff)
    if (
        offer.cost == np.inf
        or draft_insertion(data, routes, request, vehicle, pickup, dropoff) == np.inf
    ):
        return False
    settle(data, routes, stops, vehicle, request)
    return True
