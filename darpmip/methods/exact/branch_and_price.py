"""The route formulation from start to end: first duals, the ladder if need be, then the tree."""

import functools
from collections.abc import Callable

import numpy as np

from darpmip.heuristics.pricing.graph import build_tables
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.methods.exact.column_generation import ColumnGeneration, OutOfRoom
from darpmip.methods.exact.nodes import NodeSolver
from darpmip.methods.exact.primal_heuristic import PrimalHeuristic
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.route_verification import Surcharges
from darpmip.methods.exact.subset_bounds import climb
from darpmip.methods.exact.tree import Node, Tree
from darpmip.models.milp.size import physical_memory
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network
from darpmip.network.relaxations import long_idle_periods, relax_for_pricing, without_idle_periods

MAX_REQUESTS, MAX_REQUESTS_OF_A_MATRIX = 1200, 500
MAX_MEMORY = 4 * 2**30  # for the labels of all workers
EASY = 150_000  # labels; an instance that needs no more goes straight to the tree
CAUTION = 0.8  # the share of the guessed duals that is tried first

Spawn = Callable[[Callable[[], None]], None]


def fits_routes(network: Network) -> bool:
    """A matrix needs shortest paths first, which take cubic time."""
    most = MAX_REQUESTS if network.metric else MAX_REQUESTS_OF_A_MATRIX
    return not network.has_hub and network.requests <= most


def prove_by_routes(proof: Proof, workers: int, spawn: Spawn) -> None:
    """Further workers are spawned, and join in once there are nodes for them."""
    network = without_idle_periods(proof.network, long_idle_periods(proof.network))
    tables = build_tables(network, forgetful=False)
    surcharges: Surcharges = {}

    def new_generator(seed: int) -> ColumnGeneration:
        proof.go_on()
        pricer = Pricer(network, tables, proof.halted, _memory() // workers, seed)
        return ColumnGeneration(proof, pricer, _first_columns(proof))

    def join(tree: Tree, harvest: PrimalHeuristic, seed: int) -> None:
        proof.branching.wait()
        proof.searched.wait()
        with proof.working_on("routes"):
            tree.work(NodeSolver(new_generator(seed), harvest, surcharges).solve)

    proof.warm.wait()
    with proof.working_on("routes"):
        generator = new_generator(0)
        if root := _root(generator):
            tree, harvest = Tree(proof, root), PrimalHeuristic(proof)
            for seed in range(1, workers):
                spawn(functools.partial(join, tree, harvest, seed))
            tree.work(NodeSolver(generator, harvest, surcharges).solve)
    proof.branching.set()


def _root(generator: ColumnGeneration) -> Node | None:
    proof, n = generator.proof, generator.network.requests
    if (duals := _first_duals(generator)) is None:
        return None
    duals = generator.stabilise(duals, np.ones(n, bool), proof.seconds_left / 4)
    return Node(proof.monitor.bound, [], generator.master.columns, duals[:n])


def _first_duals(generator: ColumnGeneration) -> Floats | None:
    """A guess if pricing is easy. Otherwise those at the top of the ladder, if that is reached."""
    proof, guess = generator.proof, generator.first_duals()
    try:
        proof.monitor.raise_bound(generator.price_exactly(CAUTION * guess, EASY))
    except OutOfRoom:
        relaxed = relax_for_pricing(generator.network)
        pricer = Pricer(relaxed, build_tables(relaxed, forgetful=True), proof.halted, _memory(), 0)
        climber = ColumnGeneration(proof, pricer, generator.master.columns)
        duals = climb(climber, guess, EASY)
        generator.restart([*climber.master.columns, *_first_columns(proof)])
        return duals
    return guess


def _first_columns(proof: Proof) -> list[Column]:
    """Their costs are left to the pricer."""
    tours = zip(proof.network.kind.tolist(), proof.monitor.best.tours, strict=False)
    return [*(Column(kind, tour, 0.0) for kind, tour in tours if tour), *proof.pool]


def _memory() -> int:
    return min(MAX_MEMORY, physical_memory() // 4)
