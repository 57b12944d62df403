"""The relaxed network on which the branch and bound for a hub works.

It allows every plan that the checker does: its arcs are shortest paths, and its limits allow for
the checker's tolerance. The plan of a leaf may therefore be infeasible, and has to be tested.
"""

from typing import Any

import numpy as np

from darpmip.heuristics.hub.tree.state import NONE, Tables
from darpmip.network.hub_occupancy import max_handover
from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network
from darpmip.network.reachability import shortest_paths
from darpmip.problem.checker import LOAD_TOLERANCE, TOLERANCE


def build_tree_tables(network: Network) -> Tables:
    n, m = network.requests, network.vehicles
    legs = network.service[:, None] + as_table(network.time)
    length = true_length = np.ascontiguousarray(as_table(network.length))
    if not network.metric:
        legs, length = shortest_paths(legs, 2 * n), shortest_paths(length, 2 * n)
    # A leg is the time for service at a node and travel to the next. One leg of a partial plan may
    # later be split into all the legs of a vehicle's round, and each of those has a tolerance.
    margin = (2 * n + 2) * (TOLERANCE + np.spacing(network.earliest.max()))
    ride_spans = network.service[:n] + network.ride_limit
    next_of_kind = np.full(m, NONE)
    for vehicles in network.fleet.values():
        next_of_kind[vehicles[:-1]] = vehicles[1:]
    load, capacity = _loads_that_may_bind(network)
    return Tables(
        legs=legs - margin,
        length=length,
        true_length=true_length,
        earliest=network.earliest - margin,
        latest=network.latest + margin,
        max_span=np.r_[ride_spans, np.zeros(n), network.max_duration, np.zeros(m)] + margin,
        region=network.region,
        load=np.ascontiguousarray(load),
        capacity=np.ascontiguousarray(_eased(capacity)),
        distance_cost=network.length_cost,
        next_of_kind=next_of_kind,
        transfers=network.transfers,
        hub_load=network.hub_load,
        min_transfer=network.min_transfer - margin,
        hub_service=network.hub_service,
        hub_capacity=_eased(network.hub_capacity) if network.hub_can_overflow else np.inf,
        max_handover=_eased(max_handover(network)),
    )


def _eased(capacity: Any) -> Any:
    """Return a capacity, or an array of them, with room for the checker's tolerance."""
    return capacity * (1 + 1e-12) + 2 * LOAD_TOLERANCE


def _loads_that_may_bind(network: Network) -> tuple[Floats, Floats]:
    """Return the loads by stop and the capacities by vehicle, in the units that can run short."""
    load = np.vstack([network.demand, network.demand])
    may_bind = network.demand.sum(axis=0) > network.capacity.min(axis=0)
    return load[:, may_bind], network.capacity[:, may_bind]
