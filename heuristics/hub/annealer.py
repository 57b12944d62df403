"""The annealer whose kernels know about transfers."""

from functools import cached_property

from darpmip.heuristics.hub.construct import fill, load
from darpmip.heuristics.hub.loop import anneal
from darpmip.heuristics.hub.timetable import Hub, new_hub
from darpmip.heuristics.jit.decorators import Ints, Records
from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.tables.data import Data


class HubAnnealer(Annealer):
    tuning = Tuning(cross=0.5, most_routes=3.5)

    @cached_property
    def hub(self) -> Hub:
        return new_hub(self.network)

    def _load(self, stops: Ints, ends: Ints) -> None:
        load(self.data, self.routes, self.state, self.hub, stops, ends)
        self.times[:] = self.hub.earliest

    def _fill(self, requests: Ints, keep: bool) -> None:
        fill(self.data, self.routes, self.state, self.hub, requests, self._losses, keep)

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        anneal(
            data,
            self.routes,
            self.state,
            self.hub,
            self.pool,
            self.tuning,
            count,
            temperature,
            scale,
        )

    def _bearable(self, rows: Records) -> int:
        """Every insertion schedules the whole plan."""
        return min(500, 50_000 // int(rows["size"].sum()))
