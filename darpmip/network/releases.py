"""This module turns the stays between requests into windows, so that routes become independent.

A follower's *release* is a time before which it is not picked up. Its leader then has a *deadline*,
the release less the stay's gap, by which it is dropped off. Routes that keep these windows keep the
stays, and every feasible plan has such releases.

A *stay* is the least time, its *gap*, between the drop-off of one request, the *leader*, and the
pickup of another, the *follower*.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from darpmip.network.links import Stay
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.time_windows import with_tight_windows


class ReleasedTours(tuple[Tour, ...]):
    """ReleasedTours are tours that carry the releases under which they were found.

    With breaks, feasible releases cannot be recovered quickly from the tours alone.
    """

    releases: Floats  # by request; only those of served followers count


def with_releases(tours: Iterable[Tour], releases: Floats | None) -> Tours:
    """Return tours that carry these releases, or plain tours if there are none."""
    if releases is None:
        return tuple(tours)
    released = ReleasedTours(tours)
    released.releases = releases
    return released


def releases_of(tours: Iterable[Tour]) -> Floats | None:
    return tours.releases if isinstance(tours, ReleasedTours) else None


def binding_stays(network: Network) -> list[Stay]:
    """Return the stays that the windows do not keep by themselves."""
    if not network.links.stays:
        return []
    tight, n = with_tight_windows(network), network.requests
    return [
        stay
        for stay in network.links.stays
        if tight.latest[stay.leader + n] + stay.gap > tight.earliest[stay.follower]
    ]


def has_binding_links(network: Network) -> bool:
    return bool(network.links.pairs or binding_stays(network))


def stays_in(network: Network, tours: Iterable[Tour]) -> list[Stay]:
    """Return the binding stays of which the tours serve both requests."""
    stays = binding_stays(network)
    served = {stop for tour in tours for stop in tour} if stays else set()
    return [stay for stay in stays if stay.leader in served and stay.follower in served]


def under_releases(network: Network, tours: Iterable[Tour]) -> Network:
    """Return the network in which the releases of the tours stand in for its stays.

    Tours without releases leave the network as it is.
    """
    releases = releases_of(tours)
    if releases is None or not network.links.stays:
        return network
    earliest, latest = network.earliest.copy(), network.latest.copy()
    for leader, follower, gap in stays_in(network, tours):
        dropoff = leader + network.requests
        earliest[follower] = max(earliest[follower], releases[follower])
        latest[dropoff] = min(latest[dropoff], earliest[follower] - gap)
    return replace(network, earliest=earliest, latest=latest, links=network.links.without_stays())


def relax_links(network: Network) -> Network:
    """Return a relaxation for complete plans, which has narrower windows in place of its links."""
    if not network.links:
        return network
    n = network.requests
    tight = with_tight_windows(network)
    earliest, latest = network.earliest.copy(), network.latest.copy()
    # The direct time bounds a ride from below only under the triangle inequality.
    min_span = network.service[:n] + network.metric * network.time[np.arange(n), n + np.arange(n)]
    for leader, follower, gap in network.links.stays:
        if network.is_mandatory[leader]:
            arrives = max(tight.earliest[leader + n], earliest[leader] + min_span[leader])
            earliest[follower] = max(earliest[follower], arrives + gap - network.leeway)
    for leader, follower, gap in reversed(network.links.stays):
        if network.is_mandatory[follower]:
            leaves = min(tight.latest[follower], latest[follower + n] - min_span[follower])
            latest[leader + n] = min(latest[leader + n], leaves - gap + network.leeway)
    return replace(network.without_links(), earliest=earliest, latest=latest)
