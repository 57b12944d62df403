"""A search in which each worker follows a plan of its own over the whole budget."""

from darpmip.heuristics.lns.search import Lns
from darpmip.heuristics.lns.tuning import POLISH
from darpmip.heuristics.search import Statistics, Task
from darpmip.problem.network import Solution

SLICES = 250  # of each worker's iterations; its `progress` is constant within one
WARM_UP = 20


class Trajectories(Lns):
    """Its annealer sets the temperature itself, by its `progress`."""

    def construct(self) -> Solution:
        self.diversity: list[float] = []
        first = super().construct()
        for annealer in self.annealers[1:]:
            annealer.load(self.start)
            annealer.construct(self.budget.is_interrupted)
        return first

    def warm_up(self) -> Solution:
        self.annealers[0].anneal(self.budget.grant(WARM_UP), POLISH)
        return self.annealers[0].best()

    def next_task(self, worker: int) -> Task | None:
        annealer, budget = self.annealers[worker], self.budget
        if annealer.has_ended:
            return None
        annealer.progress = budget.fraction()
        iterations = budget.grant(
            1 + int(budget.expected_iterations() / SLICES / len(self.annealers))
        )

        def task() -> Solution:
            annealer.anneal(iterations, POLISH)
            return annealer.best()

        return Task(task)

    def finished(self, worker: int, solution: Solution) -> Solution:
        if worker == 0 and (entropy := self.annealers[0].diversity()) is not None:
            self.diversity.append(entropy)
        return solution

    def adopt(self, solution: Solution) -> None:
        """The published searches take nothing from outside."""

    @property
    def mends(self) -> bool:
        return False

    def mend(self, solution: Solution) -> None:
        """Nor this."""

    def statistics(self) -> Statistics:
        return Statistics.merged(
            [Statistics(annealer.operator_table(), self.diversity) for annealer in self.annealers]
        )
