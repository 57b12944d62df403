"""The Workspace, through which a user's search changes a solution.

Users name requests and vehicles by their ids. The workspace translates those to the numbers of the
network, where request r of n has the stops r and r + n, and lets the kernels do the evaluation.
"""

import math
import random
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, Protocol

import numpy as np

from darpmip.heuristics.independent_runs import SearchWorker
from darpmip.network.network import Tour
from darpmip.network.releases import releases_of, with_releases
from darpmip.problem.errors import InputError

Stops = tuple[tuple[str, Literal["pickup", "dropoff"]], ...]


class SearchFunction(Protocol):
    """A SearchFunction is a generator that changes a workspace, and yields after each iteration."""

    def __call__(self, work: "Workspace", /) -> Iterator[object]: ...


class Workspace:
    """A Workspace holds the solution that a search of your own works on.

    The solution breaks no rule, not even one of `instance.route_rules`, but may leave requests
    unserved. It begins as the given start, to which nothing is added, or else is built by cheapest
    insertion. Only that and the solutions that you `keep` can become the result.
    """

    def __init__(self, worker: SearchWorker) -> None:
        instance = worker.network.instance
        self.instance = instance
        self.random = random.Random(int(worker.random.integers(2**63)))
        self._worker = worker
        self._network = worker.network
        self._request_ids = [request.id for request in instance.requests]
        self._request_numbers = {name: number for number, name in enumerate(self._request_ids)}
        self._vehicle_numbers = {vehicle.id: k for k, vehicle in enumerate(instance.vehicles)}
        self._best = worker.current()
        self.keep()

    @property
    def progress(self) -> float:
        """The share of the time or the iterations that is used up."""
        return self._worker.progress

    @property
    def cost(self) -> float:
        """The objective to minimise. For the SARP it is minus the profit."""
        return self._worker.cost

    @property
    def shortfall(self) -> int:
        """The weight of the required requests that are unserved. It counts before the cost."""
        return self._worker.current().shortfall

    @property
    def served(self) -> list[str]:
        """The ids of the requests that are in some route."""
        return [self._request_ids[r] for r in np.flatnonzero(self._worker.state.vehicle_of >= 0)]

    @property
    def unserved(self) -> list[str]:
        """The ids of the requests that are in no route, except those that no plan can serve."""
        return [self._request_ids[r] for r in self._worker.unserved]

    @property
    def routes(self) -> dict[str, Stops]:
        """Each vehicle's stops in order, as pairs of a request's id and "pickup" or "dropoff"."""
        tours = self._worker.current().tours
        return {
            vehicle: self._named_stops(tour)
            for vehicle, tour in zip(self._vehicle_numbers, tours, strict=True)
        }

    def remove(self, *requests: str) -> None:
        """Remove requests, the others of their bookings, and any that become infeasible."""
        n = self._network.requests
        removed = {self._request_number(name) for name in requests}
        tours = self._worker.current().tours
        kept = (tuple(stop for stop in tour if stop % n not in removed) for tour in tours)
        self._worker.load(with_releases(kept, releases_of(tours)))

    def insertion_cost(self, request: str, vehicles: Iterable[str] | None = None) -> float:
        """Return what the cheapest insertion of an unserved request adds; infinity if none fits.

        If `vehicles` are given, only their routes are tried.
        """
        return self._try_insertion(request, vehicles, keep=False)

    def insert(self, request: str, vehicles: Iterable[str] | None = None) -> bool:
        """Make the cheapest insertion of a request, if it fits and is required or profitable.

        If `vehicles` are given, only their routes are tried. Return whether it was inserted.
        """
        self._try_insertion(request, vehicles, keep=True)
        return self._is_served(self._request_number(request))

    def reroute(self, routes: Mapping[str, Iterable[tuple[str, str]]]) -> bool:
        """Give some vehicles other stops. If that breaks a rule, undo it and return False."""
        before = self._worker.current().tours
        tours = list(before)
        for vehicle, stops in routes.items():
            tours[self._vehicle_number(vehicle)] = tuple(self._stop_number(*stop) for stop in stops)
        if not self._are_well_formed(tours):
            return False
        self._worker.load(tours)  # Loading leaves out the requests that are not feasible.
        if self._worker.current().tours == tuple(tours):
            return True
        self._worker.load(before)
        return False

    def keep(self) -> None:
        """Accept the solution. `undo` then returns to it, and its routes enter the pool."""
        self._kept = self._worker.current()
        self._best = min(self._best, self._kept)
        self._worker.pool_solution()

    def undo(self) -> None:
        """Return to the solution that was kept last."""
        self._worker.load(self._kept.tours)

    def _try_insertion(self, name: str, vehicles: Iterable[str] | None, keep: bool) -> float:
        worker = self._worker
        request = self._request_number(name)
        if self._is_served(request):
            raise InputError(f"request {name}: is served already, so remove it first")
        if vehicles is not None and self._network.has_hub:
            raise InputError("vehicles: cannot be chosen at a hub; use reroute")
        if request not in worker.unserved:  # No plan can serve it.
            return math.inf
        names = [vehicles] if isinstance(vehicles, str) else vehicles
        chosen = (
            worker.subproblem.vehicles if names is None else {*map(self._vehicle_number, names)}
        )
        return worker.try_insertion(request, sorted(chosen), keep)

    def _is_served(self, request: int) -> bool:
        return bool(self._worker.state.vehicle_of[request] >= 0)

    def _are_well_formed(self, tours: list[Tour]) -> bool:
        """Tell whether the tours meet the conditions that the kernels assume and do not check.

        Each request can be served, and has both stops or neither, each once and in its vehicle's
        region. Unless it has a transfer, its pickup precedes its drop-off in the same tour.
        """
        network = self._network
        n = network.requests
        positions = {stop: (k, at) for k, tour in enumerate(tours) for at, stop in enumerate(tour)}
        has_repeats = len(positions) < sum(map(len, tours))
        if has_repeats or not self._worker.has_width_for(tours):
            return False
        servable = set(self._worker.subproblem.requests)
        for stop, (vehicle, position) in positions.items():
            request = stop % n
            partner = (stop + n) % (2 * n)
            if partner not in positions or request not in servable:
                return False
            if network.region[stop] != network.region[network.start(vehicle)]:
                return False
            partner_vehicle, partner_position = positions[partner]
            in_order = vehicle == partner_vehicle and (position < partner_position) == (stop < n)
            if not (in_order or network.transfers[request]):
                return False
        return True

    def _named_stops(self, tour: Tour) -> Stops:
        n = self._network.requests
        return tuple((self._request_ids[s % n], "pickup" if s < n else "dropoff") for s in tour)

    def _stop_number(self, request: str, kind: str) -> int:
        if kind not in ("pickup", "dropoff"):
            raise InputError(f'request {request}: expected "pickup" or "dropoff", not {kind!r}')
        pickup = self._request_number(request)
        return pickup if kind == "pickup" else pickup + self._network.requests

    def _request_number(self, name: str) -> int:
        if name not in self._request_numbers:
            raise InputError(f"none of the requests has the id {name!r}")
        return self._request_numbers[name]

    def _vehicle_number(self, name: str) -> int:
        if name not in self._vehicle_numbers:
            raise InputError(f"none of the vehicles has the id {name!r}")
        return self._vehicle_numbers[name]
