"""A plan that Python code can change by ids, with the compiled evaluation behind it."""

import math
import random
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, Protocol

import numpy as np

from darpmip.heuristics.independent_runs import SearchWorker
from darpmip.network.network import Tour
from darpmip.problem.errors import InputError

Stops = tuple[tuple[str, Literal["pickup", "dropoff"]], ...]


class SearchFunction(Protocol):
    """A generator that changes the workspace, and yields after each iteration."""

    def __call__(self, work: "Workspace", /) -> Iterator[object]: ...


class Workspace:
    """The plan that a search of your own works on. It breaks no rule, but may be incomplete.

    It begins as the start, or as a plan by cheapest insertion. Only what you `keep` counts.
    """

    def __init__(self, follower: SearchWorker) -> None:
        self._follower, self._network = follower, follower.network
        self.instance = instance = follower.network.instance
        self.random = random.Random(int(follower.random.integers(2**63)))
        self._ids = [request.id for request in instance.requests]
        self._requests = {name: number for number, name in enumerate(self._ids)}
        self._vehicles = {vehicle.id: number for number, vehicle in enumerate(instance.vehicles)}
        self._best = follower.current()
        self.keep()

    @property
    def progress(self) -> float:
        """The share of the time or the iterations that is used up."""
        return self._follower.progress

    @property
    def cost(self) -> float:
        """The objective; for the SARP, minus the profit."""
        return self._follower.cost

    @property
    def shortfall(self) -> int:
        """The required requests that are unserved, by their weight. It counts before the cost."""
        return self._follower.current().shortfall

    @property
    def served(self) -> list[str]:
        return [self._ids[r] for r in np.flatnonzero(self._follower.state.vehicle_of >= 0)]

    @property
    def unserved(self) -> list[str]:
        """Without those that no plan can serve."""
        return [self._ids[r] for r in self._follower.unserved]

    @property
    def routes(self) -> dict[str, Stops]:
        """By vehicle, its stops in order, each as a request and "pickup" or "dropoff"."""
        n, tours = len(self._ids), self._follower.current().tours
        return {
            vehicle: tuple((self._ids[s % n], "pickup" if s < n else "dropoff") for s in tour)
            for vehicle, tour in zip(self._vehicles, tours, strict=True)
        }

    def remove(self, *requests: str) -> None:
        """With the rest of their bookings, and any that are not feasible without them."""
        n, gone = len(self._ids), {self._request(name) for name in requests}
        tours = self._follower.current().tours
        self._follower.load([tuple(s for s in tour if s % n not in gone) for tour in tours])

    def insertion_cost(self, request: str, vehicles: Iterable[str] | None = None) -> float:
        """What an unserved request adds at its cheapest place; infinite if it fits nowhere."""
        return self._offer(request, vehicles, keep=False)

    def insert(self, request: str, vehicles: Iterable[str] | None = None) -> bool:
        """At its cheapest place, if it fits and is needed or pays. Returns whether it did."""
        self._offer(request, vehicles, keep=True)
        return bool(self._follower.state.vehicle_of[self._request(request)] >= 0)

    def reroute(self, routes: Mapping[str, Iterable[tuple[str, str]]]) -> bool:
        """Give some vehicles other stops. If that breaks a rule, nothing changes."""
        before = self._follower.current().tours
        tours = list(before)
        for vehicle, stops in routes.items():
            tours[self._vehicle(vehicle)] = tuple(self._stop(*stop) for stop in stops)
        if not self._are_whole(tours):
            return False
        self._follower.load(tours)
        if not (fits := self._follower.current().tours == tuple(tours)):
            self._follower.load(before)
        return fits

    def keep(self) -> None:
        """Accept the plan: `undo` returns to it, its routes enter the pool, and it may be best."""
        self._kept = self._follower.current()
        self._best = min(self._best, self._kept)
        self._follower.pool_plan()

    def undo(self) -> None:
        self._follower.load(self._kept.tours)

    def _offer(self, name: str, vehicles: Iterable[str] | None, keep: bool) -> float:
        follower, request = self._follower, self._request(name)
        if follower.state.vehicle_of[request] >= 0:
            raise InputError(f"request {name}: is served already, so remove it first")
        if vehicles is not None and self._network.has_hub:
            raise InputError("vehicles: cannot be chosen at a hub; use reroute")
        if request not in follower.unserved:
            return math.inf
        named = [vehicles] if isinstance(vehicles, str) else vehicles
        chosen = follower.subproblem.vehicles if named is None else {*map(self._vehicle, named)}
        return follower.try_insertion(request, sorted(chosen), keep)

    def _are_whole(self, tours: list[Tour]) -> bool:
        """What the kernels take for granted: a request's stops come once, in order, in region."""
        network, n = self._network, len(self._ids)
        places = {stop: (k, at) for k, tour in enumerate(tours) for at, stop in enumerate(tour)}
        if len(places) < sum(map(len, tours)) or not self._follower.has_width_for(tours):
            return False
        playing = set(self._follower.subproblem.requests)
        for stop, (k, at) in places.items():
            if (other := places.get((stop + n) % (2 * n))) is None or stop % n not in playing:
                return False
            is_paired = network.transfers[stop % n] or (
                k == other[0] and (at < other[1]) == (stop < n)
            )
            if not is_paired or network.region[stop] != network.region[network.start(k)]:
                return False
        return True

    def _stop(self, request: str, kind: str) -> int:
        if kind not in ("pickup", "dropoff"):
            raise InputError(f'request {request}: expected "pickup" or "dropoff", not {kind!r}')
        return self._request(request) + len(self._ids) * (kind == "dropoff")

    def _request(self, name: str) -> int:
        if name not in self._requests:
            raise InputError(f"none of the requests has the id {name!r}")
        return self._requests[name]

    def _vehicle(self, name: str) -> int:
        if name not in self._vehicles:
            raise InputError(f"none of the vehicles has the id {name!r}")
        return self._vehicles[name]
