"""The capacity of the hub, as a flow of places from the trips that leave to those that return.

This is the resource flow model of Artigues, Michelon and Reusser (2003). The riders whom a trip
brings need places that were free from the start, or that an earlier departure has freed. Below, k
is the vehicle that returns and j is one that leaves. Loads are shares of all the riders' load.

The binary `has_left[j, k]` is 1 only if j leaves no later than k returns. `freed[j, k]` is the room
that j's departure passes to k's riders, and `unused[k]` the room they take that was always free.
"""

import itertools

import pyomo.environ as pyo

from darpmip.models.milp.builder import Builder, Expression
from darpmip.network.hub_occupancy import turns_for_tours
from darpmip.network.network import Tours


def add_hub_capacity(builder: Builder) -> None:
    """Keep the load at the hub within its capacity, if all the riders together exceed that."""
    graph, network, model = builder.graph, builder.network, builder.model
    if not network.hub_can_overflow:
        return
    total = network.hub_load.sum()
    shares = (network.hub_load / total).tolist()
    vehicles = [k + 1 for k in graph.layers]
    pairs = list(itertools.product(vehicles, repeat=2))
    model.has_left = pyo.Var(pairs, within=pyo.Binary)
    model.freed = pyo.Var(pairs, bounds=(0, 1))
    model.unused = pyo.Var(vehicles, bounds=(0, 1))

    # The offset 0 gives the load that a trip brings, and the number of requests what it takes away.
    def load_of(k: int, offset: int) -> Expression:
        return sum(shares[r] * builder.visits(k - 1, r + offset) for r in graph.requests)

    turn, free_in_turn = {}, {}
    for j, k in pairs:
        big_m = max(0.0, model.leaves[j].ub - model.returns[k].lb)
        turn[j, k] = model.leaves[j] <= model.returns[k] + big_m * (1 - model.has_left[j, k])
        free_in_turn[j, k] = model.freed[j, k] <= model.has_left[j, k]
    builder.add_constraints("turn", turn)
    builder.add_constraints("free_in_turn", free_in_turn)
    builder.add_constraints(
        "places_freed",
        {j: sum(model.freed[j, :]) <= load_of(j, network.requests) for j in vehicles},
    )
    builder.add_constraints(
        "places_needed",
        {k: model.unused[k] + sum(model.freed[:, k]) >= load_of(k, 0) for k in vehicles},
    )
    model.hub_capacity = pyo.Constraint(
        expr=sum(model.unused.values()) <= float(network.hub_capacity / total)
    )


def set_turns(builder: Builder, tours: Tours) -> bool:
    """Set `has_left` for these tours, and tell whether they can keep the hub's capacity."""
    if not builder.network.hub_can_overflow:
        return True
    turns = turns_for_tours(builder.network, tours)
    for (j, k), variable in builder.model.has_left.items():
        variable.value = int((j - 1, k - 1) in (turns or ()))
    return turns is not None
