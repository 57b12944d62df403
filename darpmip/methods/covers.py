"""From a pool of routes to plans, by one call of the covering model."""

from collections import Counter
from collections.abc import Callable

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.solver_process import Job
from darpmip.models.cover_terms import CoverTerms, Effort
from darpmip.problem.fragments import Piece, cut_up, joined
from darpmip.problem.network import Column, Network, Solution, Tour


def covers(
    fitter: Fitter,
    best: Solution,
    incumbent: list[Column],
    pool: list[Column],
    effort: Effort,
    splice: bool,
    give_up: Callable[[], bool],
) -> list[Solution]:
    """Feasible plans, perhaps incomplete. With `splice`, they may join parts of the routes."""
    if not pool:
        return []
    network = fitter.network
    if splice:
        own, others = cut_up(network, incumbent, pool)
    else:
        own, others = ([Piece(*column) for column in columns] for columns in (incumbent, pool))
    terms = _terms(network, best, pool)
    with Job("darpmip.models.recombining:recombine", terms, effort, others, own) as job:
        return [fitter.fit(_as_tours(network, joined(cover))) for cover in job.messages(give_up)]


def _terms(network: Network, best: Solution, pool: list[Column]) -> CoverTerms:
    return CoverTerms(
        prizes=network.prize.tolist(),
        fleet={kind: len(vehicles) for kind, vehicles in network.fleet.items()},
        idle_cost={kind: network.idle_cost(kind) for kind in network.fleet},
        weights=network.weight.tolist(),
        bookings=network.booking.tolist(),
        required=network.required,
        shortfall=best.shortfall,
        penalty=1 + network.vehicles * max(column.cost for column in pool),
        allow_repeats=network.metric,
        hub=network.instance if network.has_hub else None,
    )


def _as_tours(network: Network, cover: list[Column]) -> list[Tour]:
    """Give each route a vehicle, and take each repeated request from where it saves most."""
    tours = [_whole_rides(network, tour) for tour in network.tours_with(cover)]
    visits = Counter(stop for tour in tours for stop in tour)
    for stop in (stop for stop, count in visits.items() if count > 1):
        request = stop % network.requests
        holders = [vehicle for vehicle, tour in enumerate(tours) if stop in tour]
        holders.remove(min(holders, key=lambda k: _detour(network, k, tours[k], request)))
        for vehicle in holders:
            tours[vehicle] = _without(network, tours[vehicle], request)
    return tours


def _whole_rides(network: Network, tour: Tour) -> Tour:
    """A spliced route may serve a request twice, or break off."""
    if network.has_hub:
        return tour
    stops, n = dict.fromkeys(tour), network.requests
    return tuple(stop for stop in stops if (stop + n) % (2 * n) in stops)


def _without(network: Network, tour: Tour, request: int) -> Tour:
    return tuple(stop for stop in tour if stop % network.requests != request)


def _detour(network: Network, vehicle: int, tour: Tour, request: int) -> float:
    paths = (network.path(vehicle, t) for t in (tour, _without(network, tour, request)))
    longer, shorter = (network.length[path[:-1], path[1:]].sum() for path in paths)
    return float(longer - shorter)
