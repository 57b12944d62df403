"""One worker's plan, and the Python face of the kernels that change it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, Records
from darpmip.heuristics.jit.randomness import new_rng
from darpmip.heuristics.lns.construct import fill, load
from darpmip.heuristics.lns.loop import anneal
from darpmip.heuristics.lns.state import OUTSIDE_SUBPROBLEM, new_state
from darpmip.heuristics.lns.tuning import Cooling, Tuning
from darpmip.heuristics.routing.insertion import NOWHERE
from darpmip.heuristics.routing.pool import new_pool
from darpmip.heuristics.routing.routes import new_routes
from darpmip.heuristics.tables.data import Data
from darpmip.heuristics.tables.neighbours import Neighbours
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Solution, Tour, Tours

MIN_COOLING_STEPS = 8
INSERTIONS_AT_ONCE = 16

# Whoever closes a route by leaving its last request out must be able to open it again. So the
# annealing weighs a fixed cost as at most this many requests, and keeps to a budget instead.
MAX_WEIGHED = 4.0


class Subproblem(NamedTuple):
    """The share of an instance that is in play."""

    requests: Sequence[int]
    vehicles: Sequence[int]
    required: int  # the weight to be served


class Annealer:
    """A subclass brings other kernels by overriding `_load`, `_fill` and `_iterate`."""

    tuning = Tuning()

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
        self.counters = self.state.counters[0]
        self.counters["max_fixed_cost"] = network.fixed_cost.max(initial=0.0)
        weights = network.weight.tolist() or [1]
        self.counters["min_weight"], self.counters["max_weight"] = min(weights), max(weights)
        self._has_bookings = network.has_bookings
        self.shortcut_share = 1.0  # of the iterations, whose filters allow for shortcuts
        self._hasty_data = data._replace(metric=True)
        self._losses = np.zeros(data.requests)
        direct = network.length[np.arange(data.requests), np.arange(data.requests) + data.requests]
        self._typical_trip = network.length_cost * direct.sum() / max(len(direct), 1) or 1.0
        self.restrict_to(Subproblem(range(data.requests), range(data.vehicles), network.required))

    def restrict_to(self, part: Subproblem) -> None:
        """Confine the search to `subproblem`. Its plan has to be loaded next."""
        state, counters, count = self.state, self.counters, len(part.requests)
        state.requests[:count] = state.unserved[:count] = part.requests
        state.vehicles[: len(part.vehicles)] = part.vehicles
        state.vehicle_of[:], state.unserved_index[:] = OUTSIDE_SUBPROBLEM, NOWHERE
        state.unserved_index[state.requests[:count]] = np.arange(count)
        counters["requests"] = counters["unserved"] = counters["focus"] = count
        counters["vehicles"], counters["required"] = len(part.vehicles), part.required
        self.subproblem = part

    @contextmanager
    def focused_on(self, wanted: NDArray[np.bool_]) -> Iterator[None]:
        """Meanwhile, centre the ruins on the wanted requests, and on the unserved ones."""
        requests = self.state.requests[: self.counters["requests"]]
        requests[:] = requests[np.argsort(~wanted[requests], kind="stable")]
        self.counters["focus"] = wanted[requests].sum() or len(requests)
        yield
        self.counters["focus"] = len(requests)

    def set_cost_elsewhere(self, cost: float) -> None:
        """Tell the pool what the rest of the plan costs, so that it can compare whole plans."""
        self.counters["cost_elsewhere"] = cost

    def load(self, tours: Sequence[Tour]) -> None:
        """Start afresh from as much of `tours` as is feasible."""
        self.counters["best_shortfall"], self.state.absence_penalty[:] = (
            self.subproblem.required + 1,
            0.0,
        )
        stops = np.fromiter(chain.from_iterable(tours), np.int64)
        ends = np.cumsum([0, *map(len, tours)], dtype=np.int64)
        self._load(stops, ends)
        if self._has_bookings and (halves := self._in_half_bookings()):
            n = self.data.requests
            self.load(
                [tuple(s for s in tour if s % n not in halves) for tour in self.current().tours]
            )
        if self.counters["max_fixed_cost"]:
            self.routes.totals[["fleet_budget", "fixed_share"]] = np.inf, 1.0
            self.restrict_vehicles(self.subproblem.vehicles)

    def _in_half_bookings(self) -> set[int]:
        vehicle_of, booking = self.state.vehicle_of, self.network.booking
        broken = np.isin(booking, booking[vehicle_of == NOWHERE])
        return set(np.flatnonzero(broken & (vehicle_of >= 0)).tolist())

    def restrict_vehicles(self, vehicles: Sequence[int]) -> None:
        """Insert into these alone."""
        self.state.vehicles[: len(vehicles)], self.counters["vehicles"] = vehicles, len(vehicles)

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Make the first plan out of what was loaded."""
        self.complete(stopped)

    def complete(self, stopped: Callable[[], bool] | None = None) -> None:
        """Insert the unserved requests that are needed or that pay: by priority, then at random."""
        requests = self.random.permutation(np.array(self.unserved, np.int64))
        requests = requests[np.argsort(-self.network.weight[requests], kind="stable")]
        for first in range(0, len(requests), INSERTIONS_AT_ONCE):
            self._fill(requests[first : first + INSERTIONS_AT_ONCE], keep=True)
            if (stopped or self.stopped)():
                break

    def try_insertion(self, request: int, vehicles: Sequence[int], keep: bool) -> float:
        """Return the insertion cost within `vehicles`. If `keep`, insert it if needed or paying."""
        self.restrict_vehicles(vehicles)
        self._fill(np.array([request]), keep)
        self.restrict_vehicles(self.subproblem.vehicles)
        return float(self._losses[request])

    def insertion_cost(self, request: int) -> float:
        """What an unserved request would add to the cost; infinite if it fits nowhere."""
        self._fill(np.array([request]), keep=False)
        return float(self._losses[request])

    def has_width_for(self, tours: Sequence[Tour]) -> bool:
        return max(map(len, tours), default=0) + 2 <= self.routes.visits.shape[1]

    def anneal(self, iterations: int, cooling: Cooling) -> None:
        done, most = 0, max(iterations // MIN_COOLING_STEPS, 1)
        while done < iterations and not self.stopped():
            done += self._step(min(most, iterations - done), cooling.at(done / iterations))
        self.iterations += done

    def anneal_at(self, iterations: int, temperature: float) -> None:
        done = 0
        while done < iterations and not self.stopped():
            done += self._step(iterations - done, temperature)
        self.iterations += done

    def pool_plan(self) -> None:
        """Offer the current routes to the pool, as every call of the loop does at its end."""
        self._step(0, 0.0)

    def _step(self, most: int, temperature: float) -> int:
        """One call of the loop. Returns the iterations that it made."""
        counters = self.counters
        if not (counters["requests"] and counters["vehicles"]):
            return most
        rows = self.routes.rows[self.routes.fleet["row"]]
        count, scale = min(max(self._bearable(rows), 1), most), self._scale(rows)
        if not counters["penalty"]:
            counters["penalty"] = 5 * scale / counters["min_weight"]
        data = self.data if self.random.random() < self.shortcut_share else self._hasty_data
        if max_fixed_cost := counters["max_fixed_cost"]:
            self.routes.totals["fixed_share"] = min(1.0, MAX_WEIGHED * scale / max_fixed_cost)
        self._iterate(data, count, temperature, scale)
        return count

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
    def unserved(self) -> list[int]:
        """The requests in play that the current plan leaves out."""
        return self.state.unserved[: self.counters["unserved"]].tolist()

    @property
    def cost(self) -> float:
        return float(self.routes.totals["cost"][0] + self.routes.totals["fixed"][0])

    @property
    def shortfall(self) -> int:
        """The least since the last `load`, within the part."""
        return int(self.counters["best_shortfall"])

    @property
    def set_aside(self) -> int:
        """The required weight that is none of the part's business."""
        return self.network.required - self.subproblem.required

    def current(self) -> Solution:
        nodes, sizes = self.routes.visits["node"], self.routes.rows["size"].tolist()
        rows = self.routes.fleet["row"].tolist()
        tours = tuple(tuple(nodes[row, 1 : sizes[row] - 1].tolist()) for row in rows)
        return self._solution(self.cost, tours)

    def time_bounds(self) -> tuple[Floats, Floats]:
        """The earliest and latest time of each node in the current plan, or else its window."""
        rows = self.routes.fleet["row"]
        sizes = self.routes.rows["size"][rows]
        visits = self.routes.visits[rows, : sizes.max()][np.arange(sizes.max()) < sizes[:, None]]
        earliest, latest = self.data.nodes["earliest"].copy(), self.data.nodes["latest"].copy()
        earliest[visits["node"]], latest[visits["node"]] = visits["earliest"], visits["latest"]
        return earliest, latest

    def best(self) -> Solution:
        """The best plan since the last `load`."""
        following, stops, tours = self.state.best_next.tolist(), 2 * self.data.requests, []
        for node in range(stops, stops + self.data.vehicles):
            tour = []
            while (node := following[node]) < stops:
                tour.append(node)
            tours.append(tuple(tour))
        return self._solution(float(self.counters["best_cost"]), tuple(tours))

    def _solution(self, cost: float, tours: Tours) -> Solution:
        return Solution(self.network.shortfall(tours), cost, tours)
