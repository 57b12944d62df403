"""Limits on the vehicles that a solution may use, where vehicles have fixed costs.

A *fleet budget* is an upper limit on the sum of the fixed costs of the vehicles in use. The
annealing gives fixed costs little weight, and relies on this limit to keep the fleet small.
"""

import math
import random
from collections.abc import Sequence

import numpy as np

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.heuristics.lns.tuning import FLEET_TUNING
from darpmip.network.network import Network, Solution, Tour
from darpmip.network.releases import releases_of, with_releases

# This share of the budgets allows one vehicle more than the best solution, and as many one fewer.
VARIED_SHARE = 0.15
JUST_UNDER = 1 - 1e-9
JUST_OVER = 1 + 1e-12  # allows for rounding errors in the running total of the fixed costs


def can_reduce_fleet(network: Network, tours: Sequence[Tour]) -> bool:
    """Tell whether the fixed costs of `tours` exceed those of the cheapest single vehicle."""
    spent = network.fixed_cost_of(tours)
    return spent > 0 and spent > network.fixed_cost.min()


def trial_budget(network: Network, best: Solution, rng: random.Random) -> float:
    """Draw the fleet budget for a new solution. It is usually what the `best` solution spends."""
    if best.shortfall:
        return math.inf
    spent = network.fixed_cost_of(best.tours)
    max_fixed_cost = network.fixed_cost.max(initial=0.0)
    if not max_fixed_cost:
        return math.inf
    driving = best.cost - spent
    draw = rng.random()
    if draw < VARIED_SHARE:  # A further vehicle cannot save more than the cost of all driving.
        return spent + min(max_fixed_cost, driving)
    if (
        draw < 2 * VARIED_SHARE
        and max_fixed_cost < driving
        and can_reduce_fleet(network, best.tours)
    ):
        return JUST_UNDER * spent
    return spent


def limit_fleet(annealer: Annealer, budget: float) -> None:
    """Keep the fixed costs within `budget` until the next `load`.

    A budget below the present fixed costs is raised to them.
    """
    if not annealer.counters["max_fixed_cost"] or budget == math.inf:
        return
    totals = annealer.routes.totals[0]
    totals["fleet_budget"] = budget = max(budget, totals["fixed"]) * JUST_OVER
    # Leave out idle vehicles that the budget cannot pay for, so that random draws do not hit them.
    sizes = annealer.routes.rows["size"][annealer.routes.fleet["row"]].tolist()
    money_left = dict.fromkeys(annealer.network.fleet, budget - totals["fixed"])
    kinds = annealer.network.kind.tolist()
    costs = annealer.network.fixed_cost.tolist()
    vehicles = []
    for vehicle in annealer.subproblem.vehicles:
        if sizes[vehicle] > 2:
            vehicles.append(vehicle)
        elif money_left[kinds[vehicle]] >= 0:
            vehicles.append(vehicle)
            money_left[kinds[vehicle]] -= costs[vehicle]
    annealer.restrict_vehicles(vehicles)
    _penalise_absence_by_size(annealer)


def _penalise_absence_by_size(annealer: Annealer) -> None:
    """Give each request an absence penalty in proportion to the time of its direct ride.

    In a tight fleet, a long ride takes the room of several short ones. Under equal penalties, the
    search would leave out the long rides, and seldom get them back in. Where it is free to choose
    whom to serve, it should do just that, so the penalties then stay at 0.
    """
    network, subproblem = annealer.network, annealer.subproblem
    requests = np.array(subproblem.requests, int)
    if subproblem.required < network.weight[requests].sum():
        return
    requests = requests[network.weight[requests] > 0]
    sizes = annealer.data.nodes["direct_span"][requests]
    if 0 < sizes.sum() < math.inf:
        mean_penalty = FLEET_TUNING.least_absence_penalty * annealer.scale
        annealer.least_absence_penalty[requests] = mean_penalty * sizes / sizes.mean()
        annealer.state.absence_penalty[:] = annealer.least_absence_penalty


def load_within(annealer: Annealer, tours: Sequence[Tour], budget: float) -> None:
    """Load `tours` under a fleet budget, and drop whole tours until the budget is met.

    The tours with the fewest stops for their fixed cost are the likeliest to be dropped.
    """
    network = annealer.network
    releases = releases_of(tours)
    tours = list(tours)
    while network.fixed_cost_of(tours) > budget:
        paid = [
            vehicle for vehicle, tour in enumerate(tours) if tour and network.fixed_cost[vehicle]
        ]
        stops_per_cost = [len(tours[vehicle]) / network.fixed_cost[vehicle] for vehicle in paid]
        noise = annealer.random.uniform(1, 3, len(paid))
        tours[paid[(stops_per_cost * noise).argmin()]] = ()
    annealer.load(with_releases(tours, releases))
    limit_fleet(annealer, budget)


def load_cheaper(annealer: Annealer, tours: Sequence[Tour]) -> None:
    """Load `tours` less at least one of them, under a budget just below their fixed costs."""
    load_within(annealer, tours, JUST_UNDER * annealer.network.fixed_cost_of(tours))
