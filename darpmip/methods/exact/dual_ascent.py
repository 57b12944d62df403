"""Dual ascent: near-optimal duals for the root, from a dozen or two rounds of labelling.

A master LP needs hundreds of rounds when routes are long, because it learns of a few routes at a
time. Each round here takes in all the routes of the label graph at once. It labels, and then moves
the duals to the maximum of `SmoothedDual`. A proximal term keeps them where the graph is a good
guide, and is adapted as in a trust-region method. The temperature falls from round to round.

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

# These costs are multiples of `ColumnGeneration.request_cost`.
MIN_TEMPERATURE = 1e-3
MAX_MARGIN = 0.04  # of dominance; see `label_graph`
MIN_ROUND_GAIN = 5e-5  # for each request

COOLING = 0.7  # from one round to the next
MAX_ROUNDS = 40
MARGIN_TEMPERATURES = 5
MAX_EXCESS_TEMPERATURES = 200  # Arcs that lie only on paths so far above the best are pruned.
MODEL_ARCS = 30_000  # that pruning keeps for a fleet of one type
MAX_PRUNINGS = 4  # in one round
SECONDS_PER_NEWTON_STEP = 5e-8  # nominal, for each arc of the model and each pair of requests

_BLAS = ThreadpoolController()


class Start(NamedTuple):
    """A Start has a temperature in request costs, and a proximal weight times the temperature."""

    temperature: float
    stiffness: float


COLD_START = Start(temperature=0.05, stiffness=0.05)  # for guessed duals
WARM_START = Start(temperature=0.003, stiffness=0.01)  # for the duals of a similar problem


class DualAscent:
    """A DualAscent improves `duals`, which have one entry for each row of the master.

    Attributes:
        priced: The mask of the requests that routes may serve. The others have no dual.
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
        self.priced = np.ones(network.requests, bool)
        self.vehicles = {kind: len(vehicles) for kind, vehicles in network.fleet.items()}
        self.duals = generation.master.without_fleet_duals(duals)
        self.temperature = start.temperature * generation.request_cost
        self.stiffness = start.stiffness
        self.bound = -math.inf
        self.best_duals = self.duals
        self.fleets: dict[int, Fleet] = {}
        self._last_gain = math.inf  # what the model expected of the last move
        self._expected_value = math.nan  # and its value after that move

    def run(self, rounds: int = MAX_ROUNDS) -> None:
        """Go on until the duals have settled, and pass each bound on to the proof."""
        generation = self.generation
        min_gain = MIN_ROUND_GAIN * generation.request_cost * self.priced.sum()
        for _ in range(rounds):
            graphs, least_reduced_costs = self.label()
            self._record_bound(least_reduced_costs)
            self._adapt(graphs)
            self.move(graphs)
            is_cold = self.temperature <= MIN_TEMPERATURE * generation.request_cost
            if is_cold and self._last_gain < min_gain:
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
            requests=self.priced,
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
        for _ in range(1 + min(arcs // (10 * MODEL_ARCS), MAX_PRUNINGS - 1)):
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
        self._last_gain = self._expected_value - value_before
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
        bound = self.generation.bound_of(self.duals, least_reduced_costs, all_priced=True)
        if bound > self.bound:
            self.bound = bound
            self.best_duals = self.duals
            self.generation.proof.monitor.raise_bound(bound)

    def _adapt(self, graphs: dict[int, LabelGraph]) -> None:
        """Adapt the proximal weight and the temperature to how well the last move turned out."""
        if math.isnan(self._expected_value):
            return
        value = self._model(graphs).evaluate(np.zeros(self.generation.network.requests + 1))
        success = 1 - (self._expected_value - value) / max(self._last_gain, 1e-9 * self.temperature)
        if success > 0.7:
            self.stiffness *= 0.4
        elif success < 0.2:
            self.stiffness *= 3
        if success > -0.5:
            coldest = MIN_TEMPERATURE * self.generation.request_cost
            self.temperature = max(COOLING * self.temperature, coldest)

    def _cheap_arcs(self, graph: LabelGraph, shift: Floats) -> NDArray[np.bool_]:
        """Return the mask of the arcs that lie on the cheapest paths after `shift`."""
        excess = graph.cheapest_paths(shift[:-1])
        limit = MAX_EXCESS_TEMPERATURES * self.temperature
        count = int(MODEL_ARCS / math.sqrt(len(self.vehicles)))
        if len(excess) > count:
            limit = min(limit, np.partition(excess, count)[count] + 0.01 * self.temperature)
        return excess <= limit

    def _model(self, graphs: dict[int, LabelGraph]) -> SmoothedDual:
        network = self.generation.network
        fleets = {
            kind: Fleet(self.vehicles[kind], PathDistribution(graph, network.requests))
            for kind, graph in graphs.items()
        }
        return SmoothedDual(network, self.duals, self.priced, fleets, self.temperature)
