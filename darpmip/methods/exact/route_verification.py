"""The check of an integral solution of the master against the full rules of the problem.

Labels ignore breaks, and charge each rider the shortest ride that the route allows that rider
alone. A route can therefore be infeasible, or cost more than its column says. The difference is
recorded as a *surcharge*, which pricing adds to that route from then on.
"""

import math

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.proof import Proof
from darpmip.methods.solver_jobs import find_schedules
from darpmip.methods.solver_process import Job
from darpmip.network.breaks import fixed_route
from darpmip.network.fixed_route import scheduled_cost
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Solution, Tour
from darpmip.problem.errors import SolverError

MIN_WEIGHT = 1e-4  # A column with no more weight is not part of the solution.
COST_TOLERANCE = 1e-11  # relative

Surcharges = dict[tuple[int, Tour], float]
"""The surcharges by vehicle type and tour. That of an infeasible route is infinite."""


class RouteVerification:
    """A RouteVerification checks solutions for one worker, and adds to the shared surcharges."""

    def __init__(self, proof: Proof, surcharges: Surcharges) -> None:
        self.proof = proof
        self.network = proof.network
        self.surcharges = surcharges
        self._fitter = Fitter(self.network.without_bookings(), 2 * self.network.requests)

    def verify(self, columns: list[Column], weights: Floats, included: Surcharges) -> bool:
        """Tell whether every route of an integral solution costs what its column says.

        Each route that costs more gets a surcharge. If all routes are feasible, the solution is
        recorded at its true cost. `included` has the surcharges that the columns already contain.
        """
        network = self.network
        # Several orders of the same stops may share the weight of one route.
        used = (c for c, weight in zip(columns, weights, strict=True) if weight > MIN_WEIGHT)
        routes = list({frozenset(column.tour): column for column in used}.values())
        tours = network.tours_with(routes)
        total = network.base_cost
        total += sum(network.idle_cost(vehicle) for vehicle, tour in enumerate(tours) if not tour)
        all_correct = True
        for route in routes:
            cost = self._true_cost(route)
            requests = [stop for stop in route.tour if stop < network.requests]
            total += cost - network.prize[requests].sum()
            if not self._is_as_claimed(cost, route.cost):
                key = route.kind, route.tour
                self.surcharges[key] = cost - route.cost + included.get(key, 0.0)
                all_correct = False
        if total < math.inf:
            solution = Solution(network.shortfall(tours), float(total), tours)
            self.proof.monitor.record_solution(solution, "routes")
        return all_correct

    def _true_cost(self, column: Column) -> float:
        """Return the cost of the route's best schedule, or infinity if the route is infeasible.

        The column's own cost must be a lower bound. If the search's quick schedule attains it, that
        schedule is the best. Otherwise an LP finds the best one.
        """
        network = self.network
        kind, tour, claimed = column
        if self._fitter.fit(network.tours_with([column])).tours[kind] != tour:
            return math.inf
        cost = self._fitter.columns()[0].cost
        if self._is_as_claimed(cost, claimed):
            return cost
        route = fixed_route(network, kind, tour)
        with Job(find_schedules, {kind: route}, ()) as job:
            schedules = list(job.messages(self.proof.is_over))
        self.proof.raise_if_over()
        if not schedules:
            raise SolverError("the slack LP found no schedule for a feasible route")
        return min(cost, scheduled_cost(network, kind, tour, schedules[0][kind]))

    def _is_as_claimed(self, cost: float, claimed: float) -> bool:
        return cost - claimed <= COST_TOLERANCE * (abs(claimed) + self.network.cost_unit)
