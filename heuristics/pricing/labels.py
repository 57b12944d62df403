"""The store of labels: partial routes from the start, each with all that its future depends on.

After Gschwind and Irnich (2015). If service at the label's stop begins at x, the latest drop-off
of a rider aboard is min(`due`, x + `left`).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Record, Records, inlined, record, signed
from darpmip.heuristics.pricing.graph import Words
from darpmip.network.matrices import Floats
from darpmip.network.prices import MAX_GROUPS

NONE = -1

LABEL = record(
    key=np.uint64,  # a hash of the stop and the riders aboard
    cost=float,
    time=float,  # the earliest start of service
    score=np.float32,  # the cost with a guess at that of the drop-offs, for the beam
    parent=np.int32,
    dearer=np.int32,  # the next label with this key
    same_time=np.int32,  # the next one in the queue
    node=np.int32,
    prefix=np.int32,  # its entry in the tree of surcharged tours
    aboard=np.int32,  # the driver included
    dominated=np.bool_,
)
# The driver comes first, then the requests by number.
RIDER = record(due=float, left=float, pickup=np.int32, stops=np.int32)
# The labels with one key, the cheapest first. Its cost is repeated here, which settles most
# questions without a further read from memory.
SLOT = record(cost=float, tag=np.uint32, cheapest=np.int32)
STEP = record(time=float, elapsed=float, node=np.int32, rider=np.int32, dropped=np.bool_)
TALLY = record(labels=np.int64, routes=np.int64, least=float)

PERIODS = 1024  # of the queue
MAX_ROUTES = 20_000
MAX_SUBSETS = 64  # of its riders, with which a label is compared


class Labels(NamedTuple):
    """The label after the last one in use is the *draft*."""

    labels: Records
    riders: Records  # by label and seat
    served: Words  # by label: the remembered requests that it has served and could reach again
    odd: Words  # by label: the groups of which it has served an odd number
    slots: Records  # the hash table; its size is a power of two
    queue: NDArray[np.int32]  # the labels still to be extended, by period
    routes: NDArray[np.int32]  # labels that can end a cheap route
    route_costs: Floats
    steps: Records  # scratch space
    stops: NDArray[np.int32]  # likewise
    keys: Words  # likewise
    tally: Records  # one record
    halt: NDArray[np.bool_]  # one flag, which any thread may set


def bytes_per_label(seats: int, words: int) -> int:
    return LABEL.itemsize + seats * RIDER.itemsize + 8 * words + MAX_GROUPS // 8 + 2 * SLOT.itemsize


def new_labels(count: int, nodes: int, seats: int, words: int, halt: NDArray[np.bool_]) -> Labels:
    return Labels(
        labels=np.empty(count, LABEL),
        riders=np.empty((count, seats), RIDER),
        served=np.empty((count, words), np.uint64),
        odd=np.empty((count, MAX_GROUPS // 64), np.uint64),
        slots=np.empty(1 << count.bit_length(), SLOT),
        queue=np.empty(PERIODS, np.int32),
        routes=np.empty(MAX_ROUTES, np.int32),
        route_costs=np.empty(MAX_ROUTES),
        steps=np.zeros(seats + 1, STEP),
        stops=np.empty(nodes, np.int32),
        keys=np.empty(MAX_SUBSETS, np.uint64),
        tally=np.zeros(1, TALLY),
        halt=halt,
    )


@inlined
def slot_of(store: Labels, key: np.uint64) -> Record:
    """The slot that has this key, or else a free one: its tag is 0."""
    at, mask = key, np.uint64(len(store.slots) - 1)
    while store.slots[at & mask].tag and store.slots[at & mask].tag != tag_of(key):
        at += np.uint64(1)
    return store.slots[at & mask]


@inlined
def may_have_cheaper(store: Labels, key: np.uint64, cost: float) -> bool:
    """A quick look at the first slot in which a key can be."""
    slot = store.slots[key & np.uint64(len(store.slots) - 1)]
    return (slot.tag != 0) & ((slot.tag != tag_of(key)) | (slot.cost <= cost))


@inlined
def tag_of(key: np.uint64) -> np.uint64:
    """Two keys may share a tag and a slot. That costs only time, since dominance looks closer."""
    return key >> np.uint64(32) | np.uint64(1)


@inlined
def lowest_bit(word: np.uint64) -> int:
    """The position of the lowest bit that is set, read from the exponent of a float."""
    alone = np.float64(word & (~word + np.uint64(1)))
    return signed(np.float64(alone).view(np.int64) >> 52) - 1023


@inlined
def without_lowest(word: np.uint64) -> np.uint64:
    return word & (word - np.uint64(1))
