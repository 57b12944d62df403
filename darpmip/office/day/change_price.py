"""Puts a price on changing the plan, so that nobody is troubled for a trifling saving.

The price is due for each driver who needs a new sheet, each request that changes its vehicle, and
each rider who has to be rung. The search ignores the price, and its changes are judged later.
"""

import functools
from collections.abc import Callable

import numpy as np

from darpmip.network.fixed_route import route_without_breaks
from darpmip.network.network import Network, Tour, Tours
from darpmip.office.day.feasible_tours import load_tours, only_inserting, without_requests
from darpmip.office.day.remaining_problem import RemainingProblem
from darpmip.office.day.stable_schedule import (
    ScheduledRoute,
    positions_without_breaks,
    stable_schedule,
)

COST_TOLERANCE = 1e-7


class ChangePrice:
    """A ChangePrice works out the price of the changes that a vehicle's new tour brings."""

    def __init__(self, problem: RemainingProblem, network: Network, price: float) -> None:
        self.price = price
        self._problem = problem
        self._network = network
        self._count = functools.cache(self._count_changes)

    def of_tour(self, vehicle: int, tour: Tour) -> float:
        """Return the price of a tour, up to a constant that is the same for all solutions."""
        return self.price * self._count(vehicle, tour) if self.price else 0.0

    def of_schedule(self, vehicle: int, tour: Tour, schedule: ScheduledRoute) -> float:
        """Return the price of ringing the riders whose pickups the schedule moves."""
        return self.price * self._count_moved_pickups(vehicle, tour, schedule)

    def _count_changes(self, vehicle: int, tour: Tour) -> int:
        problem, network = self._problem, self._network
        state = problem.vehicle_states[vehicle]
        planned = [r for r in tour if r < problem.open_count and np.isfinite(problem.old_times[r])]
        # The rider of a planned request that no tour serves must be rung. Up to a constant, that
        # is the same as a credit for each planned request that is served.
        count = -len(planned)
        if tour == problem.old_tours[vehicle] and not state.is_disrupted:
            return count
        if not state.is_disrupted:  # The driver of a disrupted vehicle gets a new sheet anyway.
            count += 1
        for request in planned:
            old_vehicle = problem.situation.old_vehicles[network.instance.requests[request].id]
            count += old_vehicle != state.vehicle.id
        if not planned:
            return count
        schedule = stable_schedule(
            route_without_breaks(network, vehicle, tour),
            network.breaks[vehicle],
            old_times=problem.old_times[network.path(vehicle, tour)],
        )
        if schedule is None:
            return count + len(planned)
        return count + self._count_moved_pickups(vehicle, tour, schedule)

    def _count_moved_pickups(self, vehicle: int, tour: Tour, schedule: ScheduledRoute) -> int:
        path = np.array(self._network.path(vehicle, tour))
        offset = self._problem.time_offset
        old_minutes = np.round(self._problem.old_times[path] - offset)
        new_minutes = np.round(schedule.times[positions_without_breaks(schedule.placed)] - offset)
        was_planned = (path < self._problem.open_count) & np.isfinite(old_minutes)
        return int((was_planned & (old_minutes != new_minutes)).sum())


def relocate_where_it_pays(
    problem: RemainingProblem,
    network: Network,
    price: ChangePrice,
    *,
    initial: Tours,
    best: Tours,
    should_stop: Callable[[], bool],
) -> Tours:
    """Return `initial` after each move of a single request that saves more than its price.

    `initial` and `best` are the tours before and after the search. On a large day the changes
    between them depend on each other, and seldom pay as a whole. So the requests of the tours that
    the search changed are tried one by one, those with the costliest detour first.
    """
    detours = {
        request: _detour_cost(network, vehicle, tour, request)
        for vehicle, tour in enumerate(initial)
        if tour != best[vehicle]
        for request in tour
        if request < problem.open_count
    }
    # If only driving has a cost, moving a request saves no more than its detour.
    if not (network.prices_time or network.fixed_cost.any() or network.route_rules):
        detours = {request: cost for request, cost in detours.items() if cost > price.price}
    if not detours:
        return initial
    fitter, _ = load_tours(only_inserting(network.without_bookings(), initial, []), initial)
    current = fitter.fit(initial)
    for request in sorted(detours, key=detours.__getitem__, reverse=True):
        if should_stop():
            break
        shorter = without_requests(network, current.tours, {request})
        if fitter.fit(shorter).tours != shorter:
            continue
        trial = fitter.complete(lambda: False)
        if trial.shortfall <= current.shortfall and trial.beats(current):
            added_price = sum(
                price.of_tour(vehicle, new) - price.of_tour(vehicle, old)
                for vehicle, (old, new) in enumerate(zip(current.tours, trial.tours, strict=True))
                if old != new
            )
            if trial.cost + added_price < current.cost - COST_TOLERANCE:
                current = trial
    return current.tours


def _detour_cost(network: Network, vehicle: int, tour: Tour, request: int) -> float:
    """Return the cost of the driving that a request adds to its tour."""
    (shorter,) = without_requests(network, (tour,), {request})
    paths = network.path(vehicle, tour), network.path(vehicle, shorter)
    longer_length, shorter_length = (network.length[path[:-1], path[1:]].sum() for path in paths)
    return float(network.length_cost[vehicle] * (longer_length - shorter_length))
