"""What routes really cost. Labels know of no breaks, nor of riders whose wishes conflict."""

import math

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.proof import Proof
from darpmip.methods.solver_process import Job
from darpmip.methods.solver_work import find_schedules
from darpmip.network.breaks import fixed_route
from darpmip.network.fixed_route import scheduled_cost
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Solution, Tour
from darpmip.problem.errors import SolverError

Surcharges = dict[tuple[int, Tour], float]
"""By kind and tour, what routes cost beyond what their labels say. Infinite if infeasible."""


class RouteVerification:
    def __init__(self, proof: Proof, surcharges: Surcharges) -> None:
        self.proof, self.network, self.surcharges = proof, proof.network, surcharges
        self._fitter = Fitter(self.network.without_bookings(), 2 * self.network.requests)

    def accepts(self, columns: list[Column], weights: Floats, included: Surcharges) -> bool:
        """Offer an integral solution as a plan, and surcharge what costs more than it said.

        Returns whether nothing did. The columns' costs have the `included` surcharges in them.
        """
        network, agreed = self.network, True
        # Several orders of the same stops may share the weight of one route.
        used = (column for column, weight in zip(columns, weights, strict=True) if weight > 1e-4)
        routes = list({frozenset(column.tour): column for column in used}.values())
        tours = network.tours_with(routes)
        total = sum(network.idle_cost(vehicle) for vehicle, tour in enumerate(tours) if not tour)
        for route in routes:
            cost = self._true_cost(route)
            total += cost - network.prize[[s for s in route.tour if s < network.requests]].sum()
            if not self._agree(cost, route.cost):
                self.surcharges[route[:2]] = cost - route.cost + included.get(route[:2], 0.0)
                agreed = False
        if total < math.inf:
            self.proof.monitor.record_solution(
                Solution(network.shortfall(tours), float(total), tours), "routes"
            )
        return agreed

    def _true_cost(self, column: Column) -> float:
        """Infinite if the route is infeasible. The column's own cost must be a lower bound."""
        network, (kind, tour, claimed) = self.network, column
        if self._fitter.fit(network.tours_with([column])).tours[kind] != tour:
            return math.inf
        cost = self._fitter.columns()[0].cost
        if self._agree(cost, claimed):
            return cost
        route = fixed_route(network, kind, tour)
        with Job(find_schedules, {kind: route}, ()) as job:
            schedules = list(job.messages(self.proof.is_over))
        self.proof.go_on()
        if not schedules:
            raise SolverError("the slack LP found no schedule for a feasible route")
        return min(cost, scheduled_cost(network, kind, tour, schedules[0][kind]))

    def _agree(self, cost: float, claimed: float) -> bool:
        return cost - claimed <= 1e-11 * (abs(claimed) + self.network.cost_unit)
