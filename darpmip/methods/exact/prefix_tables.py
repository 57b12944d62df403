"""The relaxation of a network with a hub on which `prefix_search` works.

It has two regions with undirected edges, any number of vehicles, and no loads. Of the rules on
time it keeps the ride limits of the riders who travel in the busier direction.
"""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.hub.prefixes.state import MAX_EDGE_COST, MAX_STOPS, VECTOR, Tables
from darpmip.models.phases.regions import Region, regions_of
from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network
from darpmip.network.tolerance import leeway_of

ROUNDING_ERROR = 1e-9  # Times are lowered by this share.


def build_prefix_tables(network: Network) -> tuple[list[Tables], float] | None:
    """Return the tables of both regions, and the true cost of one unit of their costs.

    Return None unless there are two regions, neither too large, and driving costs something.
    """
    n = network.requests
    stop_counts = np.unique(network.region[: 2 * n], return_counts=True)[1]
    if len(stop_counts) != 2 or stop_counts.max() > MAX_STOPS:
        return None
    regions = regions_of(network)
    # Under the triangle inequality no edge costs more than this. A costlier one is lowered to it.
    max_cost = 2 * max(region.hub_costs.max() for region in regions)
    if not 0 < max_cost < np.inf:
        return None
    unit = max_cost / MAX_EDGE_COST

    slow_times = _max_times_aboard(network) / 2
    can_be_slow = network.transfers & (slow_times < np.inf)
    by_origin = [region.stops[region.stops < n] for region in regions]
    riders = max((pickups[can_be_slow[pickups]] for pickups in by_origin), key=len)
    tables = []
    for region in regions:
        # The stops of those riders come first, and so have the same places in both regions.
        requests = region.stops % n
        order = np.lexsort((requests, ~np.isin(requests, riders)))
        slow_time = np.r_[slow_times[riders], np.full(len(order) - len(riders), np.inf)]
        tables.append(_region_tables(network, region, order, slow_time, unit))
    return tables, unit


def _max_times_aboard(network: Network) -> Floats:
    """Return, by request, the longest that its two trips can take together in an accepted plan."""
    n = network.requests
    between_windows = network.latest[n : 2 * n] - network.earliest[:n] - network.service[:n]
    ride = np.minimum(network.ride_limit, between_windows) + 2 * leeway_of(network)
    return ride - network.min_transfer


def _region_tables(
    network: Network, region: Region, order: NDArray[np.int64], slow_time: Floats, unit: float
) -> Tables:
    """Return the tables of a region, with its stops in the given order."""
    stops, hub = region.stops[order], len(order)
    costs, times = np.zeros((2, hub + 1, hub + 1))
    costs[:hub, :hub] = region.costs[np.ix_(order, order)]
    costs[hub, :hub] = costs[:hub, hub] = region.hub_costs[order]
    times[:] = as_table(network.time)[np.ix_([*stops, network.start(0)], [*stops, network.end(0)])]
    has_cost = (costs > 0) & (costs < np.inf)
    costs = np.minimum(costs / unit, MAX_EDGE_COST)
    time_per_cost = (times[has_cost] / costs[has_cost]).min() if has_cost.any() else 0.0
    return Tables(
        costs=costs,
        floored_costs=np.pad(costs, [(0, 0), (0, -len(costs) % VECTOR)]).astype(np.int32),
        service=network.service[stops],
        slow_time=slow_time,
        time_per_cost=float(time_per_cost) * (1 - ROUNDING_ERROR),
        anchor=int(costs[hub].argmax()),
        typical_edge=float(np.min(costs, axis=1, initial=MAX_EDGE_COST, where=has_cost).mean()),
    )
