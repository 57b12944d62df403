"""The root of the route formulation: its first duals, its first columns and its first bounds.

How the duals are found depends on how many labels exact pricing takes:

1. If they are few, dual ascent runs on the network as it is.
2. Otherwise it first runs on the network of `relax_for_pricing`, which can be ten times quicker,
   and the result is a warm start for a few rounds on the true network.
3. If even the relaxed network takes too many, `subset_bounds` prices a part of the requests.

A *round* runs the labelling algorithm once for each vehicle type. A *nominal* time is an estimate
for a typical machine, which is made without reading the clock.
"""

from functools import cached_property
from typing import NamedTuple

from darpmip.heuristics.pricing.graph import build_tables
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.methods.exact.column_generation import (
    SECONDS_PER_LABEL,
    ColumnGeneration,
    TooManyLabels,
)
from darpmip.methods.exact.dual_ascent import COLD_START, WARM_START, DualAscent, Start
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.subset_bounds import bound_by_small_subset, bound_by_subsets
from darpmip.models.milp.size import physical_memory
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network
from darpmip.network.relaxations import relax_for_pricing, relax_for_proof

MAX_MEMORY = 4 * 2**30  # bytes, for the labels of all workers
MAX_EASY_LABELS = 60_000  # Up to so many labels for one vehicle type count as few.
MAX_COLD_LABELS = 600_000  # Beyond this, heuristic pricing is the quicker way from guessed duals.
MIN_LABELS_PER_SQUARED_REQUEST = 0.15  # Days with narrow windows take 0.2 to 0.7.
MAX_GRAPH_LABELS = 3_000_000  # A label graph takes as much memory again as its labels.
COLD_ROUNDS = 16  # An ascent from guessed duals is begun only if there is time for so many rounds.
WARM_ROUNDS = 6  # An ascent from a warm start needs time for so many.
FIRST_DUAL_SHARE = 0.8  # Pricing is quicker for low duals, so it begins with this share of a guess.
MIN_DRAWS = 500  # So many paths, and some more for each request, are drawn for the first master.
DRAWS_PER_REQUEST = 10
LABEL_GROWTH = 3  # Once an ascent has begun, a round may take this many times the labels planned.
TREE_ROUNDS = 20  # Branching gains little unless there is time for so many rounds.


class Root(NamedTuple):
    """A Root has near-optimal duals, and a column generation with routes that suit them."""

    generation: ColumnGeneration
    duals: Floats
    round_seconds: float  # what one round of labelling takes, nominally

    def is_worth_a_tree(self, seconds: float) -> bool:
        return TREE_ROUNDS * self.round_seconds <= seconds


def seconds_to_set_up(network: Network) -> float:
    """Return the nominal time for building the tables of pricing.

    Without the triangle inequality they need shortest paths, which take cubic time.
    """
    nodes = 2 * (network.requests + network.vehicles)
    return 2e-7 * nodes**2 + (0.0 if network.metric else 6e-9 * nodes**3)


def least_root_seconds(network: Network) -> float:
    """Return the nominal time for the root if pricing is as easy as narrow windows ever make it."""
    labels = MIN_LABELS_PER_SQUARED_REQUEST * network.requests**2 * len(network.fleet)
    return COLD_ROUNDS * SECONDS_PER_LABEL * labels


class RouteFormulation:
    """A RouteFormulation holds what the column generations of its `workers` share."""

    def __init__(self, proof: Proof, workers: int, seed: int = 0) -> None:
        self.proof = proof
        self.workers = workers
        self.seed = seed
        self.network = relax_for_proof(proof.network)
        self.tables = build_tables(self.network, allow_repeats=False)
        self._memory = min(MAX_MEMORY, physical_memory() // 4)

    def new_generation(self, worker: int) -> ColumnGeneration:
        self.proof.raise_if_over()
        seed = self.seed + worker
        memory = self._memory // self.workers
        pricer = Pricer(self.network, self.tables, self.proof.halted, memory, seed)
        return ColumnGeneration(self.proof, pricer, self._known_routes(), seed)

    def solve_root(self, with_subsets: bool) -> Root | None:
        """Raise the bound, and return the root, or None if pricing all requests is out of reach.

        If `with_subsets` is true, `subset_bounds` is tried before the root is given up.
        """
        generation = self.new_generation(worker=0)
        guess = FIRST_DUAL_SHARE * generation.guess_duals()
        max_labels = min(self._affordable_labels(COLD_ROUNDS), MAX_EASY_LABELS)
        if root := _ascend(generation, guess, COLD_START, max_labels):
            return root

        relaxed = self._relaxed_generation
        if (duals := self._relaxed_duals(relaxed, guess, with_subsets)) is None:
            return None
        max_labels = self._affordable_labels(WARM_ROUNDS)
        # Labelling sizes its store by the last count. With this one, it begins at the full size.
        generation.label_count = max_labels // 4
        if root := _ascend(generation, duals, WARM_START, max_labels):
            return root
        # The true network takes too many labels, so the root keeps the relaxed duals and routes.
        generation.restart([*relaxed.master.columns, *self._known_routes()])
        return _root(generation, duals)

    def bound_by_small_subset(self) -> None:
        """Raise the bound in a time that is too short for the root."""
        bound_by_small_subset(self._relaxed_generation)

    def _relaxed_duals(
        self, relaxed: ColumnGeneration, guess: Floats, with_subsets: bool
    ) -> Floats | None:
        """Return good duals for all requests in the relaxed network, if they are within reach."""
        max_labels = min(self._affordable_labels(COLD_ROUNDS), MAX_COLD_LABELS)
        if root := _ascend(relaxed, guess, COLD_START, max_labels):
            return root.duals
        if not with_subsets:
            return None
        duals = bound_by_subsets(relaxed, guess, self._affordable_labels(2 * WARM_ROUNDS))
        if duals is None:
            return None
        root = _ascend(relaxed, duals, WARM_START, self._affordable_labels(WARM_ROUNDS))
        return root.duals if root else duals

    def _affordable_labels(self, rounds: int) -> int:
        """Return how many labels a vehicle type may take, if so many rounds are to end in time."""
        seconds = self.proof.seconds_left / (rounds * len(self.network.fleet))
        return int(min(seconds / SECONDS_PER_LABEL, MAX_GRAPH_LABELS))

    @cached_property
    def _relaxed_generation(self) -> ColumnGeneration:
        network = relax_for_pricing(self.network)
        tables = build_tables(network, allow_repeats=True)
        pricer = Pricer(network, tables, self.proof.halted, self._memory, self.seed)
        return ColumnGeneration(self.proof, pricer, self._known_routes(), self.seed)

    def _known_routes(self) -> list[Column]:
        """Return the routes of the incumbent and of the pool. The pricer works out their costs."""
        tours = zip(self.network.kind.tolist(), self.proof.monitor.best.tours, strict=False)
        incumbent = [Column(kind, tour, 0.0) for kind, tour in tours if tour]
        return [*incumbent, *self.proof.pool]


def _ascend(
    generation: ColumnGeneration, duals: Floats, start: Start, max_labels: int
) -> Root | None:
    """Run dual ascent. Return None if a round takes too many labels."""
    ascent = DualAscent(generation, duals, start, max_labels=max_labels)
    try:
        ascent.run(rounds=1)
        ascent.max_labels *= LABEL_GROWTH
        ascent.run()
    except TooManyLabels:
        return None
    ascent.add_columns(MIN_DRAWS + DRAWS_PER_REQUEST * generation.network.requests)
    return _root(generation, ascent.best_duals)


def _root(generation: ColumnGeneration, duals: Floats) -> Root:
    labels = generation.label_count * len(generation.network.fleet)
    return Root(generation, duals, round_seconds=SECONDS_PER_LABEL * labels)
