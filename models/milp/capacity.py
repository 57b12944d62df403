"""The constraint families for loads and capacities, in a graph with a layer for each vehicle.

A *unit* is one dimension of load, such as seats or wheelchairs. A *layout* is a capacity in every
unit; a vehicle with folding seats has several. Below, k is a vehicle, i and j are stops, and
request r has the pickup r and the drop-off r + n.
"""

from itertools import accumulate

import pyomo.environ as pyo

from darpmip.models.milp.builder import Builder, Expression
from darpmip.network.network import Tours

Loads = dict[int, dict[int, Expression]]
"""The variables for the load on leaving a stop, by unit and then by stop."""


def add_loads(builder: Builder) -> Loads:
    """Add the loads and their limits in each unit that can run out, and return the variables."""
    network = builder.network
    loads = {}
    for unit in range(network.demand.shape[1]):
        demand = network.demand[:, unit].tolist()
        total_demand = sum(demand[r] for r in builder.graph.requests)
        if total_demand > network.layouts[..., unit].min(initial=total_demand):
            loads[unit] = _add_loads_in_unit(builder, unit, total_demand)
    return loads


def _add_loads_in_unit(builder: Builder, unit: int, total_demand: float) -> dict[int, Expression]:
    graph, network, n = builder.graph, builder.network, builder.network.requests
    demand = network.demand[:, unit].tolist()
    capacity = network.capacity[:, unit].tolist()
    max_load = min(max(capacity), total_demand)
    change = {i: demand[i] if i < n else -demand[i - n] for i in graph.stops}
    lower = {i: max(0, change[i]) for i in graph.stops}
    upper = {i: max_load + min(0, change[i]) for i in graph.stops}
    load = builder.add_node_variables(
        f"load{unit + 1}", {i: (lower[i], upper[i]) for i in graph.stops}
    )

    loading = {}
    for i, j in graph.stop_pairs:
        big_m = upper[i] + change[j] - lower[j]
        if big_m > 0:
            unless_driven = big_m * (1 - builder.flow(i, j))
            loading[builder.names(i, j)] = load[j] >= load[i] + change[j] - unless_driven
    builder.add_constraints(f"loading{unit + 1}", loading)

    # The bounds of the variables suit the largest vehicle. A smaller vehicle lowers the limit.
    smaller_by = {k: max_load - capacity[k] for k in graph.layers if capacity[k] < max_load}
    limits = {}
    if smaller_by:
        for r in graph.requests:
            reduction = sum(amount * builder.visits(k, r) for k, amount in smaller_by.items())
            limits[r + 1] = load[r] + reduction <= max_load
    builder.add_constraints(f"capacity{unit + 1}", limits)
    return load


def add_layouts(builder: Builder, loads: Loads) -> None:
    """Choose, for each pickup, one layout of the vehicle that holds the load in all units."""
    graph, model, capacities = builder.graph, builder.model, builder.network.layouts
    layouts = range(capacities.shape[1])
    if len(layouts) == 1:
        return
    choices = [(k, layout) for k in graph.layers for layout in layouts]
    model.layout = pyo.Var(
        [(k + 1, layout + 1, r + 1) for k, layout in choices for r in graph.requests],
        within=pyo.Binary,
    )

    def chosen(k: int, layout: int, r: int) -> Expression:
        return model.layout[k + 1, layout + 1, r + 1]

    builder.add_constraints(
        "one_layout",
        {
            (k + 1, r + 1): sum(chosen(k, layout, r) for layout in layouts) == builder.visits(k, r)
            for k in graph.layers
            for r in graph.requests
        },
    )

    layout_room = {}
    for unit, load in loads.items():
        for r in graph.requests:
            max_load = load[r].ub
            reduction = sum(
                max(0.0, max_load - capacities[k, layout, unit]) * chosen(k, layout, r)
                for k, layout in choices
            )
            layout_room[unit + 1, r + 1] = load[r] + reduction <= max_load
    builder.add_constraints("layout_room", layout_room)


def set_layouts(builder: Builder, tours: Tours) -> None:
    """Set the variables of `add_layouts`, if the model has any, to describe `tours`."""
    network, model, n = builder.network, builder.model, builder.network.requests
    if not hasattr(model, "layout"):
        return
    model.layout.set_values(dict.fromkeys(model.layout, 0))
    for k, tour in enumerate(tours):
        changes = [network.demand[stop] if stop < n else -network.demand[stop - n] for stop in tour]
        for stop, load in zip(tour, accumulate(changes), strict=True):
            if stop < n:
                overload_by_layout = (load - network.layouts[k]).max(axis=1)
                best_layout = int(overload_by_layout.argmin())
                model.layout[k + 1, best_layout + 1, stop + 1].value = 1
