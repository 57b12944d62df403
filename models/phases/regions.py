"""The regions around a hub as undirected graphs, which is all that the LPs know of travel.

A *trip* is a vehicle's round from the hub through its region and back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.hub_occupancy import max_handover
from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network
from darpmip.problem.checker import TOLERANCE


class Region(NamedTuple):
    """A Region holds the stops of one region. Its other arrays are indexed like `stops`.

    Attributes:
        stops: The nodes.
        costs: By two stops, the least cost of driving between them in either direction. It is
            infinite if their windows allow neither.
        hub_costs: The least cost of driving between the stop and the hub.
        loads: By stop, the share of the largest vehicle that the rider takes between the stop and
            the hub. There is a column for each unit of load, on the way in and on the way out.
            The room at the hub counts as one more unit. A column is left out if one trip can
            carry all of it.
        vehicles: The size of the region's fleet.
    """

    stops: NDArray[np.int64]
    costs: Floats
    hub_costs: Floats
    loads: Floats
    vehicles: int


def regions_of(network: Network) -> list[Region]:
    """Return the regions that have stops."""
    numbers = np.unique(network.region[: 2 * network.requests])
    return [_region(network, number) for number in numbers]


def has_ordered_trips(network: Network) -> bool:
    """Tell whether trips cannot wait for each other in a cycle, so that they have an order.

    Such a cycle is feasible only if it takes no time, within the checker's tolerance. But each of
    its trips drives from the hub to a drop-off, and from a pickup to the hub.
    """
    stops = slice(2 * network.requests)
    time = as_table(network.time)
    least_trip = time[network.start(0), stops].min() + time[stops, network.end(0)].min()
    return bool(least_trip + network.min_transfer > 2 * TOLERANCE * len(time))


def _region(network: Network, number: int) -> Region:
    n = network.requests
    stops = np.flatnonzero(network.region[: 2 * n] == number)
    vehicles = np.flatnonzero(network.region[network.start(0) : network.end(0)] == number)
    distance_cost = min(network.length_cost[vehicles], default=0.0)
    length = as_table(network.length)
    arcs = np.ix_(stops, stops)
    arrival = (network.earliest + network.service)[stops, None] + as_table(network.time)[arcs]
    is_in_time = arrival <= network.latest[stops] + 4 * TOLERANCE
    costs = np.where(is_in_time, distance_cost * length[arcs], np.inf)
    np.fill_diagonal(costs, np.inf)
    hub_lengths = np.minimum(length[network.start(0), stops], length[stops, network.end(0)])

    capacity = network.capacity[vehicles].max(axis=0, initial=0.0) + TOLERANCE
    shares = (network.demand * network.transfers[:, None])[stops % n] / capacity
    shares = np.c_[shares, network.hub_load[stops % n] / (max_handover(network) + TOLERANCE)]
    loads = np.hstack([shares * (stops < n)[:, None], shares * (stops >= n)[:, None]])
    return Region(
        stops=stops,
        costs=np.minimum(costs, costs.T),
        hub_costs=distance_cost * hub_lengths,
        loads=np.minimum(loads[:, loads.sum(axis=0) > 1], 1.0),
        vehicles=len(vehicles),
    )
