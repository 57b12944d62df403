"""The public `Cover`: the covering model over given routes, for users to extend and solve.

The model itself is built in `darpmip.models.cover`. This module translates between its variables
and the ids, routes and plans that users know.
"""

import functools
from collections.abc import Iterable
from typing import Any

from darpmip.methods.choices import Solver
from darpmip.methods.pooled_routes import require_no_hub, to_pooled_route
from darpmip.models.cover.model import covering_model
from darpmip.models.cover.terms import cover_terms
from darpmip.models.solvers import optimise_within
from darpmip.network.breaks import driven_routes
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_routes, route_of, tours_of
from darpmip.network.fragments import Piece
from darpmip.network.unserved.in_plan import why_left_out_by_a_model
from darpmip.problem.checker import check_route
from darpmip.problem.errors import InputError, SolverError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan, Route


def build_cover(
    instance: Instance, routes: Iterable[Route], *, allow_unserved: bool = False
) -> "Cover":
    """Return the model that picks the best plan out of `routes`, such as a result's pool.

    With `allow_unserved`, the plan serves as many of the required requests as the routes allow.
    """
    return Cover(instance, routes, allow_unserved)


class Cover:
    """A Cover is a set-partitioning model, to which you can add variables and constraints.

    No request is in two of the chosen routes, so each route is driven as it is, with its times.

    Attributes:
        instance: The instance.
        routes: The routes to choose from.
        model: The Pyomo model. Its binary `use[i]` says whether `routes[i]` is driven.
    """

    def __init__(self, instance: Instance, routes: Iterable[Route], allow_unserved: bool) -> None:
        self.instance = instance
        self._network = network = build_network(instance)
        require_no_hub(network)
        requests = {request.id: request for request in instance.requests}
        routes_and_columns = []
        for number, route in enumerate(routes):
            if violations := check_route(instance, route, requests).violations:
                raise InputError(f"routes[{number}] does not fit the instance: {violations[0]}")
            routes_and_columns.append(to_pooled_route(network, route))
        if not routes_and_columns:
            raise InputError("routes: there are none to choose from")
        self.routes = tuple(route for route, _ in routes_and_columns)
        self._columns = [column for _, column in routes_and_columns]
        max_shortfall = network.required if allow_unserved else 0
        terms = cover_terms(network, max_shortfall, self._columns)
        pieces = [Piece(*column) for column in self._columns]
        self.model = covering_model(terms._replace(allow_repeats=False), pieces, relaxed=False)
        self._has_warm_start = False

    def __repr__(self) -> str:
        return f"The covering model ({len(self.routes):,} routes)"

    def served(self, request: str) -> Any:
        """Return the variable that is 1 if a request is served."""
        if request not in self._network.request_numbers:
            raise InputError(f"none of the requests has the id {request!r}")
        return self.model.served[self._network.request_numbers[request]]

    def set_start(self, plan: Plan) -> None:
        """Set the variables to describe `plan`, as a warm start. Its routes must be in `routes`."""
        network = self._network
        missing = {
            (kind, tour)
            for kind, tour in zip(network.kind.tolist(), tours_of(network, plan), strict=True)
            if tour
        }
        for column, use in zip(self._columns, self.model.use.values(), strict=True):
            use.value = int((column.kind, column.tour) in missing)
            missing.discard((column.kind, column.tour))
        self._has_warm_start = not missing
        if missing:
            raise InputError(f"the start has {len(missing)} routes that the model lacks")

    def solve(self, solver: Solver = "highs", time_limit: float | None = None) -> Plan:
        """Solve the model as it stands. For another solver, call it yourself and then `plan`."""
        outcome = optimise_within(self.model, solver, time_limit, self._has_warm_start)
        if outcome.infeasible:
            advice = "add other routes, or allow_unserved"
            raise SolverError(f"no choice of these routes meets the constraints; {advice}")
        if outcome.objective is None:
            raise SolverError("no plan in time")
        return self.plan()

    def plan(self) -> Plan:
        """Return the checked plan of the chosen routes. It claims no optimality and no bound."""
        network = self._network
        values = [use.value for use in self.model.use.values()]
        if None in values:
            raise SolverError("the model holds no solution")
        chosen = [index for index, value in enumerate(values) if value > 0.5]
        vehicles = network.vehicles_for(self._columns[index].kind for index in chosen)
        routes = {
            k: Route(vehicle=self.instance.vehicles[k].id, stops=self.routes[index].stops)
            for k, index in zip(vehicles, chosen, strict=True)
        }
        # In the DARPDP, a taxi that serves nobody still drives from its start to its end.
        empty_tours = ((),) * network.vehicles
        for k, empty in driven_routes(network, empty_tours).items():
            leaves = empty.earliest[0]
            routes.setdefault(k, route_of(network, k, (), [leaves, leaves + empty.travel[0]]))
        plan, verdict = plan_from_routes(
            self.instance,
            [routes[k] for k in sorted(routes)],
            functools.partial(why_left_out_by_a_model, network),
        )
        if any(violation.rule != "coverage" for violation in verdict.violations):
            raise SolverError(f"the model's solution is not a valid plan. {verdict}")
        return plan
