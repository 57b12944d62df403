"""Runs a user's generator as one of our searches."""

from collections.abc import Iterator
from functools import cached_property

from darpmip.heuristics.custom.workspace import SearchFunction, Workspace
from darpmip.heuristics.hub.annealer import HubAnnealer
from darpmip.heuristics.independent_runs import IndependentRuns, SearchWorker
from darpmip.network.network import Network, Solution
from darpmip.problem.errors import InputError

ENDED = object()


class _Follower(SearchWorker):
    parameters: SearchFunction
    _has_ended = False

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(self)

    @cached_property
    def steps(self) -> Iterator[object]:
        if not isinstance(steps := self.parameters(self.workspace), Iterator):
            raise InputError("heuristic: a search of your own must yield after each iteration")
        return steps

    def run_iterations(self, iterations: int) -> None:
        for _ in range(iterations):
            if self._has_ended or self.stopped():
                return
            self._has_ended = next(self.steps, ENDED) is ENDED
            self.iterations += not self._has_ended

    @property
    def has_ended(self) -> bool:
        return self._has_ended

    def best(self) -> Solution:
        return self.workspace._best


class _HubFollower(_Follower, HubAnnealer):
    pass


class CustomSearch(IndependentRuns):
    """The user's function comes as its parameters."""

    worker_class = _Follower

    @classmethod
    def annealer_for(cls, network: Network) -> type[SearchWorker]:
        return _HubFollower if network.has_hub else _Follower
