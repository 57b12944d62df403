"""The route formulation from start to end: first duals, the ladder if need be, then the tree."""

import functools
import os
from collections.abc import Callable

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.pricing.graph import Tables, build_tables
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.methods.exact.generation import Generator, OutOfRoom
from darpmip.methods.exact.ladder import climb
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.tree import Tree
from darpmip.models.milp.size import physical_memory
from darpmip.problem.network import Column, Network
from darpmip.problem.relaxations import for_quick_pricing, long_gaps, without_gaps

MOST_REQUESTS, MOST_REQUESTS_OF_A_MATRIX = 1200, 500
MOST_MEMORY = 4 * 2**30  # for the labels of all workers
EASY = 150_000  # labels; an instance that needs no more goes straight to the tree
LABELS_PER_SECOND_LEFT = 4000  # at which a tree still gets somewhere
PRECISION = 2e-3


def fits_routes(network: Network) -> bool:
    """A matrix needs shortest paths first, which take cubic time."""
    most = MOST_REQUESTS if network.metric else MOST_REQUESTS_OF_A_MATRIX
    return not network.has_hub and network.requests <= most


def prove_by_routes(
    proof: Proof, workers: int, spawn: Callable[[Callable[[], None]], None]
) -> None:
    """Further workers are spawned once there are nodes for them."""
    network = without_gaps(proof.network, long_gaps(proof.network))
    memory, tables = min(MOST_MEMORY, physical_memory() // 4), build_tables(network, False)
    proof.warm.wait()
    proof.go_on()
    pricer = Pricer(network, tables, proof.halted, memory, 0)
    generator = Generator(proof, pricer, _first_columns(proof))
    everyone = np.ones(network.requests, bool)
    try:
        duals = generator.first_duals()
        proof.monitor.raise_bound(generator.certify(0.8 * duals, EASY)[0])
    except OutOfRoom:
        relaxed = for_quick_pricing(network)
        quick = Pricer(relaxed, build_tables(relaxed, True), proof.halted, memory, 0)
        climber = Generator(proof, quick, generator.master.columns)
        if (duals := climb(climber, duals, LABELS_PER_SECOND_LEFT * proof.seconds_left)) is None:
            return
        generator.restart([*climber.master.columns, *_first_columns(proof)])
    duals = generator.settle(duals, everyone, proof.seconds_left / 4, PRECISION)
    tree = Tree(proof, generator.master.columns)

    def join(seed: int) -> None:
        proof.branching.wait()
        proof.go_on()
        own = Pricer(network, tables, proof.halted, memory // workers, seed)
        tree.work(Generator(proof, own, _first_columns(proof)))

    for seed in range(1, workers):
        spawn(functools.partial(join, seed))
    try:
        tree.work(generator)
    finally:
        proof.branching.set()


def _first_columns(proof: Proof) -> list[Column]:
    """Their costs are left to the pricer."""
    tours = zip(proof.network.kind.tolist(), proof.monitor.best.tours, strict=False)
    return [*(Column(kind, tour, 0.0) for kind, tour in tours if tour), *proof.pool]
