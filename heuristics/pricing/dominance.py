"""Dominance between labels.

A label dominates another at the same node if it can be completed in every way that the other can,
at no more cost. It may have only a subset of the other's riders aboard, since it can follow the
same route and skip the extra drop-offs (Ropke and Cordeau, 2009; Gschwind and Irnich, 2015). That
holds only under route rules that survive skipping, and only while no move has been removed.

Labels are kept in a hash table by their node and their riders. Those with the same key form a
linked list in the order of cost. Where `heuristic` is true, only cost, time and the states of the
route rules are compared.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Record, inlined, kernel, signed
from darpmip.heuristics.pricing.extension import can_reach, sum_group_costs
from darpmip.heuristics.pricing.graph import TIME_EPSILON, Graph
from darpmip.heuristics.pricing.labels import (
    NONE,
    LabelStore,
    lowest_bit,
    may_have_cheaper,
    slot_of,
    tag_of,
    without_lowest_bit,
)
from darpmip.heuristics.pricing.rule_states import walk_dominates


@inlined
def dominates(graph: Graph, store: LabelStore, one: int, other: int, heuristic: bool) -> bool:
    """Tell whether label `one` dominates label `other`, given that it is no costlier or later."""
    ours, theirs = store.labels[one], store.labels[other]
    if ours.prefix != NONE:  # The label may yet get a surcharge, which its cost does not show.
        return False
    if store.walks.shape[1] and not _dominates_in_rules(graph, store, one, other):
        return False
    cost = ours.cost
    if (
        graph.margin
        and ours.history != theirs.history
        and not _same_state(graph, store, one, other)
    ):
        cost += graph.margin
    if heuristic:
        return cost <= theirs.cost

    if ours.aboard < theirs.aboard:
        cost += graph.skip_margin
    cost += _extra_group_cost(graph, store, one, other)
    if cost > theirs.cost or ours.node != theirs.node:
        return False

    # A driver who cannot start as late as theirs makes our route longer, or too long.
    our_riders, their_riders = store.riders[one], store.riders[other]
    cost += _extra_duration_cost(graph, our_riders[0], their_riders[0], theirs.time)
    if cost > theirs.cost:
        return False

    # Each of our riders must be one of theirs, with limits that are no tighter. Both are sorted.
    matched = 1
    for seat in range(1, theirs.aboard):
        our_rider = our_riders[min(matched, ours.aboard - 1)]
        their_rider = their_riders[seat]
        if our_rider.pickup != their_rider.pickup:
            cost += graph.nodes[their_rider.pickup].skip_cost
            continue
        matched += 1
        if (
            our_rider.due + TIME_EPSILON < their_rider.due
            or theirs.time + our_rider.time_left + TIME_EPSILON
            < min(their_rider.due, theirs.time + their_rider.time_left)
            or our_rider.stops_left < their_rider.stops_left
        ):
            return False
    if matched < ours.aboard or cost > theirs.cost:
        return False

    # Their label must not be able to reach a request that only ours has served.
    for word in range(store.served.shape[1]):
        only_ours = store.served[one, word] & ~store.served[other, word]
        while only_ours:
            if can_reach(graph, theirs, graph.tracked[64 * word + lowest_bit(only_ours)]):
                return False
            only_ours = without_lowest_bit(only_ours)
    return True


@kernel
def lead_of_dominator(graph: Graph, store: LabelStore, index: int) -> float:
    """Return the least by which a completion of a label costs more than that of its dominator.

    If the dominator has fewer riders, its completion takes other arcs, and the result is infinite.
    """
    theirs = store.labels[index]
    one = signed(theirs.dominator)
    ours = store.labels[one]
    if ours.aboard < theirs.aboard:
        return np.inf
    extra_cost = _extra_group_cost(graph, store, one, index)
    extra_cost += _extra_duration_cost(
        graph, store.riders[one, 0], store.riders[index, 0], theirs.time
    )
    return max(0.0, theirs.cost - ours.cost - extra_cost)


@inlined
def _extra_group_cost(graph: Graph, store: LabelStore, one: int, other: int) -> float:
    """Return the most that the rows on groups can charge our completion beyond theirs."""
    cost = 0.0
    for word in range(graph.groups.shape[1]):
        our_odd, their_odd = store.odd_groups[one, word], store.odd_groups[other, word]
        cost += sum_group_costs(graph, word, our_odd & ~their_odd, 1)
        cost += sum_group_costs(graph, word, their_odd & ~our_odd, -1)
    return cost


@inlined
def _dominates_in_rules(graph: Graph, store: LabelStore, one: int, other: int) -> bool:
    """Tell whether the route rules let label `one` dominate label `other`."""
    has_fewer_riders = store.labels[one].aboard < store.labels[other].aboard
    if has_fewer_riders and not graph.rules.survives_skipping:
        return False
    return walk_dominates(graph.rules, store.walks[one], store.walks[other])


@inlined
def _extra_duration_cost(graph: Graph, ours: Record, theirs: Record, time: float) -> float:
    """Return the most that our driver's time can cost beyond theirs, after service at `time`.

    The result is infinite if our driver may have to stop work before theirs.
    """
    start = graph.nodes[graph.start]
    shift_end = graph.nodes[start.partner].latest
    our_end = min(ours.due, time + ours.time_left)
    their_end = min(theirs.due, time + theirs.time_left)
    if ours.due + TIME_EPSILON < min(theirs.due, shift_end):
        return np.inf
    if our_end + TIME_EPSILON < min(their_end, shift_end):
        return np.inf
    if not start.span_cost:
        return 0.0
    # The labels' costs already reflect the difference in `due`.
    return start.span_cost * max(0.0, (their_end - our_end) - (theirs.due - ours.due))


@inlined
def _same_state(graph: Graph, store: LabelStore, one: int, other: int) -> bool:
    """Tell whether `other` has the riders of `one`, is no later, and leaves them as much time."""
    ours, theirs = store.labels[one], store.labels[other]
    if ours.key != theirs.key or theirs.time > ours.time + TIME_EPSILON:
        return False
    if store.walks.shape[1] and not walk_dominates(
        graph.rules, store.walks[other], store.walks[one]
    ):
        return False
    for seat in range(ours.aboard):
        our_rider, their_rider = store.riders[one, seat], store.riders[other, seat]
        our_dropoff = min(our_rider.due, theirs.time + our_rider.time_left)
        if their_rider.due + TIME_EPSILON < our_rider.due:
            return False
        if theirs.time + their_rider.time_left + TIME_EPSILON < our_dropoff:
            return False
    return True


@inlined
def is_dominated(
    graph: Graph, store: LabelStore, index: int, key: np.uint64, heuristic: bool
) -> bool:
    """Tell whether some label with this key dominates the label at `index`, and note which."""
    label = store.labels[index]
    slot = slot_of(store, key)
    other = slot.cheapest if slot.tag and slot.cost <= label.cost else NONE
    while other != NONE and store.labels[other].cost <= label.cost:
        no_later = store.labels[other].time <= label.time + TIME_EPSILON
        if no_later and dominates(graph, store, other, index, heuristic):
            label.dominator = other
            return True
        other = store.labels[other].next_by_cost
    return False


@inlined
def is_dominated_by_subset(graph: Graph, store: LabelStore, index: int, heuristic: bool) -> bool:
    """Tell whether the label at `index` is dominated by one that lacks some of its riders."""
    if not graph.rules.survives_skipping or graph.skip_margin == np.inf:
        return False
    label, riders = store.labels[index], store.riders[index]
    # List the keys of the subsets. Each rider who may be left out doubles their number.
    keys = store.subset_keys
    keys[0] = label.key
    count = 1
    for seat in range(1, label.aboard):
        if riders[seat].pickup != label.node and 2 * count <= len(keys):
            for at in range(count):
                keys[count + at] = keys[at] ^ graph.nodes[riders[seat].pickup].rider_key
            count *= 2
    # Filter the keys without branching, so that the processor can overlap the reads from memory.
    candidates = 0
    for at in range(1, count):
        key = keys[at]
        keys[candidates] = key
        candidates += may_have_cheaper(store, key, label.cost)
    for at in range(candidates):  # noqa: SIM110  (Numba has no generator expressions)
        if is_dominated(graph, store, index, keys[at], heuristic):
            return True
    return False


@inlined
def insert_label(graph: Graph, store: LabelStore, index: int, heuristic: bool) -> None:
    """Put a label in the hash table, and remove the labels with the same key that it dominates."""
    label = store.labels[index]
    slot = slot_of(store, label.key)
    if not slot.tag or label.cost <= slot.cost:
        label.next_by_cost = slot.cheapest if slot.tag else NONE
        slot.cost = label.cost
        slot.tag = tag_of(label.key)
        slot.cheapest = index
    else:
        cheaper = store.labels[slot.cheapest]
        while cheaper.next_by_cost != NONE and store.labels[cheaper.next_by_cost].cost < label.cost:
            cheaper = store.labels[cheaper.next_by_cost]
        label.next_by_cost = cheaper.next_by_cost
        cheaper.next_by_cost = index

    previous = label
    while previous.next_by_cost != NONE:
        costlier = store.labels[previous.next_by_cost]
        if label.time <= costlier.time and dominates(
            graph, store, index, previous.next_by_cost, heuristic
        ):
            costlier.dominator = index
            previous.next_by_cost = costlier.next_by_cost
        else:
            previous = costlier
