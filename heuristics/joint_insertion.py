"""The insertion of several requests at once, for those that cannot be inserted one at a time.

Without the triangle inequality, the only way to a stop may lead over the stops of other requests,
as on a one-way ring. A bounded depth-first search extends a vehicle's tour stop by stop. It keeps
the order of the stops that the tour already has.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.network.network import TIME_TOLERANCE, Network, Solution, Tour
from darpmip.network.unserved.impossible import why_impossible, why_not_alone
from darpmip.problem.checker import LOAD_TOLERANCE

MAX_EXPANSIONS = 4000  # the partial tours that are extended, for all vehicles together
MIN_EXPANSIONS_PER_VEHICLE = 200
MAX_BRANCHES = 8  # the next stops that are tried for one partial tour
MAX_TESTED_TOURS = 200  # the tours that are tested in full, for all vehicles together


class _PartialTour(NamedTuple):
    """A _PartialTour is the first part of a tour."""

    stops: Tour
    time: float  # the earliest start of service at its last stop
    aboard: frozenset[int]
    kept: int  # how many stops of the old tour it holds


def insert_jointly(fitter: Fitter, solution: Solution, stopped: Callable[[], bool]) -> Solution:
    """Return the solution with further requests that fit only together, or else unchanged."""
    network = fitter.network
    if network.metric or network.has_hub:
        return solution
    unserved = sorted(set(range(network.requests)).difference(*solution.tours))
    infeasible_alone = {request for request in unserved if why_not_alone(network, request)}
    impossible = {request for request in infeasible_alone if why_impossible(network, request)}
    if infeasible_alone == impossible:  # No request could gain from the company of others.
        return solution

    expansions = max(MAX_EXPANSIONS // network.vehicles, MIN_EXPANSIONS_PER_VEHICLE)
    max_tested = max(MAX_TESTED_TOURS // network.vehicles, 1)
    idle_first = sorted(range(network.vehicles), key=lambda k: len(solution.tours[k]))
    for vehicle in idle_first[: MAX_EXPANSIONS // expansions]:
        tours = list(solution.tours)
        candidates = set(unserved).difference(impossible, *tours)
        requests = [r for r in sorted(candidates) if network.may_serve[vehicle, r]]
        for tour in islice(
            _longer_tours(network, vehicle, tours[vehicle], requests, expansions), max_tested
        ):
            if stopped():
                return solution
            tours[vehicle] = tour
            if (fitted := fitter.fit(tours)).beats(solution):
                solution = fitted
    return solution


def _longer_tours(
    network: Network, vehicle: int, old: Tour, requests: list[int], expansions: int
) -> Iterator[Tour]:
    """Yield the tours that add some of `requests` to `old`, and keep the windows and the capacity.

    A tour comes after its own continuations, so the first ones are those that serve the most.
    """
    n, end = network.requests, network.end(vehicle)
    opens = network.earliest[network.start(vehicle)]
    start = _PartialTour(stops=(), time=opens, aboard=frozenset(), kept=0)
    stack = [(start, False)]  # The flag says that the continuations have been dealt with.
    while stack:
        partial, is_expanded = stack.pop()
        if is_expanded or expansions <= 0:
            is_whole = not partial.aboard and partial.kept == len(old) < len(partial.stops)
            if is_whole and _next_stops(network, vehicle, partial, [end]):
                yield partial.stops
            continue
        expansions -= 1
        stack.append((partial, True))
        next_old = old[partial.kept : partial.kept + 1]
        dropoffs = [r + n for r in sorted(partial.aboard) if r not in old]
        pickups = sorted(set(requests).difference(partial.stops))
        for time, stop in _next_stops(network, vehicle, partial, [*next_old, *dropoffs, *pickups]):
            aboard = partial.aboard ^ {stop % n}  # The rider boards or gets off.
            load = network.demand[list(aboard)].sum(axis=0)
            if (load <= network.capacity[vehicle] + LOAD_TOLERANCE).all():
                kept = partial.kept + (stop in next_old)
                stack.append((_PartialTour((*partial.stops, stop), time, aboard, kept), False))


def _next_stops(
    network: Network, vehicle: int, partial: _PartialTour, candidates: list[int]
) -> list[tuple[float, int]]:
    """Return (time, stop) for the candidates that can follow `partial` in time, the soonest last.

    Only the few soonest are returned, since the search would never get to the others.
    """
    here = partial.stops[-1] if partial.stops else network.start(vehicle)
    stops = np.array(candidates, np.int64)
    arrivals = partial.time + network.service[here] + network.time[here, stops]
    times = np.maximum(arrivals, network.earliest[stops])
    closes = np.minimum(network.latest[stops], network.latest[network.end(vehicle)])
    in_time = times <= closes + TIME_TOLERANCE
    reachable = zip(times[in_time].tolist(), stops[in_time].tolist(), strict=True)
    return sorted(reachable, reverse=True)[-MAX_BRANCHES:]
