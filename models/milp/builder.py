"""A Pyomo model under construction, with the sums that its constraint families share."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pyomo.environ as pyo

from darpmip.models.milp.graph import Arc, Graph

Expression = Any


class Builder:
    """Stops are named `p1`, `d1` and so on. Requests and vehicles are numbered from 1."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph, self.timing, self.network = graph, graph.timing, graph.network
        self.model = pyo.ConcreteModel(name)
        indices = [graph.index(arc) for arc in graph.arcs]
        self.model.drive = pyo.Var(indices, within=pyo.Binary)
        self.drive = dict(zip(graph.arcs, self.model.drive.values(), strict=True))
        self.cost: list[Expression] = []
        self._flows: dict[tuple[int, int], Expression] = {}

    def total(
        self, arcs: Iterable[Arc], weight: Callable[[Arc], float] | None = None
    ) -> Expression:
        """How many of the arcs are driven, or the sum of their weights."""
        if weight is None:
            return pyo.quicksum(self.drive[arc] for arc in arcs)
        return pyo.quicksum(w * self.drive[arc] for arc in arcs if abs(w := weight(arc)) > 1e-8)

    def flow(self, origin: int, destination: int) -> Expression:
        """Whether any vehicle drives straight from one node to the other."""
        if (pair := (origin, destination)) not in self._flows:
            self._flows[pair] = self.total(self.graph.between.get(pair, ()))
        return self._flows[pair]

    def served(self, request: int) -> Expression:
        return self.model.served[request + 1]

    def time(self, stop: int) -> Expression:
        return self.model.time[self.graph.names[stop]]

    def label(self, *nodes: int) -> tuple[str, ...]:
        return tuple(self.graph.names[node] for node in nodes)

    def stop_variables(
        self, name: str, bounds: Mapping[int, tuple[float, float | None]]
    ) -> dict[int, Expression]:
        """Add a continuous variable for each of some stops."""
        named = {self.graph.names[stop]: pair for stop, pair in bounds.items()}
        self.model.add_component(name, variables := pyo.Var(list(named), bounds=named))
        return dict(zip(bounds, variables.values(), strict=True))

    def constrain(self, name: str, constraints: Mapping[Any, Expression]) -> None:
        """Add a named family. A constraint without variables that holds anyway is left out."""
        kept = {index: rule for index, rule in constraints.items() if rule is not True}
        self.model.add_component(name, pyo.Constraint(list(kept), rule=kept))
