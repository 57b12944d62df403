"""Branch, cut and price on the route formulation, from the first duals to the end of the tree.

Where exact pricing of all requests is too slow, `subset_bounds` gives bounds before the tree.
"""

import functools
from collections.abc import Callable

import numpy as np

from darpmip.heuristics.pricing.graph import build_tables
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.methods.exact.column_generation import ColumnGeneration, TooManyLabels
from darpmip.methods.exact.node_solver import NodeSolver
from darpmip.methods.exact.primal_heuristic import PrimalHeuristic
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.route_verification import Surcharges
from darpmip.methods.exact.subset_bounds import bound_by_subsets
from darpmip.methods.exact.tree import Node, Tree
from darpmip.models.milp.size import physical_memory
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network
from darpmip.network.relaxations import long_idle_periods, relax_for_pricing, without_idle_periods

MAX_REQUESTS = 1200
MAX_REQUESTS_WITH_MATRIX = 500  # A matrix needs shortest paths first, which take cubic time.
MAX_MEMORY = 4 * 2**30  # bytes, for the labels of all workers
MAX_EASY_LABELS = 150_000  # If the first pricing needs no more, the tree begins at once.
FIRST_DUAL_SHARE = 0.8  # The first pricing uses this share of the guessed duals.
ROOT_TIME_SHARE = 0.25  # of the time left, at most, for stabilising the duals of the root

Spawn = Callable[[Callable[[], None]], None]
"""A function that runs its argument in a new thread."""


def fits_route_formulation(network: Network) -> bool:
    """Tell whether the network has no hub, and is small enough for the route formulation."""
    max_requests = MAX_REQUESTS if network.metric else MAX_REQUESTS_WITH_MATRIX
    return not network.has_hub and network.requests <= max_requests


def prove_by_routes(proof: Proof, workers: int, spawn: Spawn) -> None:
    """Run branch, cut and price, and report its bounds and solutions to the proof's monitor.

    The calling thread solves the root. The other workers are started with `spawn`, and join in once
    the tree has branched and the search has released their cores.
    """
    network = without_idle_periods(proof.network, long_idle_periods(proof.network))
    tables = build_tables(network, allow_repeats=False)
    surcharges: Surcharges = {}

    def new_generation(seed: int) -> ColumnGeneration:
        proof.raise_if_over()
        pricer = Pricer(network, tables, proof.halted, _label_memory() // workers, seed)
        return ColumnGeneration(proof, pricer, _first_columns(proof))

    def join_tree(tree: Tree, heuristic: PrimalHeuristic, seed: int) -> None:
        proof.has_branched.wait()
        proof.searches_done.wait()
        with proof.working_on("routes"):
            tree.work(NodeSolver(new_generation(seed), heuristic, surcharges).solve)

    proof.warm_start_done.wait()
    with proof.working_on("routes"):
        generation = new_generation(seed=0)
        if root := _root(generation):
            tree = Tree(proof, root)
            heuristic = PrimalHeuristic(proof)
            for seed in range(1, workers):
                spawn(functools.partial(join_tree, tree, heuristic, seed))
            tree.work(NodeSolver(generation, heuristic, surcharges).solve)
    proof.has_branched.set()  # This releases the workers that still wait.


def _root(generation: ColumnGeneration) -> Node | None:
    """Return the root of the tree, or None if pricing all requests does not fit in memory."""
    proof = generation.proof
    requests = generation.network.requests
    duals = _first_duals(generation)
    if duals is None:
        return None
    duals = generation.stabilise(
        duals, kept=np.ones(requests, bool), seconds=ROOT_TIME_SHARE * proof.seconds_left
    )
    return Node(
        bound=proof.monitor.bound,
        rows=[],
        columns=generation.master.columns,
        duals=duals[:requests],
    )


def _first_duals(generation: ColumnGeneration) -> Floats | None:
    """Return guessed duals if pricing is easy, and otherwise the result of `bound_by_subsets`."""
    guess = generation.guess_duals()
    try:
        bound = generation.price_exactly(FIRST_DUAL_SHARE * guess, MAX_EASY_LABELS)
    except TooManyLabels:
        return _duals_from_subsets(generation, guess)
    generation.proof.monitor.raise_bound(bound)
    return guess


def _duals_from_subsets(generation: ColumnGeneration, guess: Floats) -> Floats | None:
    """Run `bound_by_subsets` on the relaxed network, and give its columns to `generation`."""
    proof = generation.proof
    network = relax_for_pricing(generation.network)
    tables = build_tables(network, allow_repeats=True)
    pricer = Pricer(network, tables, proof.halted, _label_memory(), seed=0)
    relaxed = ColumnGeneration(proof, pricer, generation.master.columns)
    duals = bound_by_subsets(relaxed, guess, MAX_EASY_LABELS)
    generation.restart([*relaxed.master.columns, *_first_columns(proof)])
    return duals


def _first_columns(proof: Proof) -> list[Column]:
    """Return the routes of the incumbent and of the pool. The pricer works out their costs."""
    tours = zip(proof.network.kind.tolist(), proof.monitor.best.tours, strict=False)
    incumbent = [Column(kind, tour, 0.0) for kind, tour in tours if tour]
    return [*incumbent, *proof.pool]


def _label_memory() -> int:
    return min(MAX_MEMORY, physical_memory() // 4)
