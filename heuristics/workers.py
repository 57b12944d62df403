"""The creation of a search's annealers, one for each worker, and the steps that they share."""

from typing import Generic, TypeVar

import numpy as np

from darpmip.heuristics.alone import surely_possible
from darpmip.heuristics.hub.annealer import HubAnnealer
from darpmip.heuristics.lns.annealer import Annealer, Subproblem
from darpmip.heuristics.routing.pool import best_columns, merge_pools
from darpmip.heuristics.search import SearchSetup
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.tables.neighbours import nearest_stops
from darpmip.network.network import Column, Network, Solution
from darpmip.network.unserved.impossible import why_impossible

AnnealerType = TypeVar("AnnealerType", bound=Annealer)


def annealer_class(network: Network) -> type[Annealer]:
    """Return the annealer class whose kernels can handle `network`."""
    return HubAnnealer if network.has_hub else Annealer


def single_annealer(network: Network, seed: int = 0) -> Annealer:
    """Return an annealer for use on its own, outside a search."""
    data = build_data(network)
    neighbours = nearest_stops(network, data)
    return annealer_class(network)(network, data, neighbours, seed, stream=0, longest_tour=0)


class Workers(Generic[AnnealerType]):
    """The annealers of a search. They share the read-only tables, and each has its own solution.

    Where the triangle inequality fails, a detour through a stop can be a shortcut. `shortcut_share`
    is the share of the iterations whose insertion filters allow for that, at a cost in speed.
    """

    def __init__(
        self, worker_class: type[AnnealerType], setup: SearchSetup, shortcut_share: float = 1.0
    ) -> None:
        self.network = network = setup.network
        self.budget = setup.budget
        self.start = setup.start or ((),) * network.vehicles
        data = build_data(network)
        neighbours = nearest_stops(network, data)
        longest_tour = max(map(len, self.start), default=0)
        data = data._replace(metric=data.metric or not shortcut_share)
        self.annealers = [
            worker_class(network, data, neighbours, setup.seed, stream, longest_tour)
            for stream in range(setup.workers)
        ]
        for annealer in self.annealers:
            annealer.stopped = setup.budget.is_over
            annealer.shortcut_share = shortcut_share

    def construct(self) -> Solution:
        """Let the first annealer build a first solution, and return it. The annealer keeps it."""
        annealer = self.annealers[0]
        annealer.load(self.start)
        annealer.construct(self.budget.is_interrupted)
        first = annealer.current()
        self._exclude_impossible(annealer.unserved)
        annealer.load(first.tours)
        return first

    def _exclude_impossible(self, unserved: list[int]) -> None:
        """Take the requests that no vehicle can serve out of the search, with their bookings.

        Without the triangle inequality all requests stay, since one that is impossible alone may be
        feasible together with others. One that may be outsourced does not take its booking along.
        """
        network = self.network
        metric = network.metric or self.annealers[0].data.metric
        suspects = {r for r in unserved if metric and not network.may_outsource[r]}
        suspects -= surely_possible(network, suspects)
        impossible = {request for request in suspects if why_impossible(network, request)}
        excluded = np.isin(network.booking, network.booking[list(impossible)])
        requests = np.flatnonzero(~excluded).tolist()
        required = min(network.required, network.weight_of(requests))
        for annealer in self.annealers:
            annealer.restrict_to(Subproblem(requests, range(network.vehicles), required))

    def columns(self, count: int, worker: int | None) -> list[Column]:
        """Return the best `count` routes from the pool of one worker, or of all if it is None."""
        if worker is not None:
            return best_columns(self.annealers[worker].pool, count)
        pools = [best_columns(annealer.pool, count) for annealer in self.annealers]
        return merge_pools(pools, count)
