"""The Python side of `hub-sa` and `hub-alns`, with the initial solution that both start from.

A *trip* is a vehicle's round from the hub back to it, within one region. A request's pickup is in
its *inbound* trip and its drop-off in its *outbound* trip. Numbers refer to the DARPT paper.
"""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from darpmip.heuristics.hub.annealer import HubAnnealer
from darpmip.heuristics.independent_runs import IndependentRuns, SearchWorker
from darpmip.heuristics.jit.decorators import Records
from darpmip.heuristics.lns.tuning import Cooling, Tuning
from darpmip.heuristics.published.hub import alns, sa
from darpmip.heuristics.published.parameters import Positive
from darpmip.heuristics.tables.data import Data

# The shortcuts of `lns` are off, and the penalty is so high that a search never leaves a request
# out to save distance.
TUNING = Tuning(sort=0.0, blink=0.0, min_insertion_cost=0.0, min_penalty=1e6)

MOVES_PER_LNS_ITERATION = 20  # A move of `hub-sa` is far quicker than a ruin and repair.


class Parameters(NamedTuple):
    """The parameters of `hub-sa` and `hub-alns`, with the values of section 7.1.

    Attributes:
        hot: The first temperature (the paper's T), in units of distance.
        cold: The last temperature (the paper's S).
    """

    hot: Positive = 2000.0
    cold: Positive = 0.01


class _HubWorker(SearchWorker, HubAnnealer):
    """A _HubWorker has the initial solution and the cooling that both searches use."""

    parameters: Parameters = Parameters()

    @property
    def temperature(self) -> float:
        return Cooling(*self.parameters).at(self.progress)

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Let the regions take turns to fill a trip with random requests (Algorithm 1).

        Requests that this leaves unserved are then inserted where they are cheapest.
        """
        network = self.network
        region_of = network.region.tolist()
        # Each region has a queue of vehicles. The first in a queue drives the trip being filled.
        queues: dict[int, deque[int]] = defaultdict(deque)
        for vehicle, tour in enumerate(self.current().tours):
            if not tour:
                queues[region_of[network.start(vehicle)]].append(vehicle)
        unserved_by_region = defaultdict(list)
        for request in self.random.permutation(self.unserved).tolist():
            unserved_by_region[region_of[request]].append(request)

        while any(unserved_by_region.values()) and not stopped():
            for region, requests in unserved_by_region.items():
                self._fill_trip(requests, queues[region], queues)
        self.complete(stopped)

    def _fill_trip(
        self, requests: list[int], inbound_queue: deque[int], queues: dict[int, deque[int]]
    ) -> None:
        """Move requests from the end of the list into a region's open trip, until one does not fit.

        The trip is then closed. A request is skipped if it does not fit even into an empty trip,
        or if the region has no vehicle left.
        """
        network = self.network
        has_added = False
        while requests:
            request = requests[-1]
            outbound_queue = queues[int(network.region[request + network.requests])]
            if self._append_request(request, inbound_queue, outbound_queue):
                has_added = True
            elif inbound_queue and (has_added or self.current().tours[inbound_queue[0]]):
                inbound_queue.popleft()
                return
            requests.pop()

    def _append_request(
        self, request: int, inbound_queue: deque[int], outbound_queue: deque[int]
    ) -> bool:
        """Append a request to the open trips of its two regions, and tell whether it fit.

        A drop-off in another region may also go to that region's next trip, which then opens.
        """
        if not inbound_queue:
            return False
        inbound = inbound_queue[0]
        choices = 1 if outbound_queue is inbound_queue else 2
        for outbound in list(outbound_queue)[:choices]:
            if sa.append_request(
                self.data, self.routes, self.state, self.hub, request, inbound, outbound
            ):
                if outbound != outbound_queue[0]:
                    outbound_queue.popleft()
                return True
        return False


class _HubSaWorker(_HubWorker):
    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        arrays = (data, self.routes, self.state, self.hub)
        sa.iterate(*arrays, self.pool, TUNING, count, self.temperature, scale)

    def _iterations_per_call(self, rows: Records) -> int:
        return MOVES_PER_LNS_ITERATION * super()._iterations_per_call(rows)


class _HubAlnsWorker(_HubWorker):
    @cached_property
    def memory(self) -> alns.Memory:
        return alns.new_memory()

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        arrays = (data, self.routes, self.state, self.hub)
        alns.iterate(*arrays, self.memory, self.pool, TUNING, count, self.temperature, scale)

    def operator_table(self) -> dict[str, tuple[int, int, float]]:
        names = alns.REMOVALS + alns.INSERTIONS
        operators = [*self.memory.removals, *self.memory.insertions]
        return {
            name: (int(operator["calls"]), int(operator["successes"]), float(operator["weight"]))
            for name, operator in zip(names, operators, strict=True)
        }


class HubSa(IndependentRuns):
    """HubSa is the search `hub-sa`, with one independent run for each worker."""

    worker_class = _HubSaWorker


class HubAlns(IndependentRuns):
    """HubAlns is the search `hub-alns`, with one independent run for each worker."""

    worker_class = _HubAlnsWorker
