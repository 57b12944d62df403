"""One worker's plan, and the Python face of the kernels that change it."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from darpmip.heuristics.compiling import Ints, Records
from darpmip.heuristics.data import Data
from darpmip.heuristics.insertion import NOWHERE
from darpmip.heuristics.lns.anneal import anneal
from darpmip.heuristics.lns.construct import fill, load
from darpmip.heuristics.lns.state import OUT_OF_PLAY, new_state
from darpmip.heuristics.lns.tuning import Cooling, Tuning
from darpmip.heuristics.neighbours import Neighbours
from darpmip.heuristics.pool import new_pool
from darpmip.heuristics.randomness import new_rng
from darpmip.heuristics.routes import new_routes
from darpmip.problem.network import Network, Solution, Tour, Tours

LEAST_COOLING_STEPS = 8
INSERTIONS_AT_ONCE = 16

# Allowing for shortcuts makes insertion several times slower, and real matrices have few. So most
# steps filter positions as if there were none. Every route is still evaluated exactly.
SHORTCUT_SHARE = 0.15
ALWAYS_SHORTCUTS_UP_TO = 20  # requests


class Part(NamedTuple):
    """The share of an instance that is in play."""

    requests: Sequence[int]
    vehicles: Sequence[int]
    min_served: int


class Annealer:
    """A subclass brings other kernels by overriding `_load`, `_fill` and `_iterate`."""

    tuning = Tuning()
    # For the searches that follow one plan over the whole budget
    parameters: Any = None
    progress = 0.0

    def __init__(
        self,
        network: Network,
        data: Data,
        neighbours: Neighbours,
        seed: int,
        stream: int,
        widest: int,
    ) -> None:
        self.network, self.data = network, data
        self.routes, self.pool = new_routes(data, widest), new_pool(data)
        self.state = new_state(data, neighbours, new_rng(seed, stream))
        self.random = np.random.default_rng([seed, stream])
        self.times = np.zeros(len(data.nodes))  # a schedule for the plan last loaded
        self.iterations = 0
        self.stopped: Callable[[], bool] = lambda: False
        self._counters = self.state.counters[0]
        self._hasty_data = data._replace(
            metric=data.metric or data.requests > ALWAYS_SHORTCUTS_UP_TO
        )
        self._losses = np.zeros(data.requests)
        direct = network.length[np.arange(data.requests), np.arange(data.requests) + data.requests]
        self._typical_trip = network.length_cost * direct.sum() / max(len(direct), 1) or 1.0
        self.play(Part(range(data.requests), range(data.vehicles), network.min_served))

    def play(self, part: Part) -> None:
        """Confine the search to `part`. Its plan has to be loaded next."""
        state, counters, count = self.state, self._counters, len(part.requests)
        state.requests[:count] = state.unserved[:count] = part.requests
        state.vehicles[: len(part.vehicles)] = part.vehicles
        state.vehicle_of[:], state.unserved_index[:] = OUT_OF_PLAY, NOWHERE
        state.unserved_index[state.requests[:count]] = np.arange(count)
        counters["requests"] = counters["unserved"] = count
        counters["vehicles"], counters["min_served"] = len(part.vehicles), part.min_served
        self.part = part

    def set_cost_elsewhere(self, cost: float) -> None:
        """Tell the pool what the rest of the plan costs, so that it can compare whole plans."""
        self._counters["cost_elsewhere"] = cost

    def load(self, tours: Sequence[Tour]) -> None:
        """Start afresh from as much of `tours` as is feasible."""
        self._counters["best_shortfall"] = self.data.requests + 1
        stops = np.fromiter(chain.from_iterable(tours), np.int64)
        ends = np.cumsum([0, *map(len, tours)], dtype=np.int64)
        self._load(stops, ends)

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Make the first plan out of what was loaded."""
        self.complete(stopped)

    def complete(self, stopped: Callable[[], bool] | None = None) -> None:
        """Insert, in random order, the unserved requests that are needed or that pay."""
        requests = self.random.permutation(self.unserved)
        for first in range(0, len(requests), INSERTIONS_AT_ONCE):
            self._fill(requests[first : first + INSERTIONS_AT_ONCE], keep=True)
            if (stopped or self.stopped)():
                break

    def complete_with(self, request: int, vehicles: Ints) -> None:
        """Insert one request into one of `vehicles`, if it is needed or pays."""
        self.state.vehicles[: len(vehicles)], self._counters["vehicles"] = vehicles, len(vehicles)
        self._fill(np.array([request]), keep=True)
        self.state.vehicles[: len(self.part.vehicles)] = self.part.vehicles
        self._counters["vehicles"] = len(self.part.vehicles)

    def loss(self, request: int) -> float:
        """What an unserved request would add to the cost; infinite if it fits nowhere."""
        self._fill(np.array([request]), keep=False)
        return float(self._losses[request])

    def anneal(self, iterations: int, cooling: Cooling) -> None:
        if not (self._counters["requests"] and self._counters["vehicles"]):
            self.iterations += iterations
            return
        done, steps = 0, 1 if cooling.hot == cooling.cold else LEAST_COOLING_STEPS
        while done < iterations and not self.stopped():
            rows = self.routes.rows[self.routes.fleet["row"]]
            step = min(self._bearable(rows), iterations // steps)
            step = min(max(step, 1), iterations - done)
            scale, temperature = self._scale(rows), cooling.at(done / iterations)
            if not self._counters["penalty"]:
                self._counters["penalty"] = 5 * scale
            data = self.data if self.random.random() < SHORTCUT_SHARE else self._hasty_data
            self._iterate(data, step, temperature, scale)
            done += step
        self.iterations += done

    def _load(self, stops: Ints, ends: Ints) -> None:
        load(self.data, self.routes, self.state, stops, ends, self.times)

    def _fill(self, requests: Ints, keep: bool) -> None:
        fill(self.data, self.routes, self.state, requests, self._losses, keep)

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        anneal(data, self.routes, self.state, self.pool, self.tuning, count, temperature, scale)

    def _bearable(self, rows: Records) -> int:
        """How many iterations may pass before Python cools and looks at the clock again."""
        return min(500, 2_000_000 // int(rows["size"].max()) ** 2)

    def _scale(self, rows: Records) -> float:
        """The mean cost of serving a request in the current plan."""
        busy = rows[rows["size"] > 2]
        mean = 2 * busy["cost"].sum() / max((busy["size"] - 2).sum(), 1)
        return float(mean if mean > 1e-3 * self._typical_trip else self._typical_trip)

    @property
    def has_ended(self) -> bool:
        """Whether a stopping rule of the search's own is met."""
        return False

    def operator_table(self) -> dict[str, tuple[int, int, float]]:
        """Each operator's calls, successes and weight."""
        return {}

    def diversity(self) -> float | None:
        return None

    @property
    def unserved(self) -> list[int]:
        """The requests in play that the current plan leaves out."""
        return self.state.unserved[: self._counters["unserved"]].tolist()

    @property
    def cost(self) -> float:
        return float(self.routes.ledger["cost"][0])

    def current(self) -> Solution:
        nodes, sizes = self.routes.visits["node"], self.routes.rows["size"].tolist()
        rows = self.routes.fleet["row"].tolist()
        tours = tuple(tuple(nodes[row, 1 : sizes[row] - 1].tolist()) for row in rows)
        return self._solution(self.cost, tours)

    def best(self) -> Solution:
        """The best plan since the last `load`."""
        following, stops, tours = self.state.best_next.tolist(), 2 * self.data.requests, []
        for node in range(stops, stops + self.data.vehicles):
            tour = []
            while (node := following[node]) < stops:
                tour.append(node)
            tours.append(tuple(tour))
        return self._solution(float(self._counters["best_cost"]), tuple(tours))

    def _solution(self, cost: float, tours: Tours) -> Solution:
        return Solution(self.network.shortfall(tours), cost, tours)
