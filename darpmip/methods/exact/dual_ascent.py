"""Dual ascent: near-optimal duals for the root, from a dozen or two rounds of labelling.

A master LP needs hundreds of rounds when routes are long, because it learns of a few routes at a
time. Each round here runs the labelling algorithm, and takes in all the routes that it has met, as
the paths of a *label graph*. It then moves the duals to the maximum of the *model*, `SmoothedDual`,
which is a smoothed Lagrangian bound over these paths.

The *temperature* is a cost that sets how smooth the model is, and falls from round to round. A
proximal term keeps the duals where the graph is a good guide. Its weight is the *stiffness* over
the temperature, and the stiffness is adapted as in a trust-region method.

The bounds are the Lagrangian ones of exact labelling, so they do not rest on the smoothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from darpmip.heuristics.pricing.label_graph import LabelGraph
from darpmip.heuristics.pricing.path_distribution import PathDistribution
from darpmip.methods.exact.column_generation import ColumnGeneration
from darpmip.methods.exact.smoothed_dual import Fleet, SmoothedDual
from darpmip.network.matrices import Floats
from darpmip.network.network import Tour

# The next three are multiples of `ColumnGeneration.request_cost`, the mean cost of a request.
MIN_TEMPERATURE = 1e-3
MAX_MARGIN = 0.04  # The margin is by how much a label must be cheaper to dominate another.
MIN_ROUND_GAIN = 5e-5  # The ascent may end once a move promises less than this for each request.

COOLING = 0.7  # A round multiplies the temperature by this factor.
MAX_ROUNDS = 40
MARGIN_TEMPERATURES = 5  # The margin is this many temperatures, up to MAX_MARGIN.
MAX_EXCESS_TEMPERATURES = 200  # Arcs that lie only on paths so far above the best are pruned.
MODEL_ARCS = 30_000  # A pruning keeps about so many arcs if all vehicles are of one type.
MAX_PRUNINGS = 4  # One move prunes the graphs and maximises the model at most so often.
# A Newton step takes this long on a typical machine, for each arc and each pair of requests.
SECONDS_PER_NEWTON_STEP = 5e-8

# The *success* of a move is the share of its expected gain that the next label graphs confirm.
GOOD_SUCCESS = 0.7  # Above this, the stiffness falls.
POOR_SUCCESS = 0.2  # Below this, the stiffness rises.
MIN_SUCCESS_FOR_COOLING = -0.5

_BLAS = ThreadpoolController()


class Start(NamedTuple):
    """A Start has the first temperature, in mean costs of a request, and the first stiffness."""

    temperature: float
    stiffness: float


COLD_START = Start(temperature=0.05, stiffness=0.05)  # for guessed duals
WARM_START = Start(temperature=0.003, stiffness=0.01)  # for the duals of a similar problem


class DualAscent:
    """A DualAscent improves `duals`, which have one entry for each row of the master.

    Attributes:
        servable: The mask of the requests that routes may serve. Any other has the dual 0.
        vehicles: By vehicle type, how many vehicles there are.
        max_labels: How many labels one vehicle type may take, before TooManyLabels is raised.
        bound: The best bound so far, which `best_duals` gave.
        fleets: The distributions of the routes under the present duals.
    """

    def __init__(
        self,
        generation: ColumnGeneration,
        duals: Floats,
        start: Start,
        max_labels: int,
    ) -> None:
        network = generation.network
        self.generation = generation
        self.max_labels = max_labels
        self.servable = np.ones(network.requests, bool)
        self.vehicles = {kind: len(vehicles) for kind, vehicles in network.fleet.items()}
        self.duals = generation.master.without_fleet_duals(duals)
        self.temperature = start.temperature * generation.request_cost
        self.stiffness = start.stiffness
        self.bound = -math.inf
        self.best_duals = self.duals
        self.fleets: dict[int, Fleet] = {}
        self._expected_gain = math.inf  # what the last move gained in the model
        self._expected_value = math.nan  # the model's value after the last move, if there was one

    def run(self, rounds: int = MAX_ROUNDS) -> None:
        """Go on until the duals have settled, and pass each bound on to the proof."""
        generation = self.generation
        min_gain = MIN_ROUND_GAIN * generation.request_cost * self.servable.sum()
        for _ in range(rounds):
            graphs, least_reduced_costs = self.label()
            self._record_bound(least_reduced_costs)
            self._adapt(graphs)
            self.move(graphs)
            has_cooled_down = self.temperature <= MIN_TEMPERATURE * generation.request_cost
            if has_cooled_down and self._expected_gain < min_gain:
                break

    def label(self) -> tuple[dict[int, LabelGraph], dict[int, float]]:
        """Return by vehicle type the label graph and the least reduced cost."""
        generation = self.generation
        margin = min(MARGIN_TEMPERATURES * self.temperature, MAX_MARGIN * generation.request_cost)
        kinds = [kind for kind, count in self.vehicles.items() if count]
        results = generation.label_kinds(
            self.duals,
            kinds,
            self.max_labels,
            graph_margin=margin,
            requests=self.servable,
        )
        graphs = {kind: found.graph for kind, found in results.items() if found.graph}
        return graphs, {kind: found.least_reduced_cost or 0.0 for kind, found in results.items()}

    def move(self, graphs: dict[int, LabelGraph]) -> None:
        """Move the duals to the maximum of the model on these graphs.

        The model has only the arcs of the cheapest paths. If the graphs are much larger, the arcs
        that the move has made cheap are added, and the model is maximised again.
        """
        generation = self.generation
        n = generation.network.requests
        kept = {kind: np.zeros(len(graph.arcs), bool) for kind, graph in graphs.items()}
        arcs = sum(len(graph.arcs) for graph in graphs.values())
        shift = np.zeros(n + 1)
        prunings = min(1 + arcs // (10 * MODEL_ARCS), MAX_PRUNINGS)
        for _ in range(prunings):
            generation.proof.raise_if_over()
            for kind, graph in graphs.items():
                kept[kind] |= self._cheap_arcs(graph, shift)
            model = self._model({k: graph.subgraph(kept[k]) for k, graph in graphs.items()})
            # The threads of a linear algebra library would fight the workers for the cores.
            with _BLAS.limit(limits=1):
                shift = model.maximise(shift, self.stiffness / self.temperature)
            size = n * n + sum(mask.sum() for mask in kept.values())
            generation.proof.record_work(SECONDS_PER_NEWTON_STEP * size * model.newton_steps)

        value_before = model.evaluate(np.zeros(n + 1))
        self._expected_value = model.evaluate(shift)
        self._expected_gain = self._expected_value - value_before
        self.fleets = model.fleets
        self.duals = self.duals.copy()
        self.duals[: n + 1] += shift
        self.duals = generation.master.valid_duals(self.duals)

    def sample(self, count: int) -> dict[int, list[Tour]]:
        """Draw about `count` paths from the fleets, and return by vehicle type their tours.

        A tour may be drawn several times, and it may break a rule of the problem.
        """
        driving = {k: f.vehicles * f.routes.drive_probability for k, f in self.fleets.items()}
        total = max(sum(driving.values()), 1.0)
        return {
            kind: self.fleets[kind].routes.sample(round(count * share / total), self.generation.rng)
            for kind, share in driving.items()
        }

    def add_columns(self, count: int) -> None:
        """Add to the master the feasible routes among `count` that are drawn from the fleets."""
        for kind, tours in self.sample(count).items():
            self.generation.add_tours(kind, list(dict.fromkeys(tours)))

    def _record_bound(self, least_reduced_costs: dict[int, float]) -> None:
        all_priced = bool(self.servable.all())
        bound = self.generation.bound_of(self.duals, least_reduced_costs, all_priced)
        if bound > self.bound:
            self.bound = bound
            self.best_duals = self.duals
            self.generation.proof.monitor.raise_bound(bound)

    def _adapt(self, graphs: dict[int, LabelGraph]) -> None:
        """Adapt the stiffness and the temperature to how well the last move turned out."""
        if math.isnan(self._expected_value):
            return
        value = self._model(graphs).evaluate(np.zeros(self.generation.network.requests + 1))
        success = 1 - (self._expected_value - value) / max(
            self._expected_gain, 1e-9 * self.temperature
        )
        if success > GOOD_SUCCESS:
            self.stiffness *= 0.4
        elif success < POOR_SUCCESS:
            self.stiffness *= 3
        if success > MIN_SUCCESS_FOR_COOLING:
            coldest = MIN_TEMPERATURE * self.generation.request_cost
            self.temperature = max(COOLING * self.temperature, coldest)

    def _cheap_arcs(self, graph: LabelGraph, shift: Floats) -> NDArray[np.bool_]:
        """Return the mask of the arcs that lie on the cheapest paths after `shift`."""
        # An arc's excess is how much more than the cheapest path the cheapest one through it costs.
        excess = graph.cheapest_paths(shift[:-1])
        limit = MAX_EXCESS_TEMPERATURES * self.temperature
        count = int(MODEL_ARCS / math.sqrt(len(self.vehicles)))
        if len(excess) > count:  # The small addition keeps the arcs that tie but for rounding.
            limit = min(limit, np.partition(excess, count)[count] + 0.01 * self.temperature)
        return excess <= limit

    def _model(self, graphs: dict[int, LabelGraph]) -> SmoothedDual:
        network = self.generation.network
        fleets = {
            kind: Fleet(self.vehicles[kind], PathDistribution(graph, network.requests))
            for kind, graph in graphs.items()
        }
        return SmoothedDual(network, self.duals, self.servable, fleets, self.temperature)
