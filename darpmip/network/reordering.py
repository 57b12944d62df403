"""This module lists the moves of one stop that may shorten rides without lengthening a route.

A *move* takes a drop-off to an earlier position or a pickup to a later one. Positions count along a
path, which includes the route's start and end. The caller must test whether a move is feasible.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from darpmip.network.network import Network

LENGTH_TOLERANCE = 1e-9  # as a share of the lengths that a move exchanges

Item = TypeVar("Item")


class Move(NamedTuple):
    """A Move puts a drop-off just before the node `anchor`, or a pickup just after it."""

    stop: int
    anchor: int


def moved(stops: Sequence[Item], origin: int, target: int) -> tuple[Item, ...]:
    """Return the stops with the one at the position `origin` moved to the position `target`."""
    others = (*stops[:origin], *stops[origin + 1 :])
    return (*others[:target], stops[origin], *others[target:])


def earlier_chances_to_alight(places: Sequence[Hashable], is_pickup: Sequence[bool]) -> list[int]:
    """Return the positions at which a rider could get off, instead of riding on or sitting there.

    The arguments describe the stops of one ride, from the boarding to the drop-off. At each
    position returned, the vehicle is at the drop-off's place anyway. The earliest come first, but
    those that would overtake another drop-off at that place come last.
    """
    destination = places[-1]
    last = len(places) - 2
    while last > 0 and places[last] == destination and not is_pickup[last]:
        last -= 1  # It is not needless to wait while others get off.
    chances = [at for at in range(1, last + 1) if destination in (places[at - 1], places[at])]
    return sorted(chances, key=lambda at: places[at] == destination and not is_pickup[at])


def ride_of(network: Network, path: Sequence[int], stop: int) -> tuple[int, int]:
    """Return the positions at which the rider of a stop boards and leaves the vehicle of `path`."""
    n = network.requests
    request = stop % n
    if not network.transfers[request]:
        boards = path.index(request)
        return boards, path.index(request + n, boards)
    return (path.index(stop), len(path) - 1) if stop < n else (0, path.index(stop))


def moves_without_detour(
    network: Network, places: Sequence[Hashable], path: Sequence[int]
) -> list[Move]:
    """Return the moves that make the path no longer, the farthest move of each stop first.

    Within a series of stops at one place, a stop only changes places with its neighbour.
    """
    origins, arcs = [], []  # An arc is known by the position of its tail.
    for origin, stop in enumerate(path[1:-1], 1):
        boards, leaves = ride_of(network, path, stop)
        is_pickup = origin == boards
        crossed = range(leaves - 1, boards, -1) if is_pickup else range(boards, leaves - 1)
        for arc in crossed:
            if arc == crossed[-1] or places[path[arc]] != places[path[arc + 1]]:
                origins.append(origin)
                arcs.append(arc)
    if not origins:
        return []

    nodes = np.array(path)
    before, stops, after = (nodes[np.array(origins) + step] for step in (-1, 0, 1))
    tails, heads = nodes[arcs], nodes[np.array(arcs) + 1]
    # The first three rows are the arcs that a move adds, and the last three those that it removes.
    lengths = network.length[
        np.array([tails, stops, before, before, stops, tails]),
        np.array([stops, heads, after, stops, after, heads]),
    ]
    added, removed = lengths[:3].sum(axis=0), lengths[3:].sum(axis=0)
    is_free = added <= removed * (1 + LENGTH_TOLERANCE)
    anchors = np.where(stops < network.requests, tails, heads)
    return list(map(Move, stops[is_free].tolist(), anchors[is_free].tolist()))
