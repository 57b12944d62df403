"""Keeps a replanned day stable, by undoing the changes of the search that gained nothing.

Every change means a new sheet for a driver and perhaps a telephone call, so of equally good
solutions the one that is most like the old plan is preferred. A change that has a price must also
save more than that.
"""

from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from darpmip.heuristics.fitting import Fitter
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tours
from darpmip.office.day.change_price import ChangePrice
from darpmip.office.day.remaining_problem import RemainingProblem

RELATIVE_COST_TOLERANCE = 1e-9


def undo_needless_changes(
    problem: RemainingProblem, fitter: Fitter, price: ChangePrice, *, initial: Tours, best: Tours
) -> Tours:
    """Return tours as like `initial` as can be, and as good as `best` once changes are priced.

    `initial` is where the search began: the old tours, with new requests inserted.
    """
    incumbent = fitter.fit(best)
    reassigned = fitter.fit(_reassign_to_old_vehicles(problem, best))
    if not incumbent.beats(reassigned):
        best = reassigned.tours

    initial_values = _tour_values(fitter, initial)
    best_values = _tour_values(fitter, best)
    tours = list(best)
    for group in _independent_groups(fitter.network, initial, best):
        initial_weight, initial_cost = initial_values[group].sum(axis=0)
        best_weight, best_cost = best_values[group].sum(axis=0)
        initial_cost += sum(price.of_tour(vehicle, initial[vehicle]) for vehicle in group)
        best_cost += sum(price.of_tour(vehicle, best[vehicle]) for vehicle in group)
        tolerance = RELATIVE_COST_TOLERANCE * (1 + abs(best_cost))
        if (-initial_weight, initial_cost) <= (-best_weight, best_cost + tolerance):
            for vehicle in group:
                tours[vehicle] = initial[vehicle]
    stable = tuple(tours)
    return stable if fitter.fit(stable).tours == stable else best


def _reassign_to_old_vehicles(problem: RemainingProblem, tours: Tours) -> Tours:
    """Swap tours among interchangeable vehicles, so that most stops stay with their old vehicle.

    This is a linear assignment problem for each vehicle type.
    """
    reassigned = list(tours)
    for vehicles in problem.base_network.fleet.values():
        if len(vehicles) < 2:
            continue
        shared_stops = []
        for vehicle in vehicles:
            old_stops = set(problem.old_tours[vehicle])
            shared_stops.append([len(old_stops.intersection(tours[other])) for other in vehicles])
        # A tour stays where it is in a tie. All these bonuses together are less than one stop.
        bonus = np.eye(len(vehicles)) / (1 + len(vehicles))
        rows, columns = linear_sum_assignment(np.array(shared_stops) + bonus, maximize=True)
        for row, column in zip(rows, columns, strict=True):
            reassigned[vehicles[row]] = tours[vehicles[column]]
    return tuple(reassigned)


def _tour_values(fitter: Fitter, tours: Tours) -> Floats:
    """Return a row for each vehicle: the weight that it serves, and its cost less its prizes."""
    network = fitter.network
    # Where no request has to be served, one of weight 1 is optional and counts only by its prize.
    required_weight = (network.weight - (network.min_served == 0)).clip(0)
    values = np.zeros((len(tours), 2))
    fitter.fit(tours)
    # A column names a vehicle type, but in the remaining problem each vehicle is its own type.
    for vehicle, tour, cost in fitter.columns():
        requests = [stop for stop in tour if stop < network.requests]
        values[vehicle] = required_weight[requests].sum(), cost - network.prize[requests].sum()
    return values


def _independent_groups(network: Network, initial: Tours, best: Tours) -> Iterator[list[int]]:
    """Yield the groups of changed vehicles that exchange bookings only among themselves.

    The changes of one such group can be undone without touching any other vehicle.
    """
    graph = nx.Graph()
    for vehicle, (before, after) in enumerate(zip(initial, best, strict=True)):
        if before != after:
            bookings = {network.booking[stop % network.requests] for stop in (*before, *after)}
            graph.add_edges_from((vehicle, ("booking", booking)) for booking in bookings)
    for pair in network.links.pairs:  # These must stay on one vehicle, so they change together.
        graph.add_edge(*(("booking", network.booking[request]) for request in pair))
    for component in nx.connected_components(graph):
        yield sorted(member for member in component if isinstance(member, int))
