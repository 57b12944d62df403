"""A search in which each worker follows a plan of its own over the whole budget."""

from typing import Any

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.search import Search, SearchSetup, Statistics, Task
from darpmip.heuristics.workers import Workers
from darpmip.network.network import Column, Network, Solution

SLICES = 250  # of each worker's iterations; its `progress` is constant within one
WARM_UP = 20


class SearchWorker(Annealer):
    """One worker of such a search. It sets its temperature itself, by its `progress`."""

    parameters: Any = None
    progress = 0.0

    def run_iterations(self, iterations: int) -> None:
        self.anneal_at(iterations, 0.0)

    @property
    def has_ended(self) -> bool:
        """Whether a stopping rule of the search's own is met."""
        return False

    def operator_table(self) -> dict[str, tuple[int, int, float]]:
        """Each operator's calls, successes and weight."""
        return {}

    def diversity(self) -> float | None:
        return None


class IndependentRuns(Search):
    """A subclass names its follower. It takes no plans from outside."""

    worker_class: type[SearchWorker]

    @classmethod
    def annealer_for(cls, network: Network) -> type[SearchWorker]:
        return cls.worker_class

    @classmethod
    def default_parameters(cls) -> Any:
        return cls.worker_class.parameters

    def __init__(self, job: SearchSetup) -> None:
        self.workers, self.budget = Workers(self.annealer_for(job.network), job), job.budget
        self.followers, self.diversity = self.workers.members, list[float]()
        for follower in self.followers:
            follower.parameters = job.parameters

    def construct(self) -> Solution:
        first = self.workers.construct()
        for follower in self.followers[1:]:
            follower.load(self.workers.start)
            follower.construct(self.budget.is_interrupted)
        return first

    def warm_up(self) -> Solution:
        self.followers[0].run_iterations(self.budget.grant(WARM_UP))
        return self.followers[0].best()

    def next_task(self, worker: int) -> Task | None:
        follower, budget = self.followers[worker], self.budget
        if follower.has_ended:
            return None
        follower.progress = budget.fraction()
        share = budget.expected_iterations() / SLICES / len(self.followers)
        iterations = budget.grant(1 + int(share))

        def task() -> Solution:
            follower.run_iterations(iterations)
            return follower.best()

        return Task(task)

    def finished(self, worker: int, solution: Solution) -> Solution:
        if worker == 0 and (entropy := self.followers[0].diversity()) is not None:
            self.diversity.append(entropy)
        return solution

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        return self.workers.columns(count, worker)

    def iterations_of(self, worker: int) -> int:
        return self.followers[worker].iterations

    def statistics(self) -> Statistics:
        return Statistics.merged(
            [Statistics(follower.operator_table(), self.diversity) for follower in self.followers]
        )
