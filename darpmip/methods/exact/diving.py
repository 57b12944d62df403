"""Diving with column generation (Sadykov et al., 2019), from the duals of the root.

A dive fixes one route after another. After each, the remaining requests are priced again, so the
next route fits what is left. Ruin and repair then inserts the few requests that no route took.
The duals show at once which vehicle type suits which requests; local search is slow to find that.
"""

from collections import Counter

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.improvement import improve_solution
from darpmip.heuristics.lns.tuning import FINAL_COOLING
from darpmip.heuristics.workers import single_annealer
from darpmip.methods.exact.column_generation import ColumnGeneration
from darpmip.methods.exact.dual_ascent import DualAscent, Start
from darpmip.methods.exact.proof import Proof
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Solution, Tours

DIVE_START = Start(temperature=0.005, stiffness=0.01)
DRAWS = 200  # So many routes are drawn at random, and the most frequent feasible one is fixed.
ITERATIONS_PER_REQUEST = 75  # Ruin and repair gets so many to complete a solution.
SECONDS_PER_ITERATION = 1e-5  # on a typical machine


class Repairer:
    """A Repairer completes and improves the tours that come from an LP, by ruin and repair."""

    def __init__(self, proof: Proof, seed: int = 0) -> None:
        self.proof = proof
        self.fitter = Fitter(proof.network, 2 * proof.network.requests)
        self._annealer = single_annealer(proof.network, seed)
        self._annealer.stopped = proof.is_over

    def repair(self, tours: Tours) -> Solution:
        """Return the improved solution, and record it in the proof."""
        proof, network = self.proof, self.proof.network
        tours = self.fitter.fit(tours).tours
        max_fixed_cost = max(map(network.fixed_cost_of, (tours, proof.monitor.best.tours)))
        iterations = ITERATIONS_PER_REQUEST * network.requests
        solution = improve_solution(
            self._annealer, max_fixed_cost, 0, tours, iterations, FINAL_COOLING
        )
        proof.record_work(SECONDS_PER_ITERATION * iterations)
        proof.record_solution(solution)
        return solution


def dive(generation: ColumnGeneration, duals: Floats, max_labels: int) -> Tours:
    """Return tours that share no request, and may leave some requests out."""
    network = generation.network
    ascent = DualAscent(generation, duals, DIVE_START, max_labels=max_labels)
    fixed: list[Column] = []
    while ascent.servable.any() and any(ascent.vehicles.values()):
        graphs, _ = ascent.label()
        ascent.move(graphs)
        if not (column := _likeliest_route(ascent)):
            break
        fixed.append(column)
        served = [stop for stop in column.tour if stop < network.requests]
        ascent.vehicles[column.kind] -= 1
        ascent.servable[served] = False
        ascent.duals[served] = 0.0
    return network.tours_with(fixed)


def _likeliest_route(ascent: DualAscent) -> Column | None:
    """Return the route that is drawn most often and is feasible, or None if there is none."""
    counts = Counter((k, tour) for k, tours in ascent.sample(DRAWS).items() for tour in tours)
    for (kind, tour), _ in counts.most_common():
        if columns := ascent.generation.pricer.columns(kind, [tour]):
            return columns[0]
    return None
