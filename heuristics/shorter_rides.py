"""The last pass over a solution, which shortens rides where that costs nothing.

A search that weighs only cost sees no difference between letting a rider off at once and bringing
them back later. This pass reorders the stops within each route, in two ways.

- A rider gets off at the first visit to their place, and before others board there.
- A drop-off comes sooner, or a pickup later, where that takes no detour and saves total ride time.

The search's own evaluation tests every change, so each rule is kept and no cost rises.
"""

import math
from collections.abc import Callable, Collection, Generator, Hashable, Sequence
from typing import NamedTuple

from darpmip.heuristics.fitting import Fitter
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.nodes import places_of_nodes
from darpmip.network.releases import releases_of, stays_in, under_releases, with_releases
from darpmip.network.reordering import (
    earlier_chances_to_alight,
    moved,
    moves_without_detour,
    ride_of,
)

COST_TOLERANCE = 1e-11  # relative
MIN_TIME_SAVED = 1e-4  # in the instance's unit of time

Path = tuple[int, ...]  # a tour between its vehicle's start and end nodes


class Move(NamedTuple):
    """A Move is a new path for a route, which may have to save ride time to be accepted."""

    path: Path
    must_save_time: bool


Moves = Generator[Move, bool, Path]
"""A generator that yields moves for a route, is sent each verdict, and returns the final path."""


def shorten_rides(
    fitter: Fitter, tours: Tours, give_up: Callable[[], bool], settled: Collection[int] = ()
) -> Tours:
    """Return feasible `tours` with shorter rides. This overwrites the routes that `fitter` holds.

    In the routes of the `settled` vehicles, riders only get off at the first visit to their place.
    """
    network = fitter.network
    if stays_in(network, tours) and releases_of(tours) is not None:
        # Some requests follow others. With their earliest pickup times (the releases) fixed, the
        # routes are independent, which is much quicker. The pass below may move the releases, but
        # only for the riders who still ride past their place.
        decoupled = Fitter(under_releases(network, tours), max(map(len, tours)))
        tours = with_releases(
            shorten_rides(decoupled, tuple(tours), give_up, settled), releases_of(tours)
        )
        settled = range(network.vehicles)
    places = places_of_nodes(network.instance)
    evaluator = _Evaluator(fitter, tours)
    generators = {
        vehicle: _reorder(network, places, tuple(network.path(vehicle, tour)), vehicle in settled)
        for vehicle, tour in enumerate(tours)
        if len(tour) > 1
    }
    next_moves = {
        k: first for k, generator in generators.items() if (first := next(generator, None))
    }
    while next_moves and not give_up():
        # One evaluation tests a move for every route, unless a hub or a link couples the routes.
        batch = dict(
            [next(iter(next_moves.items()))] if evaluator.has_coupled_routes else next_moves
        )
        for vehicle, is_accepted in evaluator.decide(batch).items():
            try:
                next_moves[vehicle] = generators[vehicle].send(is_accepted)
            except StopIteration:
                del next_moves[vehicle]
    return with_releases(evaluator.tours, evaluator.releases)


class _Evaluator:
    """An _Evaluator holds the present tours, and replaces them by the moves that it accepts."""

    def __init__(self, fitter: Fitter, tours: Tours) -> None:
        self.fitter = fitter
        self.tours = list(tours)
        self.releases = releases_of(tours)
        self.has_coupled_routes = fitter.network.has_hub or bool(stays_in(fitter.network, tours))
        self.costs, self.ride_times = fitter.measure(tours)

    def decide(self, moves: dict[int, Move]) -> dict[int, bool]:
        """Tell by vehicle whether its move is accepted."""
        network = self.fitter.network
        trial: list[Tour] = list(self.tours) if self.has_coupled_routes else [()] * network.vehicles
        for vehicle, move in moves.items():
            trial[vehicle] = move.path[1:-1]
        costs, ride_times = self.fitter.measure(with_releases(trial, self.releases))
        verdicts = {}
        for vehicle, move in moves.items():
            affected = slice(None) if self.has_coupled_routes else slice(vehicle, vehicle + 1)
            old_cost = self.costs[affected].sum()
            max_cost = old_cost + COST_TOLERANCE * (abs(old_cost) + network.cost_unit)
            saved = (self.ride_times[affected] - ride_times[affected]).sum()
            is_wanted = saved > MIN_TIME_SAVED or not move.must_save_time
            verdicts[vehicle] = bool(is_wanted and costs[affected].sum() <= max_cost < math.inf)
            if verdicts[vehicle]:
                self.tours[vehicle] = trial[vehicle]
                if self.has_coupled_routes:
                    self.releases = self.fitter.releases()
                self.costs[affected] = costs[affected]
                self.ride_times[affected] = ride_times[affected]
        return verdicts


def _reorder(network: Network, places: Sequence[Hashable], path: Path, is_settled: bool) -> Moves:
    """Propose all moves for one route. `_alight_at_once` runs first, and again at the end."""
    path = yield from _alight_at_once(network, places, path)
    if is_settled:
        return path
    shorter = yield from _save_ride_time(network, places, path)
    if shorter == path:
        return path
    return (yield from _alight_at_once(network, places, shorter))


def _alight_at_once(network: Network, places: Sequence[Hashable], path: Path) -> Moves:
    """Propose each rider's earlier chances to get off, until none of them is accepted."""
    n = network.requests
    before = None
    while path != before:
        before = path
        for dropoff in (stop for stop in before[1:-1] if stop >= n):
            boards, leaves = ride_of(network, path, dropoff)
            ride = path[boards : leaves + 1]
            is_pickup = [stop < n for stop in ride]
            for at in earlier_chances_to_alight([places[stop] for stop in ride], is_pickup):
                proposed = moved(path, leaves, boards + at)
                if (yield Move(proposed, must_save_time=False)):
                    path = proposed
                    break
    return path


def _save_ride_time(network: Network, places: Sequence[Hashable], path: Path) -> Moves:
    """Propose the moves that take no detour, until none of them saves ride time."""
    before = None
    while path != before:
        before = path
        for stop, anchor in moves_without_detour(network, places, before):
            boards, leaves = ride_of(network, path, stop)
            target = path.index(anchor)
            if boards < target < leaves:  # An earlier move may have taken the anchor elsewhere.
                proposed = moved(path, path.index(stop), target)
                if (yield Move(proposed, must_save_time=True)):
                    path = proposed
    return path
