"""The cheapest arcs out of and into each node, found without a table, for instances of any size."""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, Record, entry_point, inlined
from darpmip.heuristics.tables.arc_lookup import arc_from
from darpmip.heuristics.tables.data import Data
from darpmip.heuristics.tables.request_pairs import may_follow
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE

LARGE_PRIME = 2_654_435_761


class ArcPrices(NamedTuple):
    """ArcPrices say what an arc costs.

    An arc's time runs from the start of service at its tail to that at its head, so it includes
    waiting. Only the least part of it that must lie between `opens` and `closes` has a price.
    """

    length: float
    time: float
    opens: float = -np.inf
    closes: float = np.inf


class ArcLists(NamedTuple):
    """ArcLists hold some arcs of each of `nodes`, the cheapest first.

    Those of `nodes[i]` are at the indices from `first[i]` up to `first[i + 1]`. Entries that are
    left over have an infinite cost.
    """

    nodes: Ints
    first: Ints
    others: Ints  # the node at the other end of each arc
    costs: Floats


@entry_point
def list_cheapest_arcs(
    data: Data,
    region: Ints,
    prices: ArcPrices,
    candidates: Ints,
    bonus: Floats,
    is_inward: bool,
    tests_pairs: bool,
    lists: ArcLists,
) -> None:
    """List the cheapest arcs that a route could use from each node to any of `candidates`.

    If `is_inward`, the arcs lead from the candidates to the node instead. An arc costs its price
    less the candidate's `bonus`. No arc joins nodes that differ in `region`. If `tests_pairs`, an
    arc between two requests is listed only if it passes `request_pairs.may_follow`.
    """
    stops = 2 * data.requests
    for row in range(len(lists.nodes)):
        first, last = lists.first[row], lists.first[row + 1] - 1
        for at in range(first, last + 1):
            lists.costs[at] = np.inf
        # Each node begins at another candidate, so that ties do not give all of them the same list.
        offset = lists.nodes[row] * LARGE_PRIME % len(candidates)
        for index in range(offset - len(candidates), offset):
            other = candidates[index]
            tail, head = (other, lists.nodes[row]) if is_inward else (lists.nodes[row], other)
            origin, destination = data.nodes[tail], data.nodes[head]
            earliest_departure = origin.earliest + origin.service - TIME_TOLERANCE
            if earliest_departure > destination.latest:
                continue
            time, length = arc_from(data, tail, head)
            cost = prices.length * length - bonus[other]
            if prices.time:
                cost += prices.time * _least_time(prices, origin, destination, time)
            if cost >= lists.costs[last] or earliest_departure + time > destination.latest:
                continue
            if not _keeps_order(data, region, tail, head):
                continue
            if tests_pairs and max(tail, head) < stops and not may_follow(data, tail, head):
                continue
            at = last  # Insert the arc into the sorted list.
            while at > first and lists.costs[at - 1] > cost:
                lists.others[at], lists.costs[at] = lists.others[at - 1], lists.costs[at - 1]
                at -= 1
            lists.others[at], lists.costs[at] = other, cost


@inlined
def _least_time(prices: ArcPrices, tail: Record, head: Record, travel_time: float) -> float:
    """Return the least of an arc's time that lies in the priced period.

    That is reached by driving the arc either as early as possible, or as late as possible.
    """
    leg = tail.service + travel_time
    earliest_end = max(tail.earliest + leg, head.earliest)
    latest_start = min(tail.latest, head.latest - leg)
    time = min(max(leg, head.earliest - tail.latest), earliest_end - prices.opens)
    if prices.closes < np.inf:
        time = min(time, prices.closes - max(prices.opens, latest_start))
    return max(time, 0.0)


@inlined
def _keeps_order(data: Data, region: Ints, tail: int, head: int) -> bool:
    """Tell whether an arc stays in its region, and lets each pickup come before its drop-off."""
    tail_partner, head_partner = data.nodes[tail].partner, data.nodes[head].partner
    if head == tail or region[head] != region[tail] or head == tail_partner < tail:
        return False
    # Unless its rider changes at the hub, a pickup ends no route and a drop-off begins none.
    opens_pair = tail < tail_partner and region[tail] == region[tail_partner]
    closes_pair = head_partner < head and region[head] == region[head_partner]
    return not (opens_pair and closes_pair and max(head, tail) >= 2 * data.requests)
