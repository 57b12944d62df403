"""The last pass over a solution, which ends needless riding.

A search that weighs only cost sees no difference between letting a rider off at once and bringing
them back later. This pass reorders the stops within each route, in two ways.

- A rider gets off at the first visit to their place, and before others board there.
- A drop-off moves forward, or a pickup back, where that takes no detour and saves ride time in all.

The search's own evaluation tests every change, so each rule is kept and no cost rises.
"""

import math
from collections.abc import Callable, Collection, Generator, Hashable, Sequence
from typing import NamedTuple

from darpmip.heuristics.fitting import Fitter
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.releases import releases_of, stays_in, under_releases, with_releases
from darpmip.network.reordering import (
    earlier_chances_to_alight,
    moved,
    moves_without_detour,
    places_of_nodes,
    ride_of,
)

COST_TOLERANCE = 1e-11  # relative
MIN_TIME_SAVED = 1e-4

Path = tuple[int, ...]


class Proposal(NamedTuple):
    """A Proposal is a new path for a route, which may have to save ride time to be accepted."""

    path: Path
    must_save_time: bool


Proposals = Generator[Proposal, bool, Path]
"""Yields proposals for one route, is told whether each was accepted, and returns the last path."""


def shorten_rides(
    fitter: Fitter, tours: Tours, give_up: Callable[[], bool], settled: Collection[int] = ()
) -> Tours:
    """Return feasible `tours` without needless riding. The fitter is left with other tours.

    In the routes of the `settled` vehicles, riders only get off at the first visit to their place.
    """
    network = fitter.network
    if stays_in(network, tours) and releases_of(tours) is not None:
        # Under fixed releases the routes are independent, which is much quicker. Only the riders
        # who still pass their place are worth moving the releases for.
        apart = Fitter(under_releases(network, tours), max(map(len, tours)))
        tours = with_releases(
            shorten_rides(apart, tuple(tours), give_up, settled), releases_of(tours)
        )
        settled = range(network.vehicles)
    places = places_of_nodes(network)
    judge = _Judge(fitter, tours)
    proposers = {
        vehicle: _reorder(network, places, tuple(network.path(vehicle, tour)), vehicle in settled)
        for vehicle, tour in enumerate(tours)
        if len(tour) > 1
    }
    waiting = {k: first for k, proposer in proposers.items() if (first := next(proposer, None))}
    while waiting and not give_up():
        # One evaluation tests a proposal for every route, unless the routes are tied together.
        batch = dict([next(iter(waiting.items()))] if judge.is_tied else waiting)
        for vehicle, is_accepted in judge.decide(batch).items():
            try:
                waiting[vehicle] = proposers[vehicle].send(is_accepted)
            except StopIteration:
                del waiting[vehicle]
    return with_releases(judge.tours, judge.releases)


class _Judge:
    """A _Judge holds the present tours, and replaces them by the proposals that it accepts."""

    def __init__(self, fitter: Fitter, tours: Tours) -> None:
        self.fitter = fitter
        self.tours = list(tours)
        self.releases = releases_of(tours)
        self.is_tied = fitter.network.has_hub or bool(stays_in(fitter.network, tours))
        self.costs, self.ride_times = fitter.measure(tours)

    def decide(self, proposals: dict[int, Proposal]) -> dict[int, bool]:
        """Tell by vehicle whether its proposal is accepted."""
        network = self.fitter.network
        trial: list[Tour] = list(self.tours) if self.is_tied else [()] * network.vehicles
        for vehicle, proposal in proposals.items():
            trial[vehicle] = proposal.path[1:-1]
        costs, ride_times = self.fitter.measure(with_releases(trial, self.releases))
        verdicts = {}
        for vehicle, proposal in proposals.items():
            affected = slice(None) if self.is_tied else slice(vehicle, vehicle + 1)
            old_cost = self.costs[affected].sum()
            max_cost = old_cost + COST_TOLERANCE * (abs(old_cost) + network.cost_unit)
            saved = (self.ride_times[affected] - ride_times[affected]).sum()
            is_wanted = saved > MIN_TIME_SAVED or not proposal.must_save_time
            verdicts[vehicle] = bool(is_wanted and costs[affected].sum() <= max_cost < math.inf)
            if verdicts[vehicle]:
                self.tours[vehicle] = trial[vehicle]
                if self.is_tied:
                    self.releases = self.fitter.releases()
                self.costs[affected] = costs[affected]
                self.ride_times[affected] = ride_times[affected]
        return verdicts


def _reorder(
    network: Network, places: Sequence[Hashable], path: Path, is_settled: bool
) -> Proposals:
    """Propose all changes to one route. Getting off at once has the first and the last word."""
    path = yield from _alight_at_once(network, places, path)
    if is_settled:
        return path
    shorter = yield from _save_ride_time(network, places, path)
    if shorter == path:
        return path
    return (yield from _alight_at_once(network, places, shorter))


def _alight_at_once(network: Network, places: Sequence[Hashable], path: Path) -> Proposals:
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
                if (yield Proposal(proposed, must_save_time=False)):
                    path = proposed
                    break
    return path


def _save_ride_time(network: Network, places: Sequence[Hashable], path: Path) -> Proposals:
    """Propose the moves that take no detour, until none of them saves ride time."""
    before = None
    while path != before:
        before = path
        for stop, anchor in moves_without_detour(network, places, before):
            boards, leaves = ride_of(network, path, stop)
            target = path.index(anchor)
            if boards < target < leaves:  # An earlier move may have taken the anchor elsewhere.
                proposed = moved(path, path.index(stop), target)
                if (yield Proposal(proposed, must_save_time=True)):
                    path = proposed
    return path
