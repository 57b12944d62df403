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

MAX_STEPS = 4000  # of the depth-first searches, for all vehicles together
MIN_STEPS_PER_VEHICLE = 200
MAX_BRANCHES = 8  # at each step
MAX_FITS = 200  # the tours that are tested in full, for all vehicles together


class _Beginning(NamedTuple):
    """A _Beginning is the first part of a tour."""

    stops: Tour
    time: float  # the earliest start of service at its last stop
    aboard: frozenset[int]
    kept: int  # how many stops of the old tour it holds


def insert_jointly(fitter: Fitter, solution: Solution, stopped: Callable[[], bool]) -> Solution:
    """Return the solution with further requests that fit only together, if it finds any."""
    network = fitter.network
    if network.metric or network.has_hub:
        return solution
    unserved = sorted(set(range(network.requests)).difference(*solution.tours))
    not_alone = {request for request in unserved if why_not_alone(network, request)}
    impossible = {request for request in not_alone if why_impossible(network, request)}
    if not_alone == impossible:
        return solution

    steps = max(MAX_STEPS // network.vehicles, MIN_STEPS_PER_VEHICLE)
    fits = max(MAX_FITS // network.vehicles, 1)
    idle_first = sorted(range(network.vehicles), key=lambda k: len(solution.tours[k]))
    for vehicle in idle_first[: MAX_STEPS // steps]:
        tours = list(solution.tours)
        candidates = set(unserved).difference(impossible, *tours)
        requests = [r for r in sorted(candidates) if network.may_serve[vehicle, r]]
        for tour in islice(_longer_tours(network, vehicle, tours[vehicle], requests, steps), fits):
            if stopped():
                return solution
            tours[vehicle] = tour
            if (fitted := fitter.fit(tours)).beats(solution):
                solution = fitted
    return solution


def _longer_tours(
    network: Network, vehicle: int, old: Tour, requests: list[int], steps: int
) -> Iterator[Tour]:
    """Yield the tours that add some of `requests` to `old`, and keep the windows and the capacity.

    A tour comes after its own continuations, so the first ones are those that serve the most.
    """
    n, end = network.requests, network.end(vehicle)
    start = _Beginning((), network.earliest[network.start(vehicle)], frozenset(), 0)
    stack = [(start, False)]  # The flag says that the continuations have been dealt with.
    while stack:
        path, is_expanded = stack.pop()
        if is_expanded or steps <= 0:
            is_whole = not path.aboard and path.kept == len(old) < len(path.stops)
            if is_whole and _next_stops(network, vehicle, path, [end]):
                yield path.stops
            continue
        steps -= 1
        stack.append((path, True))
        next_old = old[path.kept : path.kept + 1]
        dropoffs = [r + n for r in sorted(path.aboard) if r not in old]
        pickups = sorted(set(requests).difference(path.stops))
        for time, stop in _next_stops(network, vehicle, path, [*next_old, *dropoffs, *pickups]):
            aboard = path.aboard ^ {stop % n}
            load = network.demand[list(aboard)].sum(axis=0)
            if (load <= network.capacity[vehicle] + LOAD_TOLERANCE).all():
                kept = path.kept + (stop in next_old)
                stack.append((_Beginning((*path.stops, stop), time, aboard, kept), False))


def _next_stops(
    network: Network, vehicle: int, path: _Beginning, candidates: list[int]
) -> list[tuple[float, int]]:
    """Return the candidates that can follow `path` in time, each after its time, the soonest last.

    Only the few soonest are returned, since the search would never get to the others.
    """
    here = path.stops[-1] if path.stops else network.start(vehicle)
    stops = np.array(candidates, np.int64)
    arrivals = path.time + network.service[here] + network.time[here, stops]
    times = np.maximum(arrivals, network.earliest[stops])
    closes = np.minimum(network.latest[stops], network.latest[network.end(vehicle)])
    in_time = times <= closes + TIME_TOLERANCE
    reachable = zip(times[in_time].tolist(), stops[in_time].tolist(), strict=True)
    return sorted(reachable, reverse=True)[-MAX_BRANCHES:]
