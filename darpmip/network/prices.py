"""This module holds the duals that the master LP passes to pricing in column generation."""

from typing import NamedTuple

from darpmip.network.matrices import Floats

MAX_GROUPS = 256
"""The most subset-row cuts that pricing can take into account at once."""


class Prices(NamedTuple):
    """Prices are the duals of the master, as they apply to the routes of one vehicle type.

    The reduced cost of a route is its cost minus all that it earns here.

    Attributes:
        kind: The vehicle type.
        requests: By request, what a route earns for serving it.
        groups: The subset-row cuts (Jepsen et al., 2008), each as its requests and its dual. A
            route earns the dual at every second request of the cut that it serves.
        route: What any route of this vehicle type earns.
        must_drive: Whether the master may need a route that is no better than an idle vehicle.
    """

    kind: int
    requests: Floats
    groups: list[tuple[tuple[int, ...], float]]
    route: float
    must_drive: bool
