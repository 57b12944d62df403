"""Turns a pool of routes into solutions, by one call of the set covering model.

A *cover* is a selection of routes by that model. It may serve a request twice or not at all, so it
becomes a solution only after its repeated requests are removed and its routes are tested again.
"""

from collections import Counter
from collections.abc import Callable

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.solver_jobs import find_covers
from darpmip.methods.solver_process import Job
from darpmip.models.cover.terms import CoverEffort, cover_terms
from darpmip.network.fragments import Piece, join_pieces, split_into_pieces
from darpmip.network.network import Column, Network, Solution, Tour


def solve_cover(
    fitter: Fitter,
    best: Solution,
    incumbent: list[Column],
    pool: list[Column],
    effort: CoverEffort,
    splice: bool,
    give_up: Callable[[], bool],
) -> list[Solution]:
    """Call the covering model, and return its solutions, which may leave requests unserved.

    Args:
        best: The best solution so far.
        incumbent: The routes of `best`, as columns.
        pool: The other routes that the model may select.
        splice: Whether the model may also join fragments of different routes.
        give_up: Tells when to stop the model and return what it has found so far.
    """
    if not pool:
        return []
    network = fitter.network
    if splice:
        incumbent_pieces, pool_pieces = split_into_pieces(network, incumbent, pool)
    else:
        incumbent_pieces = [Piece(*column) for column in incumbent]
        pool_pieces = [Piece(*column) for column in pool]
    terms = cover_terms(network, best.shortfall, pool)
    solutions = []
    with Job(find_covers, terms, effort, pool=pool_pieces, incumbent=incumbent_pieces) as job:
        for cover in job.messages(give_up):
            tours = _tours_of_cover(network, join_pieces(cover))
            solutions.append(fitter.fit(tours))
    return solutions


def mean_cost(network: Network, columns: list[Column]) -> float:
    """Return the columns' cost for each request that they serve, without vehicles' fixed costs."""
    cost = sum(column.cost - network.fixed_cost[column.kind] for column in columns)
    served = sum(len(column.tour) for column in columns) / 2
    return max(cost / max(served, 1), 0.0)


def _tours_of_cover(network: Network, cover: list[Column]) -> list[Tour]:
    """Give each route a vehicle, and keep a repeated request only where its detour is shortest."""
    tours = list(network.tours_with(cover))
    if not network.has_hub:
        # A spliced route may serve a request twice, or have only one of a request's stops.
        tours = [network.complete_requests(tour) for tour in tours]
    visits = Counter(stop for tour in tours for stop in tour)
    repeated_stops = [stop for stop, count in visits.items() if count > 1]
    for stop in repeated_stops:
        request = stop % network.requests
        vehicles = [vehicle for vehicle, tour in enumerate(tours) if stop in tour]
        cheapest = min(vehicles, key=lambda k: _detour(network, k, tours[k], request))
        for vehicle in vehicles:
            if vehicle != cheapest:
                tours[vehicle] = _without_request(network, tours[vehicle], request)
    return tours


def _without_request(network: Network, tour: Tour, request: int) -> Tour:
    return tuple(stop for stop in tour if stop % network.requests != request)


def _detour(network: Network, vehicle: int, tour: Tour, request: int) -> float:
    """Return the distance that a tour would save by not serving one of its requests."""
    shorter_tour = _without_request(network, tour, request)
    return _distance(network, vehicle, tour) - _distance(network, vehicle, shorter_tour)


def _distance(network: Network, vehicle: int, tour: Tour) -> float:
    path = network.path(vehicle, tour)
    return float(network.length[path[:-1], path[1:]].sum())
