"""The adapter that runs a user's generator function like any built-in search."""

from collections.abc import Callable, Iterator
from functools import cached_property

from darpmip.heuristics.custom.workspace import SearchFunction, Workspace
from darpmip.heuristics.hub.annealer import HubAnnealer
from darpmip.heuristics.independent_runs import IndependentRuns, SearchWorker
from darpmip.network.network import Network, Solution
from darpmip.problem.errors import InputError

ENDED = object()  # `next` returns this once the generator has ended.


class _CustomWorker(SearchWorker):
    """This worker advances the user's generator by one step in each iteration."""

    parameters: SearchFunction
    _has_ended = False

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(self)

    @cached_property
    def steps(self) -> Iterator[object]:
        """The running generator."""
        steps = self.parameters(self.workspace)
        if not isinstance(steps, Iterator):
            raise InputError("heuristic: a search of your own must yield after each iteration")
        return steps

    def construct(self, stopped: Callable[[], bool]) -> None:
        """Build a first solution, unless a start has been loaded. That one is left as it is."""
        if not any(self.current().tours):
            super().construct(stopped)

    def run_iterations(self, iterations: int) -> None:
        for _ in range(iterations):
            if self._has_ended or self.stopped():
                return
            if next(self.steps, ENDED) is ENDED:
                self._has_ended = True
            else:
                self.iterations += 1

    @property
    def has_ended(self) -> bool:
        return self._has_ended

    def best(self) -> Solution:
        """Return the best of the solutions that the user's search has kept."""
        return self.workspace._best


class _CustomHubWorker(_CustomWorker, HubAnnealer):
    """This worker does the same with the kernels for transfers at a hub."""


class CustomSearch(IndependentRuns):
    """A CustomSearch runs the user's function, which it gets as its parameters, on each worker."""

    worker_class = _CustomWorker  # It says what the parameters are; `annealer_for` picks the class.

    @classmethod
    def annealer_for(cls, network: Network) -> type[SearchWorker]:
        """Return the class of the workers.

        They derive from `Annealer` for its routes and its kernels, but do not anneal.
        """
        return _CustomHubWorker if network.has_hub else _CustomWorker
