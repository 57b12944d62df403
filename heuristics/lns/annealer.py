"""`Annealer`: one worker's solution, and the Python interface to the kernels that change it.

The module `state` defines the terms subproblem, weight and shortfall.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, Records
from darpmip.heuristics.jit.randomness import new_rng
from darpmip.heuristics.links.loading import LinkLoader
from darpmip.heuristics.lns.construct import insert_requests, load
from darpmip.heuristics.lns.districts import fill_districts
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
from darpmip.network.releases import releases_of, with_releases

MIN_COOLING_STEPS = 8
INSERTIONS_AT_ONCE = 16  # between two checks of whether to stop
INITIAL_PENALTY = 5  # in units of the mean cost of a request
# One call of the compiled loop makes at most this many iterations, and fewer on long routes, for
# which an iteration's work is taken to be the square of the longest route's size.
MAX_ITERATIONS_PER_CALL = 500
MAX_WORK_PER_CALL = 2_000_000

# If the search empties a route by leaving its last request out, it must be able to open the route
# again. So it counts a fixed cost as at most the mean cost of this many requests, and limits the
# fleet by a budget instead (see `fleet_budget`).
MAX_FIXED_COST_IN_REQUESTS = 4.0


class Subproblem(NamedTuple):
    """A Subproblem is the requests and the vehicles that a search may change."""

    requests: Sequence[int]
    vehicles: Sequence[int]
    required: int  # the weight of requests that must be served


class Annealer:
    """An Annealer holds one solution, and improves it by ruin and repair with simulated annealing.

    Call `load` first, then `complete` and `anneal`, and read the result with `best` or `current`. A
    subclass brings other kernels by overriding `_load`, `_insert_requests` and `_iterate`.

    `seed` and `stream` choose the random numbers. `longest_tour` is the number of stops in the
    longest tour that will be loaded, or 0 if the default size of `new_routes` will do.
    """

    tuning = Tuning()

    def __init__(
        self,
        network: Network,
        data: Data,
        neighbours: Neighbours,
        seed: int,
        stream: int,
        longest_tour: int,
    ) -> None:
        self.network = network
        self.links = None
        if data.rules and len(data.rules.linked):
            self.links = LinkLoader(network, data, data.rules)
            data = self.links.data
        self.data = data
        self.routes = new_routes(data, longest_tour)
        self.pool = new_pool(data)
        self.state = new_state(data, neighbours, new_rng(seed, stream))
        self.random = np.random.default_rng([seed, stream])
        self.times = np.zeros(len(data.nodes))  # by node, a schedule of the tours last loaded
        self.least_absence_penalty = np.zeros(data.requests)  # see `fleet_budget`
        self.iterations = 0
        self.stopped: Callable[[], bool] = lambda: False  # tells whether the work must stop
        self.counters = self.state.counters[0]
        self.counters["max_fixed_cost"] = network.fixed_cost.max(initial=0.0)
        weights = network.weight[~network.may_outsource].tolist() or [1]
        self.counters["min_weight"] = min(weights)
        self.counters["max_weight"] = max(weights)
        self.counters["max_outsourcing_cost"] = network.prize[network.may_outsource].max(initial=0)
        self._has_bookings = network.has_bookings
        # This share of the iterations allows for violations of the triangle inequality. The others
        # use `_metric_data`, whose insertion filters are quicker but may miss a feasible position.
        self.shortcut_share = 1.0
        self._metric_data = data._replace(metric=True)
        self._insertion_costs = np.zeros(data.requests)
        pickups = np.arange(data.requests)
        direct = network.length[pickups, pickups + data.requests]
        self._mean_direct_cost = data.length_cost * direct.sum() / max(len(direct), 1) or 1.0
        self.restrict_to(Subproblem(range(data.requests), range(data.vehicles), network.required))

    def restrict_to(self, subproblem: Subproblem) -> None:
        """Confine the search to `subproblem`. Its tours must be loaded next."""
        state, counters = self.state, self.counters
        count = len(subproblem.requests)
        state.requests[:count] = state.unserved[:count] = subproblem.requests
        state.vehicles[: len(subproblem.vehicles)] = subproblem.vehicles
        state.vehicle_of[:] = OUTSIDE_SUBPROBLEM
        state.unserved_index[:] = NOWHERE
        state.unserved_index[state.requests[:count]] = np.arange(count)
        counters["requests"] = counters["unserved"] = counters["focus"] = count
        counters["vehicles"] = len(subproblem.vehicles)
        counters["required"] = subproblem.required
        self.subproblem = subproblem
        if self.links:
            self.links.thaw()

    @contextmanager
    def focused_on(self, wanted: NDArray[np.bool_]) -> Iterator[None]:
        """Within this context, centre the ruins only on `wanted` requests and on unserved ones."""
        requests = self.state.requests[: self.counters["requests"]]
        requests[:] = requests[np.argsort(~wanted[requests], kind="stable")]
        self.counters["focus"] = wanted[requests].sum() or len(requests)
        yield
        self.counters["focus"] = len(requests)

    def set_cost_elsewhere(self, cost: float) -> None:
        """Set the cost of the routes outside the subproblem, so that the pool ranks whole
        solutions.
        """
        self.counters["cost_elsewhere"] = cost

    def load(self, tours: Sequence[Tour]) -> None:
        """Start afresh from the feasible part of `tours`, which has one tour for each vehicle.

        The best solution, the absence penalties and any fleet budget are forgotten.
        """
        self.state.absence_penalty[:] = self.least_absence_penalty[:] = 0.0
        self.load_routes(tours)
        if self._has_bookings and (requests := self._in_half_bookings()):
            dropped = requests | {request + self.data.requests for request in requests}
            loaded = self.current().tours
            kept = (tuple(stop for stop in tour if stop not in dropped) for tour in loaded)
            self.load(with_releases(kept, releases_of(loaded)))
        if self.counters["max_fixed_cost"]:
            self.routes.totals["fleet_budget"] = np.inf
            self.routes.totals["fixed_share"] = 1.0
            self.restrict_vehicles(self.subproblem.vehicles)

    def load_routes(self, tours: Sequence[Tour]) -> None:
        """Evaluate and adopt the feasible part of `tours`, without regard to bookings."""
        if self.links:
            self.links.load(tours, self)
        else:
            self.load_unlinked(tours)

    def load_unlinked(self, tours: Sequence[Tour]) -> None:
        """Do the same for each tour on its own, under the present windows."""
        self.counters["best_shortfall"] = self.subproblem.required + 1  # worse than any solution
        stops = np.fromiter(chain.from_iterable(tours), np.int64)
        ends = np.cumsum([0, *map(len, tours)], dtype=np.int64)
        self._load(stops, ends)

    def _in_half_bookings(self) -> set[int]:
        """Return the served requests that are booked with one that is unserved and required."""
        vehicle_of = self.state.vehicle_of
        booking = self.network.booking
        incomplete = np.isin(
            booking, booking[(vehicle_of == NOWHERE) & ~self.network.may_outsource]
        )
        return set(np.flatnonzero(incomplete & (vehicle_of >= 0)).tolist())

    def restrict_vehicles(self, vehicles: Sequence[int]) -> None:
        """Let the search choose among `vehicles` only."""
        self.state.vehicles[: len(vehicles)] = vehicles
        self.counters["vehicles"] = len(vehicles)

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Build a first solution from what was loaded.

        A subclass may have its own method for it.
        """
        fill_districts(self, stopped)
        self.complete(stopped)
        if self.routes.totals["has_forbidden_end"] and self.unserved:
            self._complete_with_ends_deferred(stopped)

    def _complete_with_ends_deferred(self, stopped: Callable[[], bool]) -> None:
        """Fill routes that a rule allows only as a whole, and cut back those that it forbids."""
        before = self.current()
        self.routes.totals["defers_ends"] = True
        self.complete(stopped)
        self.routes.totals["defers_ends"] = False
        tours = list(self.current().tours)
        n = self.network.requests
        for vehicle, tour in enumerate(tours):
            while self.network.rule_cost(vehicle, tour) == np.inf:
                tour = tours[vehicle] = tuple(stop for stop in tour if stop % n != tour[-1] % n)
        self.load(tours)
        self.complete(stopped)
        if before < self.current():
            self.load(before.tours)

    def complete(self, stopped: Callable[[], bool] | None = None) -> None:
        """Insert the unserved requests that are required or profitable, each at its cheapest.

        They are taken by falling weight, and in random order where weights are equal.
        """
        self.insert_in_order(self.random.permutation(np.array(self.unserved, np.int64)), stopped)

    def insert_in_order(self, requests: Ints, stopped: Callable[[], bool] | None) -> None:
        """Do the same for `requests`, in the given order where weights and links leave it open."""
        if self.links:
            requests = self.links.leaders_first(requests)
        requests = requests[np.argsort(-self.network.weight[requests], kind="stable")]
        for first in range(0, len(requests), INSERTIONS_AT_ONCE):
            self._insert_requests(requests[first : first + INSERTIONS_AT_ONCE], keep=True)
            if (stopped or self.stopped)():
                break

    def try_insertion(self, request: int, vehicles: Sequence[int], keep: bool) -> float:
        """Return the cost of the cheapest insertion of `request` into one of `vehicles`.

        If `keep`, make the insertion when the request is required or profitable.
        """
        self.restrict_vehicles(vehicles)
        self._insert_requests(np.array([request]), keep)
        self.restrict_vehicles(self.subproblem.vehicles)
        return float(self._insertion_costs[request])

    def insertion_cost(self, request: int) -> float:
        """Return what an unserved request would add to the cost, or infinity if it fits nowhere."""
        self._insert_requests(np.array([request]), keep=False)
        return float(self._insertion_costs[request])

    def has_width_for(self, tours: Sequence[Tour]) -> bool:
        """Tell whether the rows of the routes' table are long enough to load `tours`."""
        return max(map(len, tours), default=0) + 2 <= self.routes.visits.shape[1]

    def anneal(self, iterations: int, cooling: Cooling) -> None:
        """Make `iterations` iterations while the temperature falls, or fewer if stopped."""
        done = 0
        max_step = max(iterations // MIN_COOLING_STEPS, 1)
        while done < iterations and not self.stopped():
            temperature = cooling.at(done / iterations)
            done += self._call_loop(min(max_step, iterations - done), temperature)
        self.iterations += done

    def anneal_at(self, iterations: int, temperature: float) -> None:
        """Make `iterations` iterations at a constant temperature, or fewer if stopped."""
        done = 0
        while done < iterations and not self.stopped():
            done += self._call_loop(iterations - done, temperature)
        self.iterations += done

    def pool_solution(self) -> None:
        """Add the current routes to the pool, as the compiled loop does at its end."""
        self._call_loop(0, 0.0)

    def _call_loop(self, max_iterations: int, temperature: float) -> int:
        """Call the compiled loop once, and return the number of iterations that it made."""
        counters = self.counters
        if not (counters["requests"] and counters["vehicles"]):
            return max_iterations
        rows = self.routes.rows[self.routes.fleet["row"]]
        count = min(max(self._iterations_per_call(rows), 1), max_iterations)
        scale = self.scale
        if not counters["penalty"]:
            counters["penalty"] = INITIAL_PENALTY * scale / counters["min_weight"]
        data = self.data if self.random.random() < self.shortcut_share else self._metric_data
        if max_fixed_cost := counters["max_fixed_cost"]:
            share = MAX_FIXED_COST_IN_REQUESTS * scale / max_fixed_cost
            self.routes.totals["fixed_share"] = min(1.0, share)
        self._iterate(data, count, temperature, scale)
        return count

    def _load(self, stops: Ints, ends: Ints) -> None:
        """Run the kernel that gives vehicle k the tour `stops[ends[k] : ends[k + 1]]`."""
        load(self.data, self.routes, self.state, stops, ends, self.times)

    def _insert_requests(self, requests: Ints, keep: bool) -> None:
        """Run the kernel that finds insertions for `requests`, and makes them if `keep`."""
        insert_requests(self.data, self.routes, self.state, requests, self._insertion_costs, keep)

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        """Run the compiled loop for `count` iterations. `scale` is the mean cost of a request."""
        anneal(data, self.routes, self.state, self.pool, self.tuning, count, temperature, scale)

    def _iterations_per_call(self, rows: Records) -> int:
        """Return how many iterations may pass before Python cools and reads the clock again.

        `rows` holds the summary of each vehicle's route.
        """
        return min(MAX_ITERATIONS_PER_CALL, MAX_WORK_PER_CALL // int(rows["size"].max()) ** 2)

    @property
    def scale(self) -> float:
        """The unit of the `Tuning`: the mean cost of serving a request.

        If that is near 0, the mean cost of a direct ride stands in.
        """
        rows = self.routes.rows[self.routes.fleet["row"]]
        busy = rows[rows["size"] > 2]
        mean = 2 * busy["cost"].sum() / max((busy["size"] - 2).sum(), 1)
        return float(mean if mean > 1e-3 * self._mean_direct_cost else self._mean_direct_cost)

    @property
    def grown_absence_penalty(self) -> Floats:
        """By request, what its absence penalty has gained by failing to fit."""
        return self.state.absence_penalty - self.least_absence_penalty

    @property
    def unserved(self) -> list[int]:
        """The requests of the subproblem that the current solution leaves out."""
        return self.state.unserved[: self.counters["unserved"]].tolist()

    @property
    def cost(self) -> float:
        """The cost of the current solution, with fixed costs and net of prizes."""
        return float(self.routes.totals["cost"][0] + self.routes.totals["fixed"][0])

    @property
    def shortfall(self) -> int:
        """The subproblem's least shortfall since the last `load`."""
        return int(self.counters["best_shortfall"])

    @property
    def excluded_weight(self) -> int:
        """The required weight that lies outside the subproblem."""
        return self.network.required - self.subproblem.required

    def current(self) -> Solution:
        """Return the current solution, which may be worse than the best one."""
        releases = self.links.releases() if self.links else None
        return self._solution(self.cost, with_releases(self.current_tours(), releases))

    def current_tours(self) -> Tours:
        nodes = self.routes.visits["node"]
        sizes = self.routes.rows["size"].tolist()
        rows = self.routes.fleet["row"].tolist()
        return tuple(tuple(nodes[row, 1 : sizes[row] - 1].tolist()) for row in rows)

    def time_bounds(self) -> tuple[Floats, Floats]:
        """Return each node's earliest and latest time in its route, or else its window."""
        rows = self.routes.fleet["row"]
        sizes = self.routes.rows["size"][rows]
        in_use = np.arange(sizes.max()) < sizes[:, None]
        visits = self.routes.visits[rows, : sizes.max()][in_use]
        earliest, latest = self.data.nodes["earliest"].copy(), self.data.nodes["latest"].copy()
        earliest[visits["node"]], latest[visits["node"]] = visits["earliest"], visits["latest"]
        return earliest, latest

    def best(self) -> Solution:
        """Return the best solution since the last `load`."""
        following = self.state.best_next.tolist()
        stops = 2 * self.data.requests  # The vehicles' starts are numbered from here.
        tours = []
        for node in range(stops, stops + self.data.vehicles):
            tour = []
            while (node := following[node]) < stops:
                tour.append(node)
            tours.append(tuple(tour))
        releases = self.links.best_releases() if self.links else None
        return self._solution(float(self.counters["best_cost"]), with_releases(tours, releases))

    def _solution(self, cost: float, tours: Tours) -> Solution:
        return Solution(self.network.shortfall(tours), cost, tours)
