"""Lower bounds on the cost of insertions, remembered so that most routes need no scan.

An iteration changes few routes, and most iterations are rolled back. So when a request is inserted
again, most routes are as they were at its last insertion. A bound is stored with the *key* of its
route, a hash of the nodes, and holds for as long as the vehicle has a route with that key.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, inlined, unsigned
from darpmip.heuristics.jit.randomness import GOLDEN_RATIO_BITS
from darpmip.heuristics.routing.routes import BOUNDS_PER_REQUEST, Routes, row_of
from darpmip.heuristics.tables.data import Data


@inlined
def key_of(visits: Records, size: int) -> np.uint64:
    """Return the key of a route. It depends on the vehicle, whose start is the first node."""
    key = np.uint64(1)
    for at in range(size):
        key = key * GOLDEN_RATIO_BITS + np.uint64(visits[at].node)
    return key


@inlined
def known_bound(data: Data, routes: Routes, request: int, vehicle: int) -> float:
    """Return a lower bound on what `request` adds to the vehicle's route, or minus infinity."""
    if not _keeps_bounds(data, routes):
        return -np.inf
    known = _entry(routes, request, vehicle)
    return known.cost if known.key == routes.rows[row_of(routes, vehicle)].key else -np.inf


@inlined
def remember_bound(data: Data, routes: Routes, request: int, vehicle: int, bound: float) -> None:
    """Store the `bound` that a scan of the vehicle's present route has proven for `request`."""
    if _keeps_bounds(data, routes):
        known = _entry(routes, request, vehicle)
        known.key = routes.rows[row_of(routes, vehicle)].key
        known.cost = bound


@inlined
def _keeps_bounds(data: Data, routes: Routes) -> bool:
    # A scan that allows for shortcuts must not rely on the bounds of scans that did not.
    return data.metric and len(routes.known_bounds) > 0


@inlined
def _entry(routes: Routes, request: int, vehicle: int) -> Record:
    return routes.known_bounds[unsigned(request), unsigned(vehicle) % BOUNDS_PER_REQUEST]
