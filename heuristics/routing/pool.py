"""A bounded pool of the routes that good plans contained.

It is a hash table keyed by a route's set of requests and its kind of vehicle. An entry keeps the
cheapest order seen for that key, and as its *merit* the value of the best plan it was part of.
When a bucket is full, the entry of the worst merit gives way.
"""

from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Records, kernel, record, signed
from darpmip.heuristics.jit.randomness import scramble
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import Column

ENTRY = record(key=np.uint64, merit=float, cost=float, kind=np.int32, size=np.int32)
BUCKET = 4
BUCKETS = 4096
WIDEST = 160  # longer routes hardly ever fit together with others


class Pool(NamedTuple):
    entries: Records
    tours: NDArray[np.uint16]


def new_pool(data: Data) -> Pool:
    entries = np.zeros(BUCKET * BUCKETS, ENTRY)
    entries["merit"] = np.inf
    return Pool(entries, np.zeros((len(entries), min(2 * data.requests, WIDEST)), np.uint16))


@kernel
def add_to_pool(pool: Pool, data: Data, routes: Routes, vehicle: int, merit: float) -> None:
    """Offer the route of `vehicle`, which is part of a plan of the value `merit`."""
    row = routes.fleet[vehicle].row
    visits, summary = routes.visits[row], routes.rows[row]
    size = summary.size - 2
    if size == 0 or size > pool.tours.shape[1]:
        return
    key = scramble(np.uint64(2 * data.requests + data.kind[vehicle] + 1))
    for at in range(size):
        key += scramble(np.uint64(visits[at + 1].node + 1))

    slot = first = BUCKET * signed(key % np.uint64(BUCKETS))
    for other in range(first, first + BUCKET):
        if pool.entries[other].key == key:
            slot = other
            break
        if pool.entries[other].merit > pool.entries[slot].merit:
            slot = other
    entry = pool.entries[slot]
    if entry.key != key:
        if merit >= entry.merit:
            return
        entry.key, entry.kind, entry.cost = key, data.kind[vehicle], np.inf
    entry.merit = min(entry.merit, merit)
    cost = summary.cost + routes.fleet[vehicle].fixed_cost
    if cost < entry.cost:
        entry.cost, entry.size = cost, size
        for at in range(size):
            pool.tours[slot, at] = visits[at + 1].node


def best_columns(pool: Pool, count: int) -> list[Column]:
    """The `count` routes of the best merit."""
    used = np.flatnonzero(pool.entries["size"])
    slots = used[np.argsort(pool.entries["merit"][used], kind="stable")[:count]]
    facts = pool.entries[slots][["kind", "size", "cost"]].tolist()
    return [
        Column(kind, tuple(pool.tours[slot, :size].tolist()), cost)
        for slot, (kind, size, cost) in zip(slots.tolist(), facts, strict=True)
    ]


def merge_pools(pools: list[list[Column]], count: int) -> list[Column]:
    """The first `count` sets of requests, from each pool in turn, in their cheapest order."""
    merged: dict[tuple[int, frozenset[int]], Column] = {}
    for column in filter(None, chain.from_iterable(zip_longest(*pools))):
        key = column.kind, frozenset(column.tour)
        if column.cost <= merged.get(key, column).cost:
            merged[key] = column
    return list(merged.values())[:count]
