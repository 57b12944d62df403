"""A built MILP, and the translation between its variables and tours."""

import pyomo.environ as pyo

from darpmip.models.milp import breaks, event, hub, three_index
from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import Arc, Vertex
from darpmip.models.milp.possible_arcs import TooManyArcs, event_graph, three_index_graph
from darpmip.models.milp.size import most_arcs, require_room, too_large
from darpmip.models.milp.timing import Timing
from darpmip.network.network import Network, Tours
from darpmip.problem.errors import InputError

# Past this, the event model's LP is so slow that the weaker, smaller model bounds sooner.
MAX_EVENT_ARCS_BY_DEFAULT = 250_000


def refuse_timed_breaks(network: Network) -> None:
    """A break is put where it fits, and not where it costs least, so no proof could hold."""
    if network.breaks.size and network.prices_time:
        raise InputError(
            "breaks: no formulation models them together with excess_ride_weight, waiting_weight "
            "or duration_weight; the search does"
        )


def formulate(network: Network, name: str | None, break_symmetry: bool = True) -> "Formulation":
    """The MILP of that name, or by default the event model unless it grows too large.

    Only the three-index model has breaks. The event model is then a relaxation.
    """
    name = name or ("three-index" if network.breaks.size else None)
    require_room(network, name)
    timing = Timing(network)
    if network.has_hub:
        return Formulation("three-index", hub.formulate(three_index_graph(timing), break_symmetry))
    if name != "three-index":
        try:
            limit = most_arcs() if name else min(most_arcs(), MAX_EVENT_ARCS_BY_DEFAULT)
            return Formulation("event", event.formulate(event_graph(timing, limit)))
        except TooManyArcs:
            if name:
                raise too_large(name) from None
        require_room(network, "three-index", chosen=False)
    return Formulation(
        "three-index", three_index.formulate(three_index_graph(timing), break_symmetry)
    )


class Formulation:
    def __init__(self, name: str, builder: Builder) -> None:
        self.name, self.builder, self.model = name, builder, builder.model
        self.graph, self.network = builder.graph, builder.network
        self.model.cost = pyo.Objective(expr=pyo.quicksum(builder.cost))

    def set_tours(self, tours: Tours) -> bool:
        """Set every integer variable to describe `tours`. False if the model has no such plan."""
        network, model, driven = self.network, self.model, set()
        if hasattr(model, "symmetry"):
            tours = _in_canonical_order(network, tours)
        for layer, vehicles in self.graph.layers.items():
            busy = [tours[vehicle] for vehicle in vehicles if tours[vehicle]]
            if len(busy) < len(vehicles) and layer in network.stranded:
                return False
            model.idle[layer + 1].value = len(vehicles) - len(busy)
            for tour in busy:
                vertex = Vertex(network.start(layer))
                for node in (*tour, network.end(layer)):
                    steps = [a for a in self.graph.onward[layer, vertex] if a.head.node == node]
                    if not steps:
                        return False
                    driven.add(steps[0])
                    vertex = steps[0].head
        for arc, variable in self.builder.drive.items():
            variable.value = int(arc in driven)
        three_index.set_layouts(self.builder, tours)
        if not breaks.set_breaks(self.builder, tours):
            return False
        stops = {stop for tour in tours for stop in tour}
        for request in range(network.requests):
            self.builder.served(request).value = int(request in stops)
        return not network.shortfall(tours)

    def tours(self) -> Tours:
        """The tours that the variables describe."""
        driven = self._driven()
        onward = {(arc.layer, arc.tail): arc for arc in driven}
        tours: list[tuple[int, ...]] = [()] * self.network.vehicles
        for layer, vehicles in self.graph.layers.items():
            firsts = [arc for arc in driven if arc.tail.node == self.network.start(layer)]
            for vehicle, arc in zip(vehicles, firsts, strict=False):
                tour = []
                while arc.head.node != self.network.end(layer):
                    tour.append(arc.head.node)
                    arc = onward[layer, arc.head]
                tours[vehicle] = tuple(tour)
        return tuple(tours)

    def exclude_solution(self) -> None:
        """Cut off the current solution, and no other."""
        if not hasattr(self.model, "excluded"):
            self.model.excluded = pyo.ConstraintList()
        driven = set(self._driven())
        changes = self.builder.total(self.graph.arcs, lambda arc: -1 if arc in driven else 1)
        self.model.excluded.add(changes >= 1 - len(driven))

    def _driven(self) -> list[Arc]:
        return [arc for arc, variable in self.builder.drive.items() if (variable.value or 0) > 0.5]


def _in_canonical_order(network: Network, tours: Tours) -> Tours:
    """The same plan, in the one assignment to vehicles that symmetry breaking leaves."""
    ordered = list(tours)
    for vehicles in network.fleet.values():
        ranked = sorted(
            (tours[k] for k in vehicles), key=lambda t: min(t, default=2 * network.requests)
        )
        for vehicle, tour in zip(vehicles, ranked, strict=True):
            ordered[vehicle] = tour
    return tuple(ordered)
