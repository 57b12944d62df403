"""The annealer for instances with a hub, at which riders change vehicles.

A *trip* is a vehicle's round from the hub back to it.
"""

from functools import cached_property

from darpmip.heuristics.hub.construct import fill, load
from darpmip.heuristics.hub.loop import anneal
from darpmip.heuristics.hub.scheduling import Hub, new_hub
from darpmip.heuristics.jit.decorators import Ints, Records
from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.tables.data import Data

# These two limit one call of the compiled loop, so that Python can soon look at the clock again.
MAX_ITERATIONS_PER_CALL = 500
MAX_NODES_PER_CALL = 50_000  # iterations times the nodes in the solution


class HubAnnealer(Annealer):
    """A HubAnnealer is an Annealer whose kernels schedule all trips together."""

    tuning = Tuning(cross=0.5, max_routes=3.5)

    @cached_property
    def hub(self) -> Hub:
        """The arrays in which the kernels schedule the trips."""
        return new_hub(self.network)

    def _load(self, stops: Ints, ends: Ints) -> None:
        load(self.data, self.routes, self.state, self.hub, stops, ends)
        self.times[:] = (
            self.hub.occupancy.times if self.network.hub_can_overflow else self.hub.earliest
        )

    def _insert_requests(self, requests: Ints, keep: bool) -> None:
        fill(self.data, self.routes, self.state, self.hub, requests, self._insertion_costs, keep)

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

    def _iterations_per_call(self, rows: Records) -> int:
        """Return the iterations for one call. Each takes time in proportion to the nodes served."""
        return min(MAX_ITERATIONS_PER_CALL, MAX_NODES_PER_CALL // int(rows["size"].sum()))
