"""Exact answers about one plan, for the methods that do not search it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.workers import annealer_class
from darpmip.network.breaks import fixed_route, time_bounds
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network, Solution, Tour
from darpmip.network.unserved.in_plan import InsertionTest, UnservedReasons


class Fitter:
    """Holds the plan that was last fitted."""

    def __init__(self, network: Network, longest_tour: int = 0) -> None:
        self.network = network
        no_neighbours = np.zeros((0, 0), np.uint32)
        self._annealer = annealer_class(network)(
            network, build_data(network), no_neighbours, 0, 0, longest_tour
        )

    def fit(self, tours: Sequence[Tour]) -> Solution:
        """As much of `tours` as is feasible."""
        self._annealer.load(tours)
        return self._annealer.current()

    def complete(self, stopped: Callable[[], bool]) -> Solution:
        """Insert requests that are needed or that pay, until there are none."""
        while True:
            before = len(self._annealer.unserved)
            self._annealer.complete(stopped)
            if len(self._annealer.unserved) == before or stopped():
                return self._annealer.current()

    def columns(self) -> list[Column]:
        routes, kinds = self._annealer.routes, self.network.kind.tolist()
        costs = (routes.rows["cost"][routes.fleet["row"]] + self.network.fixed_cost).tolist()
        return [c for c in map(Column, kinds, self._annealer.current().tours, costs) if c.tour]

    def has_room_for(self, request: int) -> bool:
        return self._annealer.insertion_cost(request) < math.inf

    def unserved_reasons(self, tours: Sequence[Tour]) -> UnservedReasons:
        """Return the reasons why `tours`, which must have been fitted last, leave requests out."""

        def insertion_test_in(network: Network) -> InsertionTest:
            if network is self.network:
                return self.has_room_for
            fitter = Fitter(network, max(map(len, tours), default=0))
            fitter.fit(tours)
            return fitter.has_room_for

        return UnservedReasons(self.network, insertion_test_in)

    def schedule(self, vehicle: int, tour: Tour) -> Floats:
        """A feasible schedule for a route as it was last fitted."""
        return schedule_of(self._annealer, vehicle, tour)


def schedule_of(annealer: Annealer, vehicle: int, tour: Tour) -> Floats:
    """A feasible one for a route as it was last loaded. The kernels' times have no breaks."""
    network = annealer.network
    if network.breaks.size and (bounds := time_bounds(fixed_route(network, vehicle, tour))):
        return bounds[0]
    return annealer.times[network.path(vehicle, tour)]
