"""This module finds the windows under which a search takes over given tours that have links.

In a *stay*, a *follower* is picked up at least a *gap* after its *leader* is dropped off. The
search keeps it by a *release*, before which the follower is not picked up, and a *deadline* for the
leader's drop-off, which is the release less the gap.

Tours that a search has found carry their releases. In other tours, such as a crossover's child, the
followers are delayed until all stays hold, and each stay's spare time is then shared between its
two requests. That test is exact unless a driver's break has to come before a leader's drop-off. A
request that violates a link is left out.
"""

from collections.abc import Collection, Sequence
from itertools import chain
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints
from darpmip.heuristics.links.tables import FOLLOWER, FROZEN, LEADER
from darpmip.heuristics.rules.tables import RuleTables
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.releases import releases_of

# Followers that are still being delayed after this many rounds are taken to be in a cycle of stays
# and routes, and are left out.
MAX_ROUNDS = 20
MIN_DELAY = 1e-7  # in units of time; a smaller delay counts as none
FIRST_SHARE = 0.5  # the share of a stay's spare time that its leader gets at first
NEVER = -1.0  # a deadline that no route can meet


class RouteLoader(Protocol):
    """A RouteLoader is the part of an annealer that evaluates tours under the present windows."""

    def load_unlinked(self, tours: Sequence[Tour]) -> None: ...

    def current_tours(self) -> Tours: ...

    def time_bounds(self) -> tuple[Floats, Floats]: ...


class LinkLoader:
    """A LinkLoader owns one worker's copy of the tables that links change, which is `data`."""

    def __init__(self, network: Network, data: Data, rules: RuleTables) -> None:
        self.network = network
        self._linked, self._links = rules.linked.copy(), rules.links.copy()
        own_rules = rules._replace(linked=self._linked, links=self._links)
        self.data = data._replace(nodes=data.nodes.copy(), rules=own_rules)
        n = network.requests
        self._original_releases = data.nodes["earliest"][:n]
        self._original_deadlines = data.nodes["latest"][n : 2 * n]
        # These two are views, so writing to them changes the windows that the kernels read.
        self._releases = self.data.nodes["earliest"][:n]
        self._deadlines = self.data.nodes["latest"][n : 2 * n]
        self._roles = rules.links["role"]
        # By entry of `links`, the request to which the entry belongs
        self._owners = np.repeat(np.arange(n), rules.linked["stop"] - rules.linked["first"])
        is_stay = self._roles == LEADER
        self._followers = self._owners[is_stay]
        self._leaders, self._gaps = rules.links["other"][is_stay], rules.links["gap"][is_stay]
        self._depths = np.zeros(n, np.int64)  # by request, how many others it follows
        for leader, follower, _ in network.links.stays:
            self._depths[follower] = self._depths[leader] + 1
        self.thaw()

    def releases(self) -> Floats:
        """Return the releases of the current solution."""
        return self._releases.copy()

    def best_releases(self) -> Floats:
        return self._linked["best_release"].copy()

    def leaders_first(self, requests: Ints) -> Ints:
        """Return the requests in a stable order in which leaders come before their followers."""
        return requests[np.argsort(self._depths[requests], kind="stable")]

    def thaw(self) -> None:
        """Undo `freeze`, so that the search may move all releases and deadlines."""
        self._links["role"] = self._roles
        self._linked["min_release"] = self._original_releases
        self._linked["max_deadline"] = self._original_deadlines

    def freeze(self, whole: Tours, elsewhere: Collection[int]) -> None:
        """Fix the links to the requests `elsewhere`, which other workers change at the same time.

        `whole` is the solution that all workers start from, with its releases. A request that it
        leaves unserved stays so if it has such a link.
        """
        releases = releases_of(whole)
        if releases is None:
            raise RuntimeError("darpmip lost the releases of a solution; please report this.")
        is_served = self._vehicles_of(whole) >= 0
        linked = self._linked
        for index in np.flatnonzero(np.isin(self._links["other"], list(elsewhere))):
            request, (other, role, gap) = self._owners[index], self._links[index].tolist()
            self._links["role"][index] = FROZEN
            if not is_served[request]:
                linked["max_deadline"][request] = NEVER
            elif is_served[other] and role == LEADER:
                linked["min_release"][request] = releases[request]
            elif is_served[other] and role == FOLLOWER:
                deadline = min(linked["max_deadline"][request], releases[other] - gap)
                linked["max_deadline"][request] = deadline

    def load(self, tours: Sequence[Tour], loader: RouteLoader) -> None:
        """Have `loader` take over as much of the tours as keeps the links."""
        known = releases_of(tours)
        split = self.network.links.split_pairs(tours)
        given = self._without(tours, {request for _, request in split})
        if known is None:
            self._load_afresh(given, loader)
        elif (kept := self._load_under(known, given, loader)) != given:
            self._load_afresh(given, loader)
            if sum(map(len, loader.current_tours())) < sum(map(len, kept)):
                self._load_under(known, kept, loader)

    def _load_afresh(self, tours: Tours, loader: RouteLoader) -> None:
        """Load the tours under new releases. A route that these make infeasible gets its least."""
        tours, least, most = self._range_of_releases(tours, loader)
        vehicles = self._vehicles_of(tours)
        shares = np.where(most > least, FIRST_SHARE, 0.0)
        while self._stays_in(tours).any():
            kept = self._load_under(least + shares * (most - least), tours, loader)
            failed = [vehicle for vehicle, tour in enumerate(tours) if kept[vehicle] != tour]
            is_too_late = np.isin(vehicles, failed) & (shares > 0)
            if not is_too_late.any():
                return
            shares[is_too_late] = 0.0
        self._load_under(least, tours, loader)

    def _range_of_releases(self, tours: Tours, loader: RouteLoader) -> tuple[Tours, Floats, Floats]:
        """Return the part of the tours that can keep the stays, and the range of its releases.

        The range is given as each request's least release, and an upper bound on its release.
        """
        linked = self._linked
        least = linked["min_release"].copy()
        for _ in range(MAX_ROUNDS):
            self._set_windows(least, linked["max_deadline"])
            loader.load_unlinked(tours)
            tours = loader.current_tours()
            earliest, latest = loader.time_bounds()
            stays = self._stays_in(tours)
            leaders, followers, gaps = (
                self._leaders[stays],
                self._followers[stays],
                self._gaps[stays],
            )
            ready = earliest[leaders + self.network.requests] + gaps
            least[followers] = np.maximum(least[followers], ready)
            delayed = followers[ready > earliest[followers] + MIN_DELAY + 4 * np.spacing(ready)]
            if not len(delayed):
                due = np.minimum(linked["max_deadline"], linked["horizon"])[leaders] + gaps
                most = least.copy()
                most[followers] = np.minimum(latest[followers], due).clip(least[followers])
                return tours, least, most
        return self._range_of_releases(self._without(tours, set(delayed.tolist())), loader)

    def _load_under(self, releases: Floats, tours: Tours, loader: RouteLoader) -> Tours:
        """Load the tours under these releases, and return the part that is feasible."""
        stays = self._stays_in(tours)
        followers = self._followers[stays]
        opens, closes = self._linked["min_release"].copy(), self._linked["max_deadline"].copy()
        opens[followers] = np.maximum(opens[followers], releases[followers])
        np.minimum.at(closes, self._leaders[stays], opens[followers] - self._gaps[stays])
        self._set_windows(opens, closes)
        loader.load_unlinked(tours)
        return loader.current_tours()

    def _set_windows(self, releases: Floats, deadlines: Floats) -> None:
        self._releases[:] = self._linked["committed_release"] = releases
        self._deadlines[:] = self._linked["committed_deadline"] = deadlines

    def _stays_in(self, tours: Tours) -> NDArray[np.bool_]:
        """Return a mask of the stays of which the tours serve both requests."""
        is_served = self._vehicles_of(tours) >= 0
        return is_served[self._leaders] & is_served[self._followers]

    def _vehicles_of(self, tours: Tours) -> Ints:
        """Return each request's vehicle, or -1."""
        vehicles = np.full(2 * self.network.requests, -1)
        stops = np.fromiter(chain.from_iterable(tours), np.int64)
        vehicles[stops] = np.repeat(np.arange(len(tours)), [len(tour) for tour in tours])
        return vehicles[: self.network.requests]

    def _without(self, tours: Sequence[Tour], requests: set[int]) -> Tours:
        if not requests:
            return tuple(map(tuple, tours))
        n = self.network.requests
        return tuple(tuple(stop for stop in tour if stop % n not in requests) for tour in tours)
