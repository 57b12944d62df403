"""Runs a user's generator as one of our searches."""

from collections.abc import Iterator
from functools import cached_property

from darpmip.heuristics.hub.annealer import HubAnnealer
from darpmip.heuristics.own.workspace import OwnSearch, Workspace
from darpmip.heuristics.trajectories import Follower, Trajectories
from darpmip.problem.errors import InputError
from darpmip.problem.network import Network, Solution

ENDED = object()


class _Follower(Follower):
    parameters: OwnSearch
    _has_ended = False

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(self)

    @cached_property
    def steps(self) -> Iterator[object]:
        if not isinstance(steps := self.parameters(self.workspace), Iterator):
            raise InputError("heuristic: a search of your own must yield after each iteration")
        return steps

    def follow(self, iterations: int) -> None:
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


class Own(Trajectories):
    """The user's function comes as its parameters."""

    follower = _Follower

    @classmethod
    def annealer_for(cls, network: Network) -> type[Follower]:
        return _HubFollower if network.has_hub else _Follower
