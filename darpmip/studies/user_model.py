"""What `Milp` and `Cover` share: the names of stops, and the status and the bound of a solve."""

import math
from typing import Any, Literal

import pyomo.environ as pyo

from darpmip.methods.choices import Solver
from darpmip.models.solvers import optimise_within
from darpmip.network.network import Network, is_proven
from darpmip.problem.errors import InputError, SolverError
from darpmip.problem.plan import Plan, relative_gap

ModelStatus = Literal["unsolved", "optimal", "feasible", "infeasible", "unknown"]

StopName = tuple[str, Literal["pickup", "dropoff"]] | Literal["start", "end"]
"""A request's id with "pickup" or "dropoff", or else the "start" or the "end" of a route."""


class UserModel:
    """A UserModel holds a Pyomo model that a user may extend, and the outcome of its last `solve`.

    Attributes:
        status: What the solver showed about the model. It is "unknown" if time ran out before there
            was a solution.
        bound: The solver's bound on the plan's objective, or on your own if you have changed it.
        gap: The relative gap between that objective and the bound.
        scope: The plans for which the status and the bound hold, in words.
    """

    scope: str
    _infeasible_message: str

    def __init__(self, network: Network, model: Any) -> None:
        self.instance = network.instance
        self.model = model
        self.status: ModelStatus = "unsolved"
        self.bound: float | None = None
        self.gap: float | None = None
        self._network = network
        self._has_warm_start = False
        self._original_cost = model.cost.expr

    def solve(self, solver: Solver = "highs", time_limit: float | None = None) -> Plan:
        """Solve the model as it stands, and set `status`, `bound` and `gap`.

        For another solver, call it yourself and then `plan`.
        """
        self.status, self.bound, self.gap = "unknown", None, None
        outcome = optimise_within(self.model, solver, time_limit, self._has_warm_start)
        if outcome.infeasible:
            self.status = "infeasible"
            raise SolverError(self._infeasible_message)
        bound = outcome.bound
        if self._has_original_objective():
            bound += self._cost_offset(has_solution=outcome.objective is not None)
        if outcome.objective is None:
            self._set_bound(bound)
            raise SolverError("no plan in time")

        plan = self.plan()
        if self._has_original_objective():
            cost = self._network.objective(plan.objective)
            is_optimal = outcome.finished and is_proven(cost, bound, self._network.cost_unit)
            objective, bound = plan.objective, min(bound, cost)
        else:
            objective, is_optimal = outcome.objective, outcome.finished
        self.status = "optimal" if is_optimal else "feasible"
        self._set_bound(bound)
        self.gap = None if self.bound is None else relative_gap(objective, self.bound)
        return plan

    def plan(self) -> Plan:
        """Return the checked plan that the variables describe."""
        raise NotImplementedError

    def _cost_offset(self, has_solution: bool) -> float:
        """Return what must be added to the value of `model.cost` to get the cost of a plan."""
        return 0.0

    def _set_bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self.bound = self._network.objective(bound) if self._has_original_objective() else bound

    def _has_original_objective(self) -> bool:
        cost = getattr(self.model, "cost", None)
        if cost is None or not cost.active:
            return False
        return cost.expr is self._original_cost and cost.sense == pyo.minimize

    def _outcome_text(self) -> str:
        """Return the words on the last solve that `repr` ends with."""
        if self.status == "unsolved":
            return ""
        bound = "" if self.bound is None else f", bound {self.bound:.4f}"
        return f": {self.status}{bound}, {self.scope}"

    def _request_number(self, request: str) -> int:
        if request not in self._network.request_numbers:
            raise InputError(f"none of the requests has the id {request!r}")
        return self._network.request_numbers[request]

    def _vehicle_number(self, vehicle: str) -> int:
        if vehicle not in self._network.vehicle_numbers:
            raise InputError(f"none of the vehicles has the id {vehicle!r}")
        return self._network.vehicle_numbers[vehicle]

    def _stop_node(self, request: str, stop: str) -> int:
        number = self._request_number(request)
        if stop not in ("pickup", "dropoff"):
            raise InputError(f'stop: expected "pickup" or "dropoff", not {stop!r}')
        return number if stop == "pickup" else number + self._network.requests

    def _nodes_named(self, name: StopName) -> range:
        """Return the node of a request's stop, or the starts or the ends of all vehicles."""
        network = self._network
        if name in ("start", "end"):
            first = network.start(0) if name == "start" else network.end(0)
            return range(first, first + network.vehicles)
        if not (isinstance(name, tuple | list) and len(name) == 2):
            expected = '"start", "end", or a pair such as ("a", "pickup")'
            raise InputError(f"a stop is {expected}, not {name!r}")
        node = self._stop_node(*name)
        return range(node, node + 1)

    def _name_of(self, node: int) -> StopName:
        network = self._network
        if node >= network.start(0):
            return "start" if node < network.end(0) else "end"
        request = self.instance.requests[node % network.requests].id
        return request, "pickup" if node < network.requests else "dropoff"
