"""From a pool of routes to plans, by one call of the covering model."""

from collections import Counter
from collections.abc import Callable

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.solver_process import Job
from darpmip.methods.solver_work import find_covers
from darpmip.models.cover.terms import CoverEffort, terms_of
from darpmip.network.fragments import Piece, join_pieces, split_into_pieces
from darpmip.network.network import Column, Network, Solution, Tour


def covers(
    fitter: Fitter,
    best: Solution,
    incumbent: list[Column],
    pool: list[Column],
    effort: CoverEffort,
    splice: bool,
    give_up: Callable[[], bool],
) -> list[Solution]:
    """Feasible plans, perhaps incomplete. With `splice`, they may join parts of the routes."""
    if not pool:
        return []
    network = fitter.network
    if splice:
        own, others = split_into_pieces(network, incumbent, pool)
    else:
        own, others = ([Piece(*column) for column in columns] for columns in (incumbent, pool))
    terms = terms_of(network, best.shortfall, pool)
    with Job(find_covers, terms, effort, others, own) as job:
        return [
            fitter.fit(_as_tours(network, join_pieces(cover))) for cover in job.messages(give_up)
        ]


def mean_cost(network: Network, columns: list[Column]) -> float:
    """Of serving one request, without the vehicles' fixed costs."""
    cost = sum(column.cost - network.fixed_cost[column.kind] for column in columns)
    return max(cost / max(sum(len(column.tour) for column in columns) / 2, 1), 0.0)


def _as_tours(network: Network, cover: list[Column]) -> list[Tour]:
    """Give each route a vehicle, and take each repeated request from where it saves most."""
    tours = list(network.tours_with(cover))
    if not network.has_hub:  # a spliced route may serve a request twice, or break off
        tours = [network.complete_requests(tour) for tour in tours]
    visits = Counter(stop for tour in tours for stop in tour)
    for stop in (stop for stop, count in visits.items() if count > 1):
        request = stop % network.requests
        holders = [vehicle for vehicle, tour in enumerate(tours) if stop in tour]
        holders.remove(min(holders, key=lambda k: _detour(network, k, tours[k], request)))
        for vehicle in holders:
            tours[vehicle] = _without(network, tours[vehicle], request)
    return tours


def _without(network: Network, tour: Tour, request: int) -> Tour:
    return tuple(stop for stop in tour if stop % network.requests != request)


def _detour(network: Network, vehicle: int, tour: Tour, request: int) -> float:
    paths = (network.path(vehicle, t) for t in (tour, _without(network, tour, request)))
    longer, shorter = (network.length[path[:-1], path[1:]].sum() for path in paths)
    return float(longer - shorter)
