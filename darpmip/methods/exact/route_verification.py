"""The check of an integral solution of the master against the full rules of the problem.

Pricing ignores breaks, widens the limits on time by the checker's tolerance, and charges each rider
the shortest ride that the route allows that rider alone. A route can therefore be infeasible, or
cost more than its column says. The difference is recorded as a *surcharge*, which pricing adds to
that route from then on.

A `Fitter` tests and schedules a route as the heuristic search does, which is quick but not exact.
"""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.proof import Proof
from darpmip.network.breaks import may_pass_checker
from darpmip.network.conversion import route_of
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Solution, Tour
from darpmip.network.releases import stays_in
from darpmip.network.tolerance import with_leeway
from darpmip.network.tour_costs import best_schedule, has_costly_breaks
from darpmip.problem.checker import LOAD_TOLERANCE, check_route

MIN_WEIGHT = 1e-4  # A column with no more weight is not part of the solution.
COST_TOLERANCE = 1e-11  # relative

Surcharges = dict[tuple[int, Tour], float]
"""The surcharges by vehicle type and tour. That of an infeasible route is infinite."""


class _Cost(NamedTuple):
    """A _Cost is what the best known schedule of a route costs; infinite if none is known."""

    value: float
    is_certain: bool = True  # whether no other schedule can be cheaper


class Finding(NamedTuple):
    """A Finding is the result of verifying an integral solution."""

    is_final: bool  # False if some route is certain to cost more than its column says
    undecided: list[Column]  # the routes that the checker may or may not accept


def routes_of(columns: list[Column], weights: Floats) -> list[Column]:
    """Return the routes of an integral solution."""
    # Several orders of the same stops may share the weight of one route.
    used = (c for c, weight in zip(columns, weights, strict=True) if weight > MIN_WEIGHT)
    return list({frozenset(column.tour): column for column in used}.values())


class RouteVerification:
    """A RouteVerification checks solutions for one worker, and adds to the shared surcharges."""

    def __init__(self, proof: Proof, surcharges: Surcharges) -> None:
        self.proof = proof
        self.network = proof.network
        self.surcharges = surcharges
        self._fitter = Fitter(
            self.network.without_bookings().without_links(), 2 * self.network.requests
        )

    def verify(self, columns: list[Column], weights: Floats, included: Surcharges) -> Finding:
        """Find out whether an integral solution is final, so that its node keeps its present bound.

        A route that is certain to cost more than its column says gets a surcharge. If all routes
        are feasible, the solution is recorded at its true cost. `included` has the surcharges that
        the columns already contain.
        """
        network = self.network
        routes = routes_of(columns, weights)
        tours = network.tours_with(routes)
        total = network.base_cost
        total += sum(network.idle_cost(vehicle) for vehicle, tour in enumerate(tours) if not tour)
        is_final = True
        undecided = []
        for route in routes:
            cost, is_certain = self._true_cost(route)
            requests = [stop for stop in route.tour if stop < network.requests]
            total += cost - network.prize[requests].sum()
            if is_certain and not self._is_as_claimed(cost, route.cost):
                key = route.kind, route.tour
                self.surcharges[key] = cost - route.cost + included.get(key, 0.0)
                is_final = False
            elif cost == math.inf:
                undecided.append(route)
        # If links between requests tie routes together, `link_branching` deals with the solution.
        if total < math.inf and not (stays_in(network, tours) or network.links.split_pairs(tours)):
            solution = Solution(network.shortfall(tours), float(total), tours)
            self.proof.monitor.record_solution(solution, "routes")
        return Finding(is_final, undecided)

    def _true_cost(self, column: Column) -> _Cost:
        """Return the cost of the route's best schedule.

        The column's own cost must be a lower bound. If the search's quick schedule attains it, that
        schedule is the best.
        """
        network = self.network
        if not self._fits(self._fitter, column):
            return self._cost_at_the_tolerance(column)
        cost = self._fitter.columns()[0].cost  # `_fits` has left just this route in the fitter.
        if not has_costly_breaks(network) and self._is_as_claimed(cost, column.cost):
            return _Cost(cost)
        if best := best_schedule(network, column.kind, column.tour):
            return _Cost(best.cost, best.is_proven)
        return _Cost(math.inf, is_certain=False)

    def _cost_at_the_tolerance(self, column: Column) -> _Cost:
        """Return the cost of a route that the search rejects, but that the checker may accept."""
        network, instance = self.network, self.network.instance
        kind, tour, _ = column
        if not (self._fits(self._lenient_fitter, column) and may_pass_checker(network, kind, tour)):
            return _Cost(math.inf)
        if best := best_schedule(network, kind, tour):
            route = route_of(network, kind, tour, best.times.tolist())
            if check_route(instance, route, {request.id: request for request in instance.requests}):
                return _Cost(best.cost, best.is_proven)
        return _Cost(math.inf, is_certain=False)  # Rounding decides what the checker says.

    @functools.cached_property
    def _lenient_fitter(self) -> Fitter:
        """A fitter that accepts every route that the checker does."""
        network = with_leeway(self._fitter.network)
        network = replace(network, layouts=network.layouts + LOAD_TOLERANCE)
        return Fitter(network, 2 * network.requests)

    def _fits(self, fitter: Fitter, column: Column) -> bool:
        """Load the route into the fitter, and tell whether it keeps all its stops."""
        return fitter.fit(self.network.tours_with([column])).tours[column.kind] == column.tour

    def _is_as_claimed(self, cost: float, claimed: float) -> bool:
        return cost - claimed <= COST_TOLERANCE * (abs(claimed) + self.network.cost_unit)
