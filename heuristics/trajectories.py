"""A search in which each worker follows a plan of its own over the whole budget."""

from typing import Any

from darpmip.heuristics.crew import Crew
from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.search import Assignment, Search, Statistics, Task
from darpmip.problem.network import Column, Network, Solution

SLICES = 250  # of each worker's iterations; its `progress` is constant within one
WARM_UP = 20


class Follower(Annealer):
    """One worker of such a search. It sets its temperature itself, by its `progress`."""

    parameters: Any = None
    progress = 0.0

    def follow(self, iterations: int) -> None:
        self.hold(iterations, 0.0)

    @property
    def has_ended(self) -> bool:
        """Whether a stopping rule of the search's own is met."""
        return False

    def operator_table(self) -> dict[str, tuple[int, int, float]]:
        """Each operator's calls, successes and weight."""
        return {}

    def diversity(self) -> float | None:
        return None


class Trajectories(Search):
    """A subclass names its follower. It takes no plans from outside."""

    follower: type[Follower]

    @classmethod
    def annealer_for(cls, network: Network) -> type[Follower]:
        return cls.follower

    @classmethod
    def default_parameters(cls) -> Any:
        return cls.follower.parameters

    def __init__(self, job: Assignment) -> None:
        self.crew, self.budget = Crew(self.annealer_for(job.network), job), job.budget
        self.followers, self.diversity = self.crew.members, list[float]()
        for follower in self.followers:
            follower.parameters = job.parameters

    def construct(self) -> Solution:
        first = self.crew.construct()
        for follower in self.followers[1:]:
            follower.load(self.crew.start)
            follower.construct(self.budget.is_interrupted)
        return first

    def warm_up(self) -> Solution:
        self.followers[0].follow(self.budget.grant(WARM_UP))
        return self.followers[0].best()

    def next_task(self, worker: int) -> Task | None:
        follower, budget = self.followers[worker], self.budget
        if follower.has_ended:
            return None
        follower.progress = budget.fraction()
        share = budget.expected_iterations() / SLICES / len(self.followers)
        iterations = budget.grant(1 + int(share))

        def task() -> Solution:
            follower.follow(iterations)
            return follower.best()

        return Task(task)

    def finished(self, worker: int, solution: Solution) -> Solution:
        if worker == 0 and (entropy := self.followers[0].diversity()) is not None:
            self.diversity.append(entropy)
        return solution

    def columns(self, count: int, worker: int | None = None) -> list[Column]:
        return self.crew.columns(count, worker)

    def iterations_of(self, worker: int) -> int:
        return self.followers[worker].iterations

    def statistics(self) -> Statistics:
        return Statistics.merged(
            [Statistics(follower.operator_table(), self.diversity) for follower in self.followers]
        )
