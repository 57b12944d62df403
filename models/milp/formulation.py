"""Build a MILP for a network, and translate between its variables and tours."""

import pyomo.environ as pyo

from darpmip.models.milp import breaks, capacity, event, hub, hub_capacity, three_index
from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import Arc, Vertex
from darpmip.models.milp.possible_arcs import TooManyArcs, event_graph, three_index_graph
from darpmip.models.milp.size import max_arcs, require_buildable, too_large_error
from darpmip.models.milp.timing import Timing
from darpmip.network.network import Network, Tour, Tours

MAX_EVENT_ARCS_BY_DEFAULT = 250_000
"""Beyond this, the event model's LP is so slow that the weaker three-index model bounds sooner."""


def formulate(network: Network, name: str | None, break_symmetry: bool = True) -> "Formulation":
    """Build the MILP named "event" or "three-index", or raise an InputError if it is too large.

    Without a name, build the event model, unless it grows too large or the network has a hub or
    breaks. The event model ignores breaks, so it is only a relaxation if there are any.
    """
    if not name and network.breaks.size:
        name = "three-index"
    require_buildable(network, name)
    timing = Timing(network)
    if network.has_hub:
        return Formulation("three-index", hub.build(three_index_graph(timing), break_symmetry))
    if name != "three-index":
        limit = max_arcs() if name else min(max_arcs(), MAX_EVENT_ARCS_BY_DEFAULT)
        try:
            return Formulation("event", event.build(event_graph(timing, limit)))
        except TooManyArcs:
            if name:
                raise too_large_error(name) from None
        require_buildable(network, "three-index", named_by_user=False)
    return Formulation("three-index", three_index.build(three_index_graph(timing), break_symmetry))


class Formulation:
    """A Formulation is a finished MILP. Its Pyomo `model` minimises `model.cost`."""

    def __init__(self, name: str, builder: Builder) -> None:
        self.name = name
        self.builder = builder
        self.model = builder.model
        self.graph = builder.graph
        self.network = builder.network
        self.model.cost = pyo.Objective(expr=pyo.quicksum(builder.cost_terms))

    def set_tours(self, tours: Tours) -> bool:
        """Set every integer variable to describe `tours`, and tell whether the model has them."""
        network, model = self.network, self.model
        if hasattr(model, "symmetry"):
            tours = three_index.in_symmetry_order(network, tours)
        driven: set[Arc] = set()
        for layer, vehicles in self.graph.layers.items():
            layer_tours = [tours[vehicle] for vehicle in vehicles if tours[vehicle]]
            idle = len(vehicles) - len(layer_tours)
            if idle and layer in network.stranded:
                return False
            model.idle[layer + 1].value = idle
            for tour in layer_tours:
                arcs = self._arcs_of(layer, tour)
                if arcs is None:
                    return False
                driven.update(arcs)
        for arc, variable in self.builder.drive.items():
            variable.value = int(arc in driven)
        capacity.set_layouts(self.builder, tours)
        if not breaks.set_breaks(self.builder, tours):
            return False
        if not hub_capacity.set_turns(self.builder, tours):
            return False
        visited = {stop for tour in tours for stop in tour}
        for request in range(network.requests):
            self.builder.served(request).value = int(request in visited)
        return not network.shortfall(tours)

    def tours(self) -> Tours:
        """Return the tour of each vehicle, as the values of the variables describe it."""
        driven = self._driven_arcs()
        next_arc = {(arc.layer, arc.tail): arc for arc in driven}
        tours: list[Tour] = [()] * self.network.vehicles
        for layer, vehicles in self.graph.layers.items():
            first_arcs = [arc for arc in driven if arc.tail.node == self.network.start(layer)]
            for vehicle, arc in zip(vehicles, first_arcs, strict=False):
                tour = []
                while arc.head.node != self.network.end(layer):
                    tour.append(arc.head.node)
                    arc = next_arc[layer, arc.head]
                tours[vehicle] = tuple(tour)
        return tuple(tours)

    def exclude_solution(self) -> None:
        """Add a no-good cut, which forbids the current set of driven arcs and no other set."""
        if not hasattr(self.model, "excluded"):
            self.model.excluded = pyo.ConstraintList()
        driven = set(self._driven_arcs())
        changes = self.builder.arc_sum(self.graph.arcs, lambda arc: -1 if arc in driven else 1)
        self.model.excluded.add(changes >= 1 - len(driven))

    def _arcs_of(self, layer: int, tour: Tour) -> list[Arc] | None:
        """Return the arcs of a tour from start to end, or None if the layer lacks one of them."""
        arcs = []
        vertex = Vertex(self.network.start(layer))
        for node in (*tour, self.network.end(layer)):
            out_arcs = self.graph.out_arcs[layer, vertex]
            arc = next((arc for arc in out_arcs if arc.head.node == node), None)
            if arc is None:
                return None
            arcs.append(arc)
            vertex = arc.head
        return arcs

    def _driven_arcs(self) -> list[Arc]:
        return [arc for arc, variable in self.builder.drive.items() if (variable.value or 0) > 0.5]
