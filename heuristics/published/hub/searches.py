"""The two searches of the DARPT paper (Stat. Optim. Inf. Comput. 10, 2022)."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import NamedTuple

from darpmip.heuristics.hub.annealer import HubAnnealer
from darpmip.heuristics.independent_runs import IndependentRuns, SearchWorker
from darpmip.heuristics.jit.decorators import Records
from darpmip.heuristics.lns.tuning import Cooling, Tuning
from darpmip.heuristics.published.hub import alns, sa
from darpmip.heuristics.published.parameters import Positive
from darpmip.heuristics.tables.data import Data

# None of the shortcuts of `lns`, and a plan never gives a request up to save distance.
PLAIN = Tuning(sort=0.0, blink=0.0, least_insertion=0.0, least_penalty=1e6)


class Parameters(NamedTuple):
    """The first and the last temperature, in units of distance."""

    hot: Positive = 2000.0
    cold: Positive = 0.01


class _PaperAnnealer(SearchWorker, HubAnnealer):
    parameters: Parameters = Parameters()

    @property
    def temperature(self) -> float:
        return Cooling(*self.parameters).at(self.progress)

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Algorithm 1: the regions take turns to fill a trip with random requests.

        Whatever that leaves unserved for want of vehicles is then inserted where it is cheapest.
        """
        network, region = self.network, self.network.region.tolist()
        fleets: dict[int, deque[int]] = defaultdict(deque)
        waiting = defaultdict(list)
        for vehicle, tour in enumerate(self.current().tours):
            if not tour:
                fleets[region[network.start(vehicle)]].append(vehicle)
        for request in self.random.permutation(self.unserved).tolist():
            waiting[region[request]].append(request)
        while any(waiting.values()) and not stopped():
            for origin, requests in waiting.items():
                self._fill_trip(requests, fleets[origin], fleets)
        self.complete(stopped)

    def _fill_trip(
        self, requests: list[int], own: deque[int], fleets: dict[int, deque[int]]
    ) -> None:
        """The first vehicle of each fleet is open, until a request does not fit."""
        network, added = self.network, 0
        while requests:
            request = requests[-1]
            others = fleets[int(network.region[request + network.requests])]
            for inbound, outbound in product(
                list(own)[:1], list(others)[: 1 + (others is not own)]
            ):
                if sa.append(
                    self.data, self.routes, self.state, self.hub, request, inbound, outbound
                ):
                    if outbound != others[0]:
                        others.popleft()
                    break
            else:
                if not own or (not added and not self.current().tours[own[0]]):
                    requests.pop()
                    continue
                own.popleft()
                return
            added += 1
            requests.pop()


class _SaAnnealer(_PaperAnnealer):
    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        plan = (data, self.routes, self.state, self.hub)
        sa.anneal(*plan, self.pool, PLAIN, count, self.temperature, scale)

    def _bearable(self, rows: Records) -> int:
        return 20 * super()._bearable(rows)


class _AlnsAnnealer(_PaperAnnealer):
    @cached_property
    def memory(self) -> alns.Memory:
        return alns.new_memory()

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        plan = (data, self.routes, self.state, self.hub)
        alns.anneal(*plan, self.memory, self.pool, PLAIN, count, self.temperature, scale)

    def operator_table(self) -> dict[str, tuple[int, int, float]]:
        records = [*self.memory.removals, *self.memory.repairs]
        rows = [(int(r["calls"]), int(r["successes"]), float(r["weight"])) for r in records]
        return dict(zip(alns.OPERATORS, rows, strict=True))


class HubSa(IndependentRuns):
    worker_class = _SaAnnealer


class HubAlns(IndependentRuns):
    worker_class = _AlnsAnnealer
