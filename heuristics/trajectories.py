"""A search in which each worker cools a plan of its own, once, over the whole budget."""

from typing import ClassVar

from darpmip.heuristics.lns.search import Lns
from darpmip.heuristics.lns.tuning import Cooling
from darpmip.heuristics.search import Task
from darpmip.problem.network import Solution

SLICES = 200  # of each worker's iterations; the temperature is constant within one


class Trajectories(Lns):
    cooling: ClassVar[Cooling]

    def construct(self) -> Solution:
        first = super().construct()
        for annealer in self.annealers[1:]:
            annealer.load(self.start)
            annealer.construct(self.budget.is_interrupted)
        return first

    def next_task(self, worker: int) -> Task:
        annealer, budget = self.annealers[worker], self.budget
        temperature = self.cooling.at(budget.fraction())
        iterations = budget.grant(
            1 + int(budget.expected_iterations() / SLICES / len(self.annealers))
        )

        def task() -> Solution:
            annealer.anneal(iterations, Cooling(temperature, temperature))
            return annealer.best()

        return Task(task)

    def finished(self, worker: int, solution: Solution) -> Solution:
        return solution

    def adopt(self, solution: Solution) -> None:
        """The published searches take nothing from outside."""

    @property
    def mends(self) -> bool:
        return False

    def mend(self, solution: Solution) -> None:
        """Nor this."""
