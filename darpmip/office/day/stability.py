"""Undoes the changes of a search that gained nothing."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from darpmip.heuristics.fitting import Fitter
from darpmip.network.network import Tours
from darpmip.office.day.remaining_problem import Rest

TIE = 1e-9


def steadied(rest: Rest, fitter: Fitter, first: Tours, best: Tours) -> Tours:
    """As good as `best`, and as like the `first` plan, which only added to the old one."""
    wanted = fitter.fit(best)
    if not wanted.beats(kept := fitter.fit(_with_their_old_drivers(rest, best))):
        best = kept.tours
    before, after = _worth(fitter, first), _worth(fitter, best)
    tours = list(best)
    for group in _exchanging(fitter, first, best):
        (weight, cost), (old_weight, old_cost) = (w[group].sum(axis=0) for w in (after, before))
        if (-old_weight, old_cost) <= (-weight, cost + TIE * (1 + abs(cost))):
            for vehicle in group:
                tours[vehicle] = first[vehicle]
    steady = fitter.fit(tours)
    return best if wanted.beats(steady) else steady.tours


def _with_their_old_drivers(rest: Rest, tours: Tours) -> Tours:
    """Vehicles that are alike and have not left yet can swap whole routes."""
    swapped = list(tours)
    for alike in (vehicles for vehicles in rest.plain.fleet.values() if vehicles[1:]):
        old = [set(rest.old_tours[k]) for k in alike]
        shared = np.array([[len(stops.intersection(tours[k])) for k in alike] for stops in old])
        staying = np.eye(len(alike)) / (1 + len(alike))
        for driver, route in zip(
            *linear_sum_assignment(shared + staying, maximize=True), strict=True
        ):
            swapped[alike[driver]] = tours[alike[route]]
    return tuple(swapped)


def _worth(fitter: Fitter, tours: Tours) -> np.ndarray:
    """By vehicle, the required weight that it serves and its net cost."""
    network, worth = fitter.network, np.zeros((len(tours), 2))
    required = network.weight - (network.min_served == 0)
    fitter.fit(tours)
    for vehicle, tour, cost in fitter.columns():  # each vehicle is a kind of its own
        requests = [stop for stop in tour if stop < network.requests]
        worth[vehicle] = required[requests].sum(), cost - network.prize[requests].sum()
    return worth


def _exchanging(fitter: Fitter, first: Tours, best: Tours) -> Iterator[list[int]]:
    """The groups of changed vehicles that trade riders only among themselves."""
    network, graph = fitter.network, nx.Graph()
    for vehicle, tours in enumerate(zip(first, best, strict=True)):
        if tours[0] != tours[1]:
            bookings = {network.booking[stop % network.requests] for stop in (*tours[0], *tours[1])}
            graph.add_edges_from((vehicle, ("booking", booking)) for booking in bookings)
    for group in nx.connected_components(graph):
        yield sorted(member for member in group if isinstance(member, int))
