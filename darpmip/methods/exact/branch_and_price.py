"""Branch, cut and price on the route formulation, from the first duals to the end of the tree.

`root` finds the first duals, `diving` makes solutions from them, and `tree` closes the gap.
The *search* is the heuristic that runs beside these steps.
"""

import functools
from collections.abc import Callable

from darpmip.methods.exact.column_generation import ColumnGeneration, TooManyLabels
from darpmip.methods.exact.diving import Repairer, dive
from darpmip.methods.exact.node_solver import NodeSolver
from darpmip.methods.exact.primal_heuristic import PrimalHeuristic
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.root import Root, RouteFormulation
from darpmip.methods.exact.route_verification import Surcharges
from darpmip.methods.exact.tree import Node, Tree
from darpmip.network.network import Network

MAX_REQUESTS = 1200
MAX_REQUESTS_WITH_MATRIX = 500  # A matrix needs shortest paths first, which take cubic time.
MAX_DIVE_SHARE = 0.15  # All dives together get at most this share of the time left.
MAX_DIVE_SECONDS = 30.0
MIN_DIVES = 3  # Diving is skipped if the time would not suffice for so many.
FIRST_PATIENCE = 2  # Diving ends after so many dives in a row that do not beat the search.
PATIENCE_PER_WIN = 1  # Each dive that beats the search raises that number by so much.
MAX_PATIENCE = 5
MAX_DIVE_LABEL_GROWTH = 4  # A dive may take about this many times the labels of the root.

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
    formulation = RouteFormulation(proof, workers)
    proof.warm_start_done.wait()
    with proof.working_on("routes"):
        if root := formulation.solve_root(with_subsets=True):
            dive_while_it_pays(root, min(MAX_DIVE_SHARE * proof.seconds_left, MAX_DIVE_SECONDS))
            explore_tree(formulation, root, spawn)
    proof.has_branched.set()  # This releases the workers that still wait.


def dive_while_it_pays(root: Root, seconds: float) -> None:
    """Dive for at most `seconds`, while the dives beat the search often enough."""
    generation, proof = root.generation, root.generation.proof
    routes = sum(map(bool, proof.monitor.best.tours))
    # A dive labels once for each route, and labelling speeds up as the requests get fewer.
    dive_seconds = root.round_seconds * routes / 3
    if MIN_DIVES * dive_seconds > seconds:
        return
    until = proof.seconds + seconds - dive_seconds
    max_labels = MAX_DIVE_LABEL_GROWTH * generation.label_count + 10_000
    repairer = Repairer(proof)
    patience = FIRST_PATIENCE
    misses = 0
    seen_costs = set()  # A dive that only repeats an earlier result counts as a miss.
    while misses < patience and proof.seconds < until:
        try:
            solution = repairer.repair(dive(generation, root.duals, max_labels))
        except TooManyLabels:
            return
        if solution.cost not in seen_costs and solution.beats(proof.monitor.best_of_search):
            patience = min(patience + PATIENCE_PER_WIN, MAX_PATIENCE)
            misses = 0
        else:
            misses += 1
        seen_costs.add(solution.cost)


def explore_tree(formulation: RouteFormulation, root: Root, spawn: Spawn | None = None) -> None:
    """Solve the tree in this thread. The formulation's other workers are started with `spawn`."""
    proof = formulation.proof
    first = Node(
        bound=proof.monitor.bound,
        rows=[],
        columns=root.generation.master.columns,
        duals=root.duals[: proof.network.requests],
    )
    tree = Tree(proof, first)
    heuristic = PrimalHeuristic(proof)
    surcharges: Surcharges = {}

    def work(generation: ColumnGeneration) -> None:
        tree.work(NodeSolver(generation, heuristic, surcharges).solve)

    def join(worker: int) -> None:
        proof.has_branched.wait()
        proof.searches_done.wait()
        with proof.working_on("routes"):
            work(formulation.new_generation(worker))

    if spawn:
        for worker in range(1, formulation.workers):
            spawn(functools.partial(join, worker))
    work(root.generation)
