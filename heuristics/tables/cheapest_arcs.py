"""The cheapest arcs out of each node, found without a table, for instances of any size."""

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, entry_point
from darpmip.heuristics.tables.arc_lookup import arc_from
from darpmip.heuristics.tables.data import Data
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE


@entry_point
def list_cheapest_arcs(
    data: Data, region: Ints, tails: Ints, heads: Ints, bonus: Floats, found: Ints, costs: Floats
) -> None:
    """For each tail, the heads that cost least after their `bonus`, the cheapest first."""
    stops, last = 2 * data.requests, costs.shape[1] - 1
    for row in range(len(tails)):
        tail = tails[row]
        node = data.nodes[tail]
        leaves = node.earliest + node.service - TIME_TOLERANCE
        # Unless its rider changes at the hub, a pickup ends no route and a drop-off begins none.
        opens = tail < node.partner and region[tail] == region[node.partner]
        for at in range(last + 1):
            found[row, at], costs[row, at] = tail, np.inf
        for head in heads:
            other = data.nodes[head]
            if leaves > other.latest:
                continue
            time, length = arc_from(data, tail, head)
            cost = data.length_cost * length - bonus[head]
            if cost >= costs[row, last] or leaves + time > other.latest:
                continue
            closes = other.partner < head and region[head] == region[other.partner]
            if (
                head == tail
                or region[head] != region[tail]
                or head == node.partner < tail
                or (opens and closes and max(head, tail) >= stops)
            ):
                continue
            at = last
            while at and costs[row, at - 1] > cost:
                found[row, at], costs[row, at] = found[row, at - 1], costs[row, at - 1]
                at -= 1
            found[row, at], costs[row, at] = head, cost
