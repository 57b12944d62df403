"""Labels, and the arrays that store them.

A label is a partial route from the vehicle's start, with all that its completions depend on. Ride
limits are handled as by Gschwind and Irnich (2015): if service at the label's node begins at time
x, the latest drop-off of a rider aboard is min(`due`, x + `time_left`).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Record, Records, inlined, record, signed
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.pricing.graph import Words
from darpmip.network.matrices import Floats
from darpmip.network.prices import MAX_GROUPS

NONE = -1  # This index stands for no label, no prefix or no stop.

LABEL = record(
    key=np.uint64,  # a hash of the node, the riders aboard and the rules' states that must be equal
    history=np.uint64,  # a hash of the set of stops visited
    cost=float,  # the cost so far, less the duals earned
    time=float,  # the earliest start of service
    score=np.float32,  # for the beam: the cost plus an estimate for the drop-offs to come
    parent=np.int32,  # the label that this one extends
    next_by_cost=np.int32,  # the next label with the same key
    next_in_queue=np.int32,  # the next label in the same bucket of the queue
    node=np.int32,
    prefix=np.int32,  # the entry of this partial route in the trie of surcharged tours, or NONE
    aboard=np.int32,  # the number of riders, the driver included
    dominator=np.int32,  # a label that dominates this one, or NONE
)
# The riders of a label are in *seats*. The driver has seat 0, and the requests follow by number.
RIDER = record(
    due=float,
    time_left=float,
    pickup=np.int32,  # for the driver, the start node
    stops_left=np.int32,  # how many more stops the rider may sit through
)
# A slot of the hash table points to the cheapest label with one key. It repeats that label's cost,
# which answers most questions without another read from memory. A free slot has the tag 0.
SLOT = record(cost=float, tag=np.uint32, cheapest=np.int32)
# A step is one level of the depth-first search in `lookahead.can_drop_all`.
STEP = record(
    time=float,  # the earliest start of service at `node`
    elapsed=float,  # the time since the label's node, without waiting
    node=np.int32,
    seat=np.int32,  # of the rider who is tried as the next drop-off
    dropped=np.bool_,  # This field is by seat, not by level: whether the rider has left.
)
# An extension leads from the label `source` to `stop`. Its `target` is the resulting label, or the
# label that dominates the result, and `cost` is that of the result. If the extension ends the
# route, both `stop` and `target` are NONE. `lead` is 0 unless the result is dominated, and then is
# that of `dominance.lead_of_dominator`.
EXTENSION = record(cost=float, source=np.int32, target=np.int32, stop=np.int32, lead=np.float32)
# The summary counts the labels in use, the listed routes and the listed extensions. It also has the
# least cost of any route.
SUMMARY = record(labels=np.int64, routes=np.int64, extensions=np.int64, least_cost=float)

PERIODS = 1024  # the number of buckets in the queue
MAX_ROUTES = 20_000  # that one labelling lists
MAX_SUBSETS = 64  # of a label's riders that are looked up for dominance


@passed_by_reference
class LabelStore(NamedTuple):
    """A LabelStore is all the memory of one labelling.

    A new label is written after the last one in use, and is counted only if it passes all tests.
    """

    labels: Records
    riders: Records  # by label and seat
    walks: Floats  # by label, the states of the route rules
    served: Words  # by label, the set of tracked requests that it has served and could reach again
    odd_groups: Words  # by label, the set of groups of which it has served an odd number
    slots: Records  # the hash table, whose size is a power of two
    queue: NDArray[np.int32]  # by period, the first label that is still to be extended
    routes: NDArray[np.int32]  # the last label of each listed route
    route_costs: Floats
    extensions: Records  # all feasible ones, as far as there is room; usually there is none
    steps: Records  # scratch space for the lookahead
    next_stops: NDArray[np.int32]  # scratch space for the extensions of one label
    subset_keys: Words  # scratch space for dominance
    summary: Records  # one record
    halt: NDArray[np.bool_]  # one flag, which any thread may set to stop the labelling


def bytes_per_label(seats: int, words: int, walk_size: int) -> int:
    """Return the memory that one label takes, if its set `served` has this many words."""
    return (
        LABEL.itemsize
        + seats * RIDER.itemsize
        + 8 * (words + walk_size)
        + MAX_GROUPS // 8
        + 2 * SLOT.itemsize
    )


def new_label_store(
    count: int, nodes: int, seats: int, words: int, walk_size: int, halt: NDArray[np.bool_]
) -> LabelStore:
    """Return a store for `count` labels. Its hash table and queue must be cleared before use."""
    return LabelStore(
        labels=np.empty(count, LABEL),
        riders=np.empty((count, seats), RIDER),
        walks=np.empty((count, walk_size)),
        served=np.empty((count, words), np.uint64),
        odd_groups=np.empty((count, MAX_GROUPS // 64), np.uint64),
        slots=np.empty(1 << count.bit_length(), SLOT),
        queue=np.empty(PERIODS, np.int32),
        routes=np.empty(MAX_ROUTES, np.int32),
        route_costs=np.empty(MAX_ROUTES),
        extensions=np.empty(0, EXTENSION),
        steps=np.zeros(seats + 1, STEP),
        next_stops=np.empty(nodes, np.int32),
        subset_keys=np.empty(MAX_SUBSETS, np.uint64),
        summary=np.zeros(1, SUMMARY),
        halt=halt,
    )


@inlined
def slot_of(store: LabelStore, key: np.uint64) -> Record:
    """Return the slot that has this key, or else a free one, by linear probing."""
    mask = np.uint64(len(store.slots) - 1)
    at = key
    while store.slots[at & mask].tag and store.slots[at & mask].tag != tag_of(key):
        at += np.uint64(1)
    return store.slots[at & mask]


@inlined
def may_have_cheaper(store: LabelStore, key: np.uint64, cost: float) -> bool:
    """Tell from one slot whether some label with this key may cost no more than `cost`."""
    slot = store.slots[key & np.uint64(len(store.slots) - 1)]
    return (slot.tag != 0) & ((slot.tag != tag_of(key)) | (slot.cost <= cost))


@inlined
def tag_of(key: np.uint64) -> np.uint64:
    """Return the part of a key that a slot stores, which is never 0.

    Two keys may share a tag and a slot. Exact dominance compares the labels, so only time is lost.
    """
    return key >> np.uint64(32) | np.uint64(1)


@inlined
def lowest_bit(word: np.uint64) -> int:
    """Return the position of the lowest bit that is set, read from the exponent of a float."""
    power_of_two = np.float64(word & (~word + np.uint64(1)))
    return signed(np.float64(power_of_two).view(np.int64) >> 52) - 1023


@inlined
def without_lowest_bit(word: np.uint64) -> np.uint64:
    return word & (word - np.uint64(1))
