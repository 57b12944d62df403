"""What a Dask worker does with one part in one round: it anneals the part, and reports its tours.

The rounds together follow the one cooling schedule of `heuristics.lns.decomposition`. A *stage* is
the stretch of that schedule which belongs to a round.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from darpmip.heuristics.lns.decomposition import Decomposition
from darpmip.heuristics.lns.search import Lns
from darpmip.heuristics.search import Budget, RemainingBudget, SearchSetup
from darpmip.methods.budget import new_budget
from darpmip.methods.cluster.parts import Part, with_every_release
from darpmip.methods.matheuristic import Matheuristic
from darpmip.methods.monitor import Monitor, Progress
from darpmip.methods.settings import Settings
from darpmip.network.network import Tours

if TYPE_CHECKING:
    from darpmip.methods.cluster.connection import Channel

REPORT_EVERY = 0.5  # seconds


class Stage(NamedTuple):
    """A Stage is one of several rounds, which have equal shares of the cooling schedule."""

    number: int  # from 0
    rounds: int


class PartReport(NamedTuple):
    """A PartReport holds a part's current tours, and the iterations made in this round."""

    tours: Tours
    iterations: int


def improve_part(
    channel: "Channel", part: Part, settings: Settings, stage: Stage, seconds: float
) -> PartReport:
    """Anneal a part for some seconds or iterations. Send interim reports, and return the last."""
    last_report = -math.inf

    def report() -> PartReport:
        tours = with_every_release(network, search.strategy.solution.tours)
        return PartReport(tours, monitor.iterations)

    def send_report(progress: Progress) -> None:
        nonlocal last_report
        if progress.phase == "search" and progress.seconds >= last_report + REPORT_EVERY:
            monitor.interrupted = channel.is_cancelled()
            channel.send(report())
            last_report = progress.seconds

    monitor = Monitor(seconds, on_progress=send_report)
    monitor.set_network(network := part.network())
    budget = new_budget(settings, monitor, deadline=seconds)
    setup = SearchSetup(network, budget, settings.seed, settings.workers, part.tours)
    search = _PartSearch(setup, stage)
    Matheuristic(search, budget, monitor, cover_calls=None).run(other_solutions=[])
    return report()


class _PartSearch(Lns):
    """A _PartSearch is the default search, held to decomposition and to one stage."""

    def __init__(self, setup: SearchSetup, stage: Stage) -> None:
        super().__init__(setup)
        self.stage = stage

    @cached_property
    def strategy(self) -> Decomposition:
        budget = _StagedBudget(self.budget, self.stage)
        return Decomposition(self.first, self.annealers, budget, self.seed)


class _StagedBudget(RemainingBudget):
    """A _StagedBudget presents the budget of one round as a stretch of that of all rounds."""

    def __init__(self, budget: Budget, stage: Stage) -> None:
        super().__init__(budget)
        self.stage = stage

    def fraction(self) -> float:
        return (self.stage.number + super().fraction()) / self.stage.rounds

    def expected_iterations(self) -> float:
        return super().expected_iterations() * self.stage.rounds
