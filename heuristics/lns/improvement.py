"""One task of the population: complete some tours, and anneal them into a new member."""

from collections.abc import Sequence

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.fleet_budget import limit_fleet, load_within
from darpmip.heuristics.lns.fleet_minimisation import reduce_shortfall
from darpmip.heuristics.lns.tuning import FINAL_COOLING, POPULATION_TUNING, Cooling
from darpmip.network.network import Solution, Tour


def improve_solution(
    annealer: Annealer,
    fleet: float,
    shortfall: int,
    tours: Sequence[Tour],
    iterations: int,
    cooling: Cooling,
) -> Solution:
    """Complete and anneal `tours`, and return the best solution found.

    `fleet` is the budget for fixed costs. `shortfall` is one that is known to be attainable: if it
    has not been reached halfway through `cooling`, fleet minimisation takes over until it is. The
    last iterations start again from the best solution, at a low temperature.
    """
    final_iterations = round(POPULATION_TUNING.final_share * iterations)
    first_half = (iterations - final_iterations) // 2
    second_half = iterations - final_iterations - first_half
    middle_temperature = cooling.at(0.5)
    load_within(annealer, tours, fleet)
    annealer.complete()
    annealer.anneal(first_half, Cooling(cooling.hot, middle_temperature))
    attainable = shortfall - annealer.excluded_weight  # within the annealer's subproblem
    second_half -= reduce_shortfall(annealer, second_half, until=attainable)
    annealer.anneal(second_half, Cooling(middle_temperature, cooling.cold))
    annealer.load(annealer.best().tours)
    limit_fleet(annealer, fleet)
    annealer.anneal(final_iterations, FINAL_COOLING)
    return annealer.best()
