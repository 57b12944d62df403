"""The annealers of a search, one for each worker."""

from typing import Generic, TypeVar

import numpy as np

from darpmip.heuristics.hub.annealer import HubAnnealer
from darpmip.heuristics.lns.annealer import Annealer, Subproblem
from darpmip.heuristics.routing.pool import best_columns, merge_pools
from darpmip.heuristics.search import SearchSetup
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.tables.neighbours import nearest_stops
from darpmip.network.network import Column, Network, Solution
from darpmip.network.unserved.impossible import why_impossible

Member = TypeVar("Member", bound=Annealer)


def annealer_class(network: Network) -> type[Annealer]:
    return HubAnnealer if network.has_hub else Annealer


def single_annealer(network: Network, seed: int = 0) -> Annealer:
    data = build_data(network)
    return annealer_class(network)(network, data, nearest_stops(network, data), seed, 0, 0)


class Workers(Generic[Member]):
    """`shortcut_share` is the share of the iterations whose filters allow for shortcuts."""

    def __init__(self, kind: type[Member], job: SearchSetup, shortcut_share: float = 1.0) -> None:
        self.network, self.budget = network, budget = job.network, job.budget
        self.start = job.start or ((),) * network.vehicles
        data = build_data(network)
        neighbours, widest = nearest_stops(network, data), max(map(len, self.start), default=0)
        data = data._replace(metric=data.metric or not shortcut_share)
        self.members = [
            kind(network, data, neighbours, job.seed, stream, widest)
            for stream in range(job.workers)
        ]
        for member in self.members:
            member.stopped, member.shortcut_share = budget.is_over, shortcut_share

    def construct(self) -> Solution:
        """The first member makes a first plan, and is left with it."""
        leader = self.members[0]
        leader.load(self.start)
        leader.construct(self.budget.is_interrupted)
        first = leader.current()
        self._set_aside_impossible(leader.unserved)
        leader.load(first.tours)
        return first

    def _set_aside_impossible(self, unserved: list[int]) -> None:
        """Without the triangle inequality, company can make such a request possible."""
        network, metric = self.network, self.members[0].data.metric
        hopeless = {r for r in unserved if metric and why_impossible(network, r)}
        booked_with_those = np.isin(network.booking, network.booking[list(hopeless)])
        requests = np.flatnonzero(~booked_with_those).tolist()
        required = min(network.required, network.weight_of(requests))
        for member in self.members:
            member.restrict_to(Subproblem(requests, range(network.vehicles), required))

    def columns(self, count: int, worker: int | None) -> list[Column]:
        if worker is not None:
            return best_columns(self.members[worker].pool, count)
        return merge_pools([best_columns(member.pool, count) for member in self.members], count)
