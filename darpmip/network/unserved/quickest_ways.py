"""This module finds the travel times that serving one request takes at the least."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.network.matrices import Floats, as_table
from darpmip.network.network import Network


class Ways(NamedTuple):
    """Ways holds the travel times of one request. A time is infinite where there is no way.

    Attributes:
        to_pickup: By vehicle, the time from its start.
        ride: The time from the pickup to the drop-off, for a request without a transfer.
        to_end: By vehicle, the time from the drop-off to its end.
        to_hub: The time from the pickup to the hub, for a request with a transfer.
        from_hub: The time from the hub to the drop-off, likewise.
    """

    to_pickup: Floats
    ride: float
    to_end: Floats
    to_hub: float = 0.0
    from_hub: float = 0.0


def ways_of(network: Network, request: int, via_stops: bool) -> Ways:
    """Return the direct travel times, or with `via_stops` the least over any other stops."""
    pickup, dropoff = request, request + network.requests
    starts = network.start(0) + np.arange(network.vehicles)
    ends = starts + network.vehicles

    def times(stop: int, others: NDArray[np.int64], backwards: bool = False) -> Floats:
        if via_stops:
            return _quickest_times(network, stop, others, backwards)
        direct = network.time[others, stop] if backwards else network.time[stop, others]
        return _with_infinity(network, direct)

    to_pickup, to_end = times(pickup, starts, backwards=True), times(dropoff, ends)
    if not network.transfers[request]:
        return Ways(to_pickup, times(pickup, np.array([dropoff]))[0], to_end)
    # Every vehicle starts and ends at the hub, so the first vehicle's nodes stand for it.
    to_hub, from_hub = times(pickup, ends[:1])[0], times(dropoff, starts[:1], backwards=True)[0]
    return Ways(to_pickup, 0.0, to_end, to_hub, from_hub)


def _quickest_times(
    network: Network, stop: int, targets: NDArray[np.int64], backwards: bool
) -> Floats:
    """Return the least times from a stop to the targets, or `backwards` from them to the stop.

    This is the Bellman-Ford algorithm. A way includes the service at the stops that it passes.
    """
    n = network.requests
    arcs = as_table(network.time).T if backwards else as_table(network.time)
    may_pass = np.arange(len(arcs)) < 2 * n
    may_pass[[stop % n, stop % n + n]] = False
    times = _with_infinity(network, arcs[stop])
    improved = may_pass
    while True:
        departures = times + network.service
        via = np.flatnonzero(improved & (departures < times[targets].max()))
        if not len(via):
            return times[targets]
        arrivals = (departures[via, None] + _with_infinity(network, arcs[via])).min(axis=0)
        improved = may_pass & (arrivals < times)
        times = np.minimum(times, arrivals)


def _with_infinity(network: Network, times: Floats) -> Floats:
    """Return the times with infinity in place of the stand-in for a missing arc."""
    return np.where(times < network.missing_time, times, np.inf)
