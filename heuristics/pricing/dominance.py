"""When one label makes another needless.

Labels are found by the hash of their stop and their riders. A label with a rider more is needless
too, since the other can follow all its ways and leave that drop-off out.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.pricing.extension import can_reach, group_costs
from darpmip.heuristics.pricing.graph import EQUAL_TIMES, Graph
from darpmip.heuristics.pricing.labels import (
    NONE,
    Labels,
    lowest_bit,
    may_have_cheaper,
    slot_of,
    tag_of,
    without_lowest,
)


@inlined
def dominates(graph: Graph, store: Labels, one: int, other: int, hasty: bool) -> bool:
    """For two labels of which `one` is no dearer and no later. In haste, that is enough."""
    a, b = store.labels[one], store.labels[other]
    if a.prefix != NONE:  # its routes may cost more than it says
        return False
    if hasty:
        return True
    cost = a.cost
    for word in range(graph.groups.shape[1]):
        odd, others_odd = store.odd[one, word], store.odd[other, word]
        cost += group_costs(graph, word, odd & ~others_odd, 1)
        cost += group_costs(graph, word, others_odd & ~odd, -1)
    if cost > b.cost or a.node != b.node:
        return False
    ours, theirs, seat = store.riders[one], store.riders[other], 0
    for index in range(b.aboard):
        mine, rider = ours[min(seat, a.aboard - 1)], theirs[index]
        if mine.pickup != rider.pickup:
            cost += graph.sites[rider.pickup].skip_cost
            continue
        seat += 1
        if (
            mine.due + EQUAL_TIMES < rider.due
            or b.time + mine.left + EQUAL_TIMES < min(rider.due, b.time + rider.left)
            or mine.stops < rider.stops
        ):
            return False
    if seat < a.aboard or cost > b.cost:
        return False
    for word in range(store.served.shape[1]):
        extra = store.served[one, word] & ~store.served[other, word]
        while extra:
            if can_reach(graph, b, graph.remembered[64 * word + lowest_bit(extra)]):
                return False
            extra = without_lowest(extra)
    return True


@inlined
def is_dominated(graph: Graph, store: Labels, index: int, key: np.uint64, hasty: bool) -> bool:
    """Whether a label with this key dominates the one at `index`."""
    label, slot = store.labels[index], slot_of(store, key)
    other = slot.cheapest if slot.tag and slot.cost <= label.cost else NONE
    while other != NONE and store.labels[other].cost <= label.cost:
        in_time = store.labels[other].time <= label.time + EQUAL_TIMES
        if in_time and dominates(graph, store, other, index, hasty):
            return True
        other = store.labels[other].dearer
    return False


@inlined
def is_dominated_by_fewer(graph: Graph, store: Labels, index: int, hasty: bool) -> bool:
    """Whether a label that lacks some of its riders dominates it."""
    label, riders, count = store.labels[index], store.riders[index], 1
    store.keys[0] = label.key
    for seat in range(1, label.aboard):
        if riders[seat].pickup != label.node and 2 * count <= len(store.keys):
            for at in range(count):
                store.keys[count + at] = store.keys[at] ^ graph.sites[riders[seat].pickup].rider_key
            count *= 2
    # First all the reads from memory, which can overlap as long as nothing branches on them.
    found = 0
    for at in range(1, count):
        store.keys[found] = key = store.keys[at]
        found += may_have_cheaper(store, key, label.cost)
    for at in range(found):  # noqa: SIM110  (Numba has no generator expressions)
        if is_dominated(graph, store, index, store.keys[at], hasty):
            return True
    return False


@inlined
def enter(graph: Graph, store: Labels, index: int, hasty: bool) -> None:
    """Put a label in the hash table, and take out those with the same riders that it dominates."""
    label = store.labels[index]
    slot = slot_of(store, label.key)
    if not slot.tag or label.cost <= slot.cost:
        label.dearer = slot.cheapest if slot.tag else NONE
        slot.cost, slot.tag, slot.cheapest = label.cost, tag_of(label.key), index
    else:
        cheaper = store.labels[slot.cheapest]
        while cheaper.dearer != NONE and store.labels[cheaper.dearer].cost < label.cost:
            cheaper = store.labels[cheaper.dearer]
        label.dearer, cheaper.dearer = cheaper.dearer, index
    previous = label
    while previous.dearer != NONE:
        rival = store.labels[previous.dearer]
        if label.time <= rival.time and dominates(graph, store, index, previous.dearer, hasty):
            rival.dominated, previous.dearer = True, rival.dearer
        else:
            previous = rival
