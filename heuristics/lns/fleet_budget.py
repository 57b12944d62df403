"""Which vehicles a plan may use, where they have fixed costs."""

import math
import random
from collections.abc import Sequence

from darpmip.heuristics.lns.annealer import Annealer
from darpmip.network.network import Network, Solution, Tour

VARIED_SHARE = 0.15  # of the children, with a vehicle more; and as many with one fewer
JUST_UNDER = 1 - 1e-9


def can_shed(network: Network, tours: Sequence[Tour]) -> bool:
    """Whether a plan with a cheaper fleet is conceivable."""
    spent = network.fixed_cost_of(tours)
    return spent > 0 and spent > network.fixed_cost.min()


def trial_budget(network: Network, best: Solution, rng: random.Random) -> float:
    """What the vehicles of a new plan may cost: mostly as much as those of the best one."""
    if best.shortfall:
        return math.inf
    spent, max_fixed_cost = network.fixed_cost_of(best.tours), network.fixed_cost.max(initial=0.0)
    if not max_fixed_cost:
        return math.inf
    driving, draw = best.cost - spent, rng.random()
    if draw < VARIED_SHARE:  # a further vehicle cannot save more than all the driving
        return spent + min(max_fixed_cost, driving)
    if draw < 2 * VARIED_SHARE and max_fixed_cost < driving and can_shed(network, best.tours):
        return JUST_UNDER * spent
    return spent


def limit_fleet(annealer: Annealer, budget: float) -> None:
    """Keep the fixed costs within `budget` until the next `load`. They must be so now."""
    if not annealer.counters["max_fixed_cost"] or budget == math.inf:
        return
    totals = annealer.routes.totals[0]
    totals["fleet_budget"] = budget = max(budget, totals["fixed"]) * (1 + 1e-12)
    # Idle vehicles that could never all be paid for would only dilute the random choices.
    sizes = annealer.routes.rows["size"][annealer.routes.fleet["row"]].tolist()
    spare = dict.fromkeys(annealer.network.fleet, budget - totals["fixed"])
    kinds, costs = annealer.network.kind.tolist(), annealer.network.fixed_cost.tolist()
    vehicles = []
    for k in annealer.subproblem.vehicles:
        if sizes[k] > 2 or spare[kinds[k]] >= 0:
            vehicles.append(k)
            spare[kinds[k]] -= costs[k] * (sizes[k] == 2)
    annealer.restrict_vehicles(vehicles)


def load_within(annealer: Annealer, tours: Sequence[Tour], budget: float) -> None:
    """Load a plan, less the routes that break the budget: likely those that do least for it."""
    network, tours = annealer.network, list(tours)
    while network.fixed_cost_of(tours) > budget:
        paid = [k for k, tour in enumerate(tours) if tour and network.fixed_cost[k]]
        work = [len(tours[k]) / network.fixed_cost[k] for k in paid]
        tours[paid[(work * annealer.random.uniform(1, 3, len(paid))).argmin()]] = ()
    annealer.load(tours)
    limit_fleet(annealer, budget)


def load_cheaper(annealer: Annealer, tours: Sequence[Tour]) -> None:
    load_within(annealer, tours, JUST_UNDER * annealer.network.fixed_cost_of(tours))
