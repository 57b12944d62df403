"""A bounded pool of the routes that good solutions contained, kept for the covering model.

The pool is a hash table keyed by a route's set of requests and its kind of vehicle. An entry keeps
the cheapest order of stops seen for that key. Its *solution cost* is the cost of the best solution
that such a route was part of. When a bucket is full, the entry with the highest one is replaced.
"""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, Records, kernel, record, signed
from darpmip.heuristics.jit.randomness import scramble
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.routing.routes import Routes
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import Column
from darpmip.network.prices import Prices

ENTRY = record(
    key=np.uint64,
    solution_cost=float,
    cost=float,  # of the route, with the fixed cost and without prizes
    kind=np.int32,
    size=np.int32,  # the number of stops; 0 for an unused entry
    is_new=np.bool_,  # whether `take_new_columns` has yet to see this order of stops
)
_UNUSED = np.zeros((), ENTRY)
_UNUSED["solution_cost"] = np.inf
BUCKET_SIZE = 4
BUCKETS = 4096
KEPT_ENTRIES = 2500  # `take_new_columns` clears the others.
MAX_POOLED_STOPS = 160  # Longer routes hardly ever fit together with others.


@passed_by_reference
class Pool(NamedTuple):
    """A Pool holds an `ENTRY` for each slot, and the slot's stops in the same row of `tours`."""

    entries: Records
    tours: NDArray[np.uint32]


def new_pool(data: Data, buckets: int = BUCKETS) -> Pool:
    entries = np.full(BUCKET_SIZE * buckets, _UNUSED)
    return Pool(
        entries, np.zeros((len(entries), min(2 * data.requests, MAX_POOLED_STOPS)), np.uint32)
    )


@kernel
def add_to_pool(pool: Pool, data: Data, routes: Routes, vehicle: int, solution_cost: float) -> None:
    """Add the route of `vehicle`, from a solution of `solution_cost`, if it earns a slot."""
    row = routes.fleet[vehicle].row
    visits = routes.visits[row]
    summary = routes.rows[row]
    size = summary.size - 2
    if size == 0 or size > pool.tours.shape[1]:
        return
    # A sum of hashes does not depend on the order of the stops.
    key = scramble(np.uint64(2 * data.requests + data.kind[vehicle] + 1))
    for at in range(size):
        key += scramble(np.uint64(visits[at + 1].node + 1))

    # Find the entry with this key, or else the worst entry of the bucket.
    slot = first = BUCKET_SIZE * signed(key % np.uint64(len(pool.entries) // BUCKET_SIZE))
    for other in range(first, first + BUCKET_SIZE):
        if pool.entries[other].key == key:
            slot = other
            break
        if pool.entries[other].solution_cost > pool.entries[slot].solution_cost:
            slot = other
    entry = pool.entries[slot]
    if entry.key != key:
        if solution_cost >= entry.solution_cost:
            return
        entry.key = key
        entry.kind = data.kind[vehicle]
        entry.cost = np.inf
    entry.solution_cost = min(entry.solution_cost, solution_cost)
    cost = summary.cost + routes.fleet[vehicle].fixed_cost
    if cost < entry.cost:
        entry.cost = cost
        entry.size = size
        entry.is_new = True
        for at in range(size):
            pool.tours[slot, at] = visits[at + 1].node


def best_columns(pool: Pool, count: int) -> list[Column]:
    """Return the `count` routes that were part of the best solutions, the best first."""
    return _columns_in(pool, _ranked_slots(pool)[:count])


def take_new_columns(pool: Pool, prices: Sequence[Prices], count: int) -> list[Column]:
    """Return the `count` routes of least reduced cost among those met since the last call.

    `prices` has an item for each vehicle type. Afterwards the pool keeps only the routes of the
    best solutions, so that there is room for new routes from any solution.
    """
    entries = pool.entries
    slots = np.flatnonzero(entries["is_new"])
    sizes = entries["size"][slots]
    stops = pool.tours[slots, : sizes.max(initial=0)]
    is_in_tour = np.arange(stops.shape[1]) < sizes[:, None]
    reduced_costs = entries["cost"][slots]
    kinds = entries["kind"][slots]
    for price in prices:
        own = kinds == price.kind
        by_stop = np.r_[price.requests, np.zeros_like(price.requests)]
        reduced_costs[own] -= price.route + by_stop[stops[own]].sum(axis=1, where=is_in_tour[own])
    columns = _columns_in(pool, slots[np.argsort(reduced_costs, kind="stable")[:count]])
    entries["is_new"] = False
    entries[_ranked_slots(pool)[KEPT_ENTRIES:]] = _UNUSED
    return columns


def _ranked_slots(pool: Pool) -> Ints:
    """Return the slots that are in use, by rising solution cost."""
    used = np.flatnonzero(pool.entries["size"])
    return used[np.argsort(pool.entries["solution_cost"][used], kind="stable")]


def _columns_in(pool: Pool, slots: Ints) -> list[Column]:
    entries = pool.entries[slots][["kind", "size", "cost"]].tolist()
    return [
        Column(kind, tuple(pool.tours[slot, :size].tolist()), cost)
        for slot, (kind, size, cost) in zip(slots.tolist(), entries, strict=True)
    ]


def merge_pools(pools: list[list[Column]], count: int) -> list[Column]:
    """Merge lists of columns by taking from each in turn, and return the first `count`.

    Of the columns with the same kind and the same stops, only the cheapest is kept.
    """
    merged: dict[tuple[int, frozenset[int]], Column] = {}
    for column in filter(None, chain.from_iterable(zip_longest(*pools))):
        key = column.kind, frozenset(column.tour)
        if column.cost <= merged.get(key, column).cost:
            merged[key] = column
    return list(merged.values())[:count]
