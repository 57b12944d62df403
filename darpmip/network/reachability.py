"""How soon one node can follow another, and the finite windows that some best plan keeps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network
from darpmip.network.time_windows import tightened_windows


class Reachability(NamedTuple):
    legs: Floats  # from start of service to start of service
    shortest_times: Floats  # the same, by any way
    earliest: Floats
    latest: Floats


def reachability_of(network: Network) -> Reachability:
    n, pickups = network.requests, np.arange(network.requests)
    legs = network.service[:, None] + as_table(network.time)
    gaps = legs.copy() if network.metric else shortest_paths(legs, 2 * n)
    if network.has_hub and network.vehicles:
        far, hub = np.flatnonzero(network.transfers), network.start(0)
        gaps[far, far + n] = gaps[far, hub] + network.min_transfer + gaps[hub, far + n]
    shortest_ride = gaps[pickups, pickups + n] - network.service[:n]
    return Reachability(
        legs, gaps, *tightened_windows(_within_reach(network, legs, gaps), shortest_ride)
    )


def shortest_paths(arcs: Floats, stops: int) -> Floats:
    """Floyd and Warshall's shortest paths, through pickups and drop-offs only."""
    paths = arcs.copy()
    for via in range(stops):
        np.minimum(paths, paths[:, via, None] + paths[via], out=paths)
    return paths


def _within_reach(network: Network, legs: Floats, gaps: Floats) -> Network:
    """The network with its windows cut down to the times at which a vehicle can be there."""
    stops, m = slice(0, 2 * network.requests), network.vehicles
    starts, ends = network.start(0) + np.arange(m), network.end(0) + np.arange(m)
    # Waiting after the last window has opened helps nobody, so some best plan ends by then.
    longest = legs.max(axis=1, initial=0.0)
    horizon = network.last_opening_time() + longest[stops].sum() + longest.max(initial=0.0)
    horizon += network.has_hub * m * (longest.max(initial=0.0) + network.min_transfer)
    earliest, latest = network.earliest.copy(), np.minimum(network.latest, horizon)
    if m:
        arrivals = earliest[starts, None] + gaps[starts, stops]
        earliest[stops] = np.maximum(earliest[stops], arrivals.min(axis=0))
        latest[stops] = np.minimum(latest[stops], (latest[ends] - gaps[stops, ends]).max(axis=1))
    return replace(network, earliest=earliest, latest=latest)
