"""The base of searches whose workers run independently, each for the whole budget.

The workers never exchange solutions. The published searches and a user's own are run this way.
"""

from typing import Any

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.search import Search, SearchSetup, Statistics, Task
from darpmip.heuristics.workers import Workers
from darpmip.network.network import Column, Network, Solution

TASKS_PER_WORKER = 250  # A worker's `progress` is constant within one task.
WARM_UP_ITERATIONS = 20


class SearchWorker(Annealer):
    """A SearchWorker makes one of the independent runs.

    `parameters` holds the search's parameters. `progress` is the fraction of the budget that is
    used up, from which the worker derives its own temperature.
    """

    parameters: Any = None
    progress = 0.0

    def run_iterations(self, iterations: int) -> None:
        self.anneal_at(iterations, 0.0)

    @property
    def has_ended(self) -> bool:
        """Tell whether the search's own stopping rule is met."""
        return False

    def operator_table(self) -> dict[str, tuple[int, int, float]]:
        """Return the calls, the successes and the weight of each operator, by its name."""
        return {}

    def diversity(self) -> float | None:
        """Return the diversity of the worker's solutions, or None if it does not measure any."""
        return None


class IndependentRuns(Search):
    """A search that consists of independent runs, and ignores solutions found elsewhere.

    A subclass only has to set `worker_class`.
    """

    worker_class: type[SearchWorker]

    @classmethod
    def annealer_for(cls, network: Network) -> type[SearchWorker]:
        return cls.worker_class

    @classmethod
    def default_parameters(cls) -> Any:
        return cls.worker_class.parameters

    def __init__(self, setup: SearchSetup) -> None:
        self.workers = Workers(self.annealer_for(setup.network), setup)
        self.budget = setup.budget
        self.annealers = self.workers.annealers
        self.diversity: list[float] = []  # the first worker's, after each of its tasks
        for annealer in self.annealers:
            annealer.parameters = setup.parameters

    def construct(self) -> Solution:
        first = self.workers.construct()
        for annealer in self.annealers[1:]:
            annealer.load(self.workers.start)
            annealer.construct(self.budget.is_interrupted)
        return first

    def warm_up(self) -> Solution:
        self.annealers[0].run_iterations(self.budget.grant(WARM_UP_ITERATIONS))
        return self.annealers[0].best()

    def next_task(self, worker: int) -> Task | None:
        annealer = self.annealers[worker]
        budget = self.budget
        if annealer.has_ended:
            return None
        annealer.progress = budget.fraction()
        share = budget.expected_iterations() / TASKS_PER_WORKER / len(self.annealers)
        iterations = budget.grant(1 + int(share))

        def task() -> Solution:
            annealer.run_iterations(iterations)
            return annealer.best()

        return Task(task)

    def finished(self, worker: int, solution: Solution) -> Solution:
        if worker == 0 and (diversity := self.annealers[0].diversity()) is not None:
            self.diversity.append(diversity)
        return solution

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        return self.workers.columns(count, worker)

    def iterations_of(self, worker: int) -> int:
        return self.annealers[worker].iterations

    def statistics(self) -> Statistics:
        return Statistics.merged(
            [Statistics(annealer.operator_table(), self.diversity) for annealer in self.annealers]
        )
