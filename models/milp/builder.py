"""A Pyomo model under construction, with the expressions that its constraint families share.

The code numbers requests, vehicles and nodes from 0, as the network does. The indices of Pyomo
components are meant for users: they number requests and vehicles from 1, and name the stops `p1`,
`d1` and so on. That is why the families write `r + 1` and `k + 1` in their indices.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pyomo.environ as pyo

from darpmip.models.milp.graph import Arc, Graph, Vertex

Expression = Any
"""A Pyomo variable, expression or relation, or a plain number."""

NEGLIGIBLE_COEFFICIENT = 1e-8


class Builder:
    """A Builder holds a model while the constraint families are added to it.

    The model begins with the binary variable `drive` for each arc of the graph. `drive[arc]` is
    that variable, and `cost_terms` collects the terms of the objective.
    """

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph = graph
        self.timing = graph.timing
        self.network = graph.network
        self.model = pyo.ConcreteModel(name)
        self.model.drive = pyo.Var([graph.index(arc) for arc in graph.arcs], within=pyo.Binary)
        self.drive = dict(zip(graph.arcs, self.model.drive.values(), strict=True))
        self.cost_terms: list[Expression] = []
        self._flows: dict[tuple[int, int], Expression] = {}

    def arc_sum(
        self, arcs: Iterable[Arc], weight: Callable[[Arc], float] | None = None
    ) -> Expression:
        """Return the number of these arcs that are driven, or the sum of their weights."""
        if weight is None:
            return pyo.quicksum(self.drive[arc] for arc in arcs)
        weighted = ((weight(arc), self.drive[arc]) for arc in arcs)
        return pyo.quicksum(
            coefficient * variable
            for coefficient, variable in weighted
            if abs(coefficient) > NEGLIGIBLE_COEFFICIENT
        )

    def busy_time(self, arcs: Iterable[Arc]) -> Expression:
        """Return the time of service and travel on those of the arcs that are driven."""
        return self.arc_sum(arcs, lambda arc: self.timing.leg[arc.tail.node][arc.head.node])

    def flow(self, origin: int, destination: int) -> Expression:
        """Return the expression that is 1 if a vehicle drives straight between the two nodes."""
        pair = (origin, destination)
        if pair not in self._flows:
            self._flows[pair] = self.arc_sum(self.graph.between.get(pair, ()))
        return self._flows[pair]

    def visits(self, vehicle: int, stop: int) -> Expression:
        """Return the expression that is 1 if a vehicle visits a stop, in a three-index graph."""
        return self.arc_sum(self.graph.out_arcs[vehicle, Vertex(stop)])

    def served(self, request: int) -> Expression:
        """Return the binary variable that is 1 if the request is served."""
        return self.model.served[request + 1]

    def time(self, stop: int) -> Expression:
        """Return the variable for the start of service at a stop."""
        return self.model.time[self.graph.node_names[stop]]

    def names(self, *nodes: int) -> tuple[str, ...]:
        """Return the names of the nodes, for use as the index of a Pyomo component."""
        return tuple(self.graph.node_names[node] for node in nodes)

    def add_node_variables(
        self, name: str, bounds: Mapping[int, tuple[float, float | None]]
    ) -> dict[int, Expression]:
        """Add a continuous variable for each node in `bounds`, and return them by node."""
        bounds_by_name = {self.graph.node_names[node]: pair for node, pair in bounds.items()}
        variables = pyo.Var(list(bounds_by_name), bounds=bounds_by_name)
        self.model.add_component(name, variables)
        return dict(zip(bounds, variables.values(), strict=True))

    def add_constraints(self, name: str, constraints: Mapping[Any, Expression]) -> None:
        """Add a named family of constraints, given by index.

        A constraint that has no variables and holds is plain `True`, and is left out.
        """
        kept = {index: rule for index, rule in constraints.items() if rule is not True}
        self.model.add_component(name, pyo.Constraint(list(kept), rule=kept))
