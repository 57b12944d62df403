"""This module finds how soon one node can follow another, and narrows the windows by that.

The narrowed windows are finite, as the big-M constraints of a model need, and at least one optimal
plan keeps them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network
from darpmip.network.time_windows import tightened_windows


class Reachability(NamedTuple):
    """Reachability holds the least times between nodes, and the windows that follow from them.

    Attributes:
        legs: By two nodes, the time from the start of service at the first to that at the second,
            if the vehicle drives there directly.
        shortest_times: The least such time by way of any other stops.
        earliest: By node, the opening of the narrowed window.
        latest: By node, the closing of the narrowed window.
    """

    legs: Floats
    shortest_times: Floats
    earliest: Floats
    latest: Floats


def reachability_of(network: Network) -> Reachability:
    n = network.requests
    legs = network.service[:, None] + as_table(network.time)
    shortest = legs.copy() if network.metric else shortest_paths(legs, 2 * n)
    if network.has_hub and network.vehicles:
        hub = network.start(0)
        transferring = np.flatnonzero(network.transfers)
        shortest[transferring, transferring + n] = (
            shortest[transferring, hub] + network.min_transfer + shortest[hub, transferring + n]
        )
    pickups = np.arange(n)
    shortest_ride = shortest[pickups, pickups + n] - network.service[:n]
    earliest, latest = tightened_windows(_within_reach(network, legs, shortest), shortest_ride)
    return Reachability(legs, shortest, earliest, latest)


def shortest_paths(arcs: Floats, stops: int) -> Floats:
    """Return the shortest paths that pass only through the first `stops` nodes (Floyd-Warshall)."""
    paths = arcs.copy()
    for via in range(stops):
        np.minimum(paths, paths[:, via, None] + paths[via], out=paths)
    return paths


def _within_reach(network: Network, legs: Floats, shortest: Floats) -> Network:
    """Return the network with its windows cut to the times at which a vehicle can be there."""
    stops = slice(0, 2 * network.requests)
    m = network.vehicles
    starts, ends = network.start(0) + np.arange(m), network.end(0) + np.arange(m)
    # Waiting after the last window has opened helps nobody. Some optimal plan therefore ends by
    # that time plus the longest leg out of every stop.
    longest = legs.max(axis=1, initial=0.0)
    horizon = network.last_opening_time() + longest[stops].sum() + longest.max(initial=0.0)
    horizon += network.leeway
    if network.has_hub:
        horizon += m * (longest.max(initial=0.0) + network.min_transfer)
    earliest, latest = network.earliest.copy(), np.minimum(network.latest, horizon)
    if m:
        arrivals = earliest[starts, None] + shortest[starts, stops]
        earliest[stops] = np.maximum(earliest[stops], arrivals.min(axis=0))
        last_visits = latest[ends] - shortest[stops, ends]
        latest[stops] = np.minimum(latest[stops], last_visits.max(axis=1))
    return replace(network, earliest=earliest, latest=latest)
