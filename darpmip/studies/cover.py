"""The public `Cover`: the covering model over given routes, for users to extend and solve.

The model itself is built in `darpmip.models.cover`. This module translates between its variables
and the ids, routes and plans that users know.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise, product
from typing import Any

import pyomo.environ as pyo

from darpmip.methods.pooled_routes import require_no_hub, to_pooled_route
from darpmip.models.cover.model import covering_model
from darpmip.models.cover.terms import cover_terms
from darpmip.network.breaks import driven_routes
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_routes, route_of, tours_of
from darpmip.network.fragments import Piece
from darpmip.network.links import Stay
from darpmip.network.releases import binding_stays
from darpmip.network.unserved.in_plan import why_left_out_by_a_model
from darpmip.problem.checker import TOLERANCE, check_route
from darpmip.problem.errors import InputError, SolverError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan, Route
from darpmip.studies.user_model import StopName, UserModel


def build_cover(
    instance: Instance, routes: Iterable[Route], *, allow_unserved: bool = False
) -> "Cover":
    """Return the model that picks the best plan out of `routes`, such as a result's pool.

    With `allow_unserved`, the plan serves as many of the required requests as the routes allow.
    """
    return Cover(instance, routes, allow_unserved)


class Cover(UserModel):
    """A Cover is a set-partitioning model, to which you can add variables and constraints.

    No request is in two of the chosen routes, so each route is driven as it is, with its times.

    Attributes:
        instance: The instance.
        routes: The routes to choose from.
        model: The Pyomo model. Its binary `use[i]` says whether `routes[i]` is driven.
        status, bound, gap: The outcome of the last `solve`, as `UserModel` describes it. They hold
            only for plans made of `routes`. Other routes may give a plan that beats the bound.
    """

    scope = "for these routes only, not for the instance"
    _infeasible_message = (
        "no choice of these routes meets the constraints; add other routes, or allow_unserved"
    )

    def __init__(self, instance: Instance, routes: Iterable[Route], allow_unserved: bool) -> None:
        network = build_network(instance)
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
        model = covering_model(terms._replace(allow_repeats=False), pieces, relaxed=False)
        super().__init__(network, model)
        self._penalty = terms.penalty
        if stays := binding_stays(network):
            self._add_stays(stays)

    def _add_stays(self, stays: list[Stay]) -> None:
        """Forbid choices of routes whose times break a stay.

        A *stay* is the least time between a leader's drop-off and its follower's pickup.
        """
        model, requests = self.model, self.instance.requests
        visits = defaultdict(list)
        for route, use in zip(self.routes, model.use.values(), strict=True):
            for stop in route.stops:
                visits[stop.request, stop.kind].append((stop.time, use))

        @model.Constraint(range(len(stays)))
        def stay(_: Any, index: int) -> Any:
            leader, follower, gap = stays[index]
            ready = [(time + gap, use) for time, use in visits[requests[leader].id, "dropoff"]]
            pickups = visits[requests[follower].id, "pickup"]
            first = min((time for time, _ in pickups), default=math.inf)
            big_m = max((time for time, _ in ready), default=-math.inf) - first
            if big_m <= TOLERANCE:
                return pyo.Constraint.Skip
            needed = pyo.quicksum((time - first) * use for time, use in ready if time > first)
            given = pyo.quicksum((time - first) * use for time, use in pickups)
            return needed - given <= big_m * (1 - model.served[follower]) + TOLERANCE / 2

    def __repr__(self) -> str:
        return f"The covering model ({len(self.routes):,} routes){self._outcome_text()}"

    def served(self, request: str) -> Any:
        """Return the variable that is 1 if a request is served."""
        return self.model.served[self._request_number(request)]

    def drives(self, origin: StopName, destination: StopName) -> Any:
        """Return the expression that is 1 if a chosen route leads directly between two stops."""
        arcs = set(product(self._nodes_named(origin), self._nodes_named(destination)))
        return pyo.quicksum(
            (0 if arcs.isdisjoint(pairwise(self._network.path(kind, tour))) else 1) * use
            for (kind, tour, _), use in zip(self._columns, self.model.use.values(), strict=True)
        )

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

    def _cost_offset(self, has_solution: bool) -> float:
        """Return the idle fleet's cost, which the model omits, less its penalty for shortfall."""
        network, shortfall = self._network, self.model.shortfall
        idle_cost = sum(network.idle_cost(vehicle) for vehicle in range(network.vehicles))
        return idle_cost - self._penalty * (
            (shortfall.value or 0) if has_solution else shortfall.ub
        )

    def plan(self) -> Plan:
        """Return the checked plan of the chosen routes. The plan itself claims no bound."""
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
