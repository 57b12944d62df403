"""What routes really cost. Labels know that only where no two riders' wishes conflict."""

import math

from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.proof import Proof
from darpmip.methods.solver_process import Job
from darpmip.problem.errors import SolverError
from darpmip.problem.fixed_route import fixed_route, scheduled_cost
from darpmip.problem.network import Column


class Judge:
    def __init__(self, proof: Proof) -> None:
        self.proof, self.network = proof, proof.network
        self._fitter = Fitter(self.network, 2 * self.network.requests)

    def true_cost(self, column: Column) -> float:
        """Infinite if the route is infeasible. The column's own cost must be a lower bound."""
        network, (kind, tour, claimed) = self.network, column
        if self._fitter.fit(network.tours_with([column])).tours[kind] != tour:
            return math.inf
        cost = self._fitter.columns()[0].cost
        if self.agree(cost, claimed):
            return cost
        route = fixed_route(network, kind, tour)
        with Job("darpmip.models.slack_lp:schedule_in_batches", {kind: route}, ()) as job:
            schedules = list(job.messages(self.proof.is_over))
        self.proof.go_on()
        if not schedules:
            raise SolverError("the slack LP found no schedule for a feasible route")
        return min(cost, scheduled_cost(network, kind, tour, schedules[0][kind]))

    def agree(self, cost: float, claimed: float) -> bool:
        return cost - claimed <= 1e-11 * (abs(claimed) + self.network.cost_unit)
