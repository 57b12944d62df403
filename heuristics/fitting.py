"""Feasibility, costs and insertions for given tours, worked out by the search's own kernels.

To *fit* tours is to load them and keep the part that is feasible. This serves code that needs exact
answers about one solution, but does not search.
"""

import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from darpmip.heuristics.alone import surely_possible
from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.workers import annealer_class
from darpmip.network.breaks import fixed_route
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network, Solution, Tour
from darpmip.network.releases import under_releases
from darpmip.network.schedules import time_bounds, without_needless_waiting
from darpmip.network.unserved.in_plan import InsertionTest, UnservedReasons


class Fitter:
    """A Fitter fits tours to a network, and answers questions about the solution last fitted.

    `longest_tour` is the number of stops in the longest tour that will be fitted. It matters only
    for tours that are longer than `routing.routes.new_routes` allows by default.
    """

    def __init__(self, network: Network, longest_tour: int = 0) -> None:
        self.network = network
        self._annealer = _annealer_without_neighbours(network, longest_tour)

    def fit(self, tours: Sequence[Tour]) -> Solution:
        """Load one tour for each vehicle, and return the part of the tours that is feasible."""
        if not self._annealer.has_width_for(tours):
            self._annealer = _annealer_without_neighbours(self.network, max(map(len, tours)))
        self._annealer.load(tours)
        return self._annealer.current()

    def construct(self, stopped: Callable[[], bool]) -> Solution:
        """Build on the tours last fitted as a search does for its first solution."""
        self._annealer.construct(stopped)
        return self._annealer.current()

    def measure(self, tours: Sequence[Tour]) -> tuple[Floats, Floats]:
        """Return by vehicle the cost of its tour, which is infinite if infeasible, and its riding.

        The *riding* is the sum of the drop-offs' times less that of the pickups' times, in a quick
        schedule. Bookings may be incomplete here, so `fit` must come before any other question.
        """
        annealer = self._annealer
        annealer.load_routes(tours)
        rows = annealer.routes.rows[annealer.routes.fleet["row"]]
        sizes = np.array([len(tour) for tour in tours], np.int64)
        stops = np.fromiter(chain.from_iterable(tours), np.int64)
        times = np.where(stops < self.network.requests, -1, 1) * annealer.times[stops]
        riding = np.bincount(np.repeat(np.arange(len(tours)), sizes), times, len(tours))
        return np.where(rows["size"] == sizes + 2, rows["cost"], np.inf), riding.astype(float)

    def releases(self) -> Floats | None:
        """Return the releases of the tours last fitted or measured, if any link binds."""
        return self._annealer.links.releases() if self._annealer.links else None

    def complete(self, stopped: Callable[[], bool]) -> Solution:
        """Insert unserved requests that are required or profitable, until no more of them fit."""
        while True:
            before = len(self._annealer.unserved)
            self._annealer.complete(stopped)
            if len(self._annealer.unserved) == before or stopped():
                return self._annealer.current()

    def columns(self) -> list[Column]:
        """Return the routes that serve anyone, as columns whose costs include the fixed costs."""
        routes = self._annealer.routes
        kinds = self.network.kind.tolist()
        tours = self._annealer.current().tours
        costs = (routes.rows["cost"][routes.fleet["row"]] + self.network.fixed_cost).tolist()
        return [column for column in map(Column, kinds, tours, costs) if column.tour]

    def has_room_for(self, request: int) -> bool:
        """Tell whether an unserved request can be inserted into any route."""
        return self._annealer.insertion_cost(request) < math.inf

    def unserved_reasons(self, tours: Sequence[Tour]) -> UnservedReasons:
        """Return the reasons why `tours`, which must have been fitted last, leave requests out."""

        def insertion_test_in(network: Network) -> InsertionTest:
            if network is self.network:
                return self.has_room_for
            fitter = Fitter(network, max(map(len, tours), default=0))
            fitter.fit(tours)
            return fitter.has_room_for

        possible = surely_possible(self.network, self._annealer.unserved)
        return UnservedReasons(self.network, insertion_test_in, possible)

    def schedule(self, vehicle: int, tour: Tour) -> Floats:
        """Return a feasible schedule for a tour of the solution last fitted."""
        return schedule_of(self._annealer, vehicle, tour)


def _annealer_without_neighbours(network: Network, longest_tour: int) -> Annealer:
    no_neighbours = np.zeros((0, 0), np.uint32)
    return annealer_class(network)(
        network, build_data(network), no_neighbours, seed=0, stream=0, longest_tour=longest_tour
    )


def schedule_of(annealer: Annealer, vehicle: int, tour: Tour) -> Floats:
    """Return a feasible schedule for a tour that `annealer` has last loaded.

    The kernels' times leave out breaks and traffic, so a route with either is scheduled again here.
    """
    network = annealer.network
    if annealer.links:
        network = under_releases(network, annealer.current().tours)
    if network.traffic and (bounds := time_bounds(route := fixed_route(network, vehicle, tour))):
        return without_needless_waiting(route, bounds)
    if network.breaks.size and (bounds := time_bounds(fixed_route(network, vehicle, tour))):
        return bounds[0]
    return annealer.times[network.path(vehicle, tour)]
