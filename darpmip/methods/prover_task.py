"""The matheuristic's use of column generation: a bound for the plan, and solutions from dives.

One worker, the *prover*, leaves the heuristic search. It runs the steps of the exact method, each
for a share of the budget:

1. The root. It is given up after one labelling if that shows pricing to be too slow.
2. Dives, for as long as their solutions can compete with those of the search.
3. The tree. It gets more time once it has closed half of the root's gap, since a proof may be near.

At a hub, the prover of `exact.hub` takes the place of these steps, with the root's share.
Where the bound is still weak, the quick bounds follow, and the bound of a small subset of requests.

The shares are of all the workers' time. A run that is limited by iterations must be repeatable. It
therefore counts the prover's work in *nominal* seconds, which are estimates for a typical machine.
"""

import contextlib
import logging
import queue
from collections.abc import Iterator

from darpmip.methods.exact.branch_and_price import (
    dive_while_it_pays,
    explore_tree,
    fits_route_formulation,
)
from darpmip.methods.exact.hub import fits_hub_prover, prove_at_hub
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.quick_bounds import bound_by_assignment
from darpmip.methods.exact.root import RouteFormulation, least_root_seconds, seconds_to_set_up
from darpmip.methods.monitor import Monitor
from darpmip.methods.prover_time import worker_seconds
from darpmip.methods.settings import Settings
from darpmip.models.routes.master import Stopped
from darpmip.network.network import Solution
from darpmip.problem.errors import SolverError

logger = logging.getLogger("darpmip")

ROOT_SHARE = 0.14
QUICK_BOUND_SHARE = 0.02  # for a weaker bound, where the root is out of reach
MIN_WEAK_GAP = 0.25  # The quick bounds are tried only if the gap is wider.
DIVE_SHARE = 0.2
TREE_SHARE = 0.06
PROMISING_TREE_SHARE = 0.25
MAX_SET_UP_SHARE = 0.02
LAST_FRACTION = 0.9  # of the wall time; the rest belongs to the last call of the covering model
FLEET_MINIMISATION_FRACTION = 0.3  # With fixed costs, the prover waits until then.


class ProverTask(Proof):
    """A ProverTask is a proof that runs as one task of the matheuristic, on a budget."""

    def __init__(self, settings: Settings, monitor: Monitor, deadline: float) -> None:
        super().__init__(monitor, LAST_FRACTION * deadline)
        self.settings = settings
        self.total_seconds = worker_seconds(settings, self.network.requests)
        self._step_ends = 0.0
        self._root_bound: float | None = None  # It is set when the tree begins.
        self._solutions: queue.SimpleQueue[Solution] = queue.SimpleQueue()

    @property
    def seconds(self) -> float:
        return self.monitor.seconds if self.settings.iterations is None else self.nominal_seconds

    @property
    def seconds_left(self) -> float:
        """The time left for the present step."""
        left = self._step_ends - self.seconds
        if self._is_tree_promising():
            left += (PROMISING_TREE_SHARE - TREE_SHARE) * self.total_seconds
        if self.settings.iterations is None or self.monitor.seconds >= self.deadline:
            return min(left, self.deadline - self.monitor.seconds)
        return left

    def is_due(self, fraction: float) -> bool:
        """Tell whether to begin, when this fraction of the budget is used up.

        Without a complete solution, the duals would have no scale and a bound no use.
        """
        is_fleet_settled = fraction >= FLEET_MINIMISATION_FRACTION
        is_complete = self.cutoff < float("inf")
        return is_complete and (is_fleet_settled or not self.network.fixed_cost.any())

    def run(self) -> None:
        """Raise the monitor's bound, and collect solutions for `take_solutions`."""
        try:
            formulation = None
            with self._step(ROOT_SHARE):
                if fits_hub_prover(self.network):
                    prove_at_hub(self)
                elif self._can_set_up():
                    formulation = RouteFormulation(self, workers=1, seed=self.settings.seed)
                    self._prove_by_routes(formulation)
            with self._step(QUICK_BOUND_SHARE):
                if self._is_bound_weak():
                    bound_by_assignment(self)
                if formulation and self._is_bound_weak():
                    formulation.bound_by_small_subset()
        except (SolverError, MemoryError) as error:
            cause = str(error) or "out of memory"
            logger.warning("The search goes on without column generation: %s", cause)
        self._solutions.put(self.monitor.best)

    def record_solution(self, solution: Solution, phase: str = "routes") -> None:
        super().record_solution(solution, phase)
        self._solutions.put(solution)

    def take_solutions(self) -> list[Solution]:
        """Return the solutions that have been found since the last call."""
        return [self._solutions.get() for _ in range(self._solutions.qsize())]

    def halt_if_cut_short(self) -> None:
        """Stop a labelling that is still running at the deadline or at Ctrl-C."""
        if self.monitor.interrupted or self.monitor.seconds >= self.deadline:
            self.halt()

    def _prove_by_routes(self, formulation: RouteFormulation) -> None:
        if not (root := formulation.solve_root(with_subsets=False)):
            return
        with self._step(DIVE_SHARE):
            dive_while_it_pays(root, self.seconds_left)
        with self._step(TREE_SHARE):
            if root.is_worth_a_tree(self.seconds_left):
                self._root_bound = self.monitor.bound
                explore_tree(formulation, root)

    def _can_set_up(self) -> bool:
        """Tell whether the route formulation applies, and its root has a chance to end in time."""
        is_quick = seconds_to_set_up(self.network) <= MAX_SET_UP_SHARE * self.total_seconds
        is_quick &= least_root_seconds(self.network) <= ROOT_SHARE * self.total_seconds
        return is_quick and fits_route_formulation(self.network)

    def _is_bound_weak(self) -> bool:
        return self.cutoff - self.monitor.bound > MIN_WEAK_GAP * abs(self.cutoff)

    def _is_tree_promising(self) -> bool:
        """Tell whether the tree has begun, and has closed more than half of the root's gap."""
        bound = self.monitor.bound
        return self._root_bound is not None and self.cutoff - bound < bound - self._root_bound

    @contextlib.contextmanager
    def _step(self, share: float) -> Iterator[None]:
        """Give the block a share of the time, and end it quietly when that is used up."""
        self._step_ends = self.seconds + share * self.total_seconds
        with contextlib.suppress(Stopped):
            yield
