"""The arrays of one region: its costs, and the prefixes of its trips that have been met.

The package's docstring explains the terms. A *place* is a stop's index within its region, or the
hub, which comes after the stops. Costs are scaled so that no edge exceeds MAX_EDGE_COST.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, Records, record
from darpmip.network.matrices import Floats

NONE = -1
WORD = 64  # the bits in one word of a set of places
# An edge's cost with two penalties shares 32 bits with a place.
PLACE_BITS = 8
MAX_STOPS = 2**PLACE_BITS - 1
MAX_EDGE_COST = 2**21
ROUNDING_ERROR = 1e-4  # No sum of scaled costs is wrong by so much.
PENALTY_UNIT = 2**6  # A penalty is stored in 16 bits, as a multiple of this.
VECTOR = 8  # A row of whole costs is padded to a multiple of this, for vector instructions.
FIRST_PREFIXES = 2  # the empty prefix before the main trip, and the one before a side trip
END_OF_BUCKET = 0  # The empty prefixes are in no bucket, so a table of zeros is empty.

# A prefix is *open* for the rests that begin with a step which has not yet been made a prefix.
PREFIX = record(
    cost=float,
    rest_cost=float,  # a lower bound for all its rests
    open_cost=float,  # a lower bound for the prefix with any rest for which it is open
    partner_cost=float,  # Every open prefix of the other region that costs less clashes with it.
    last=np.int16,  # the place at which it ends
    main_stops=np.int16,  # how many stops it has on the main trip, or NONE on a side trip
    is_settled=np.bool_,  # whether the work on its penalties is done
    is_complete=np.bool_,  # whether it is known to have all stops, so that its cost is exact
    next_in_bucket=np.int32,
)
COUNTERS = record(
    prefixes=np.int64,
    changed=np.int64,  # the length of `Prefixes.changed`
    forest_edges=np.int64,  # of all forests in the last call, which measures its work
)


class Tables(NamedTuple):
    """Tables hold one region. A rider who can be slow has the same place in both regions."""

    costs: Floats  # by two places; symmetric and finite
    floored_costs: NDArray[np.int32]
    service: Floats  # by stop
    slow_time: Floats  # by stop, the time aboard beyond which its rider is slow; it may be infinite
    time_per_cost: float  # No edge takes less time than this for each unit of its cost.
    anchor: int
    typical_edge: float


class Prefixes(NamedTuple):
    """Prefixes are numbered as they are met. Of those that differ only in cost, one is kept."""

    counters: Records  # one record
    # These are indexed by prefix. The sets have one bit for each stop.
    records: Records
    visited: NDArray[np.uint64]
    slow: NDArray[np.uint64]
    penalties: NDArray[np.int16]  # by place, the Lagrangian multiplier of its degree in the rest
    buckets: NDArray[np.int32]  # a hash table, with the first prefix of each bucket
    changed: Ints  # the prefixes that the last call has added or made cheaper


class Forest(NamedTuple):
    """A Forest is scratch space for the bound on one rest. Its arrays are indexed by place."""

    stops: Ints  # This one lists the stops of the rest.
    penalties: NDArray[np.int32]
    edges: NDArray[np.int32]  # the cheapest edge to the forest, with the place at its other end
    barred: NDArray[np.int32]  # the largest number if the place cannot join, or else the least
    tree_edges: NDArray[np.int32]  # the edge with which it has joined
    replaced: Ints  # the cost of the edge that an edge from the prefix to this place would replace
    hub_edges: Ints  # how many more it may get
    excess: Ints  # its degree, less that in a true rest
    direction: Floats  # of the subgradient method


def new_prefixes(tables: Tables, max_bytes: int, max_changed: int) -> Prefixes:
    """Return a store that holds the two empty prefixes. Its memory is taken only as it fills."""
    stops = len(tables.service)
    words = -(-stops // WORD)
    capacity = max_bytes // (PREFIX.itemsize + 16 * words + 2 * stops + 6)
    records = np.zeros(capacity, PREFIX)
    records["last"][:FIRST_PREFIXES] = stops
    records["main_stops"][:FIRST_PREFIXES] = 0, NONE
    return Prefixes(
        counters=np.array([(FIRST_PREFIXES, 0, 0)], COUNTERS),
        records=records,
        visited=np.zeros((capacity, words), np.uint64),
        slow=np.zeros((capacity, words), np.uint64),
        penalties=np.zeros((capacity, stops + 1), np.int16),
        buckets=np.zeros(capacity, np.int32),
        changed=np.zeros(max_changed, np.int64),
    )


def new_forest(tables: Tables) -> Forest:
    places = tables.floored_costs.shape[1]
    return Forest(
        stops=np.zeros(places, np.int64),
        penalties=np.zeros(places, np.int32),
        edges=np.zeros(places, np.int32),
        barred=np.zeros(places, np.int32),
        tree_edges=np.zeros(places, np.int32),
        replaced=np.zeros(places, np.int64),
        hub_edges=np.zeros(places, np.int64),
        excess=np.zeros(places, np.int64),
        direction=np.zeros(places),
    )
