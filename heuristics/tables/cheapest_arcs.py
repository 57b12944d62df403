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
    """List the cheapest arcs that a route could use from each of `tails` to any of `heads`.

    An arc costs its length at the cheapest vehicle's price, less `bonus[head]`. Row i of `found`
    receives the best heads for `tails[i]`, the cheapest first, and row i of `costs` receives their
    costs. Entries that are left over hold the tail itself and an infinite cost. No arc joins nodes
    that differ in `region`.
    """
    stops = 2 * data.requests
    last = costs.shape[1] - 1
    for row in range(len(tails)):
        tail = tails[row]
        node = data.nodes[tail]
        earliest_departure = node.earliest + node.service - TIME_TOLERANCE
        # Unless its rider changes at the hub, a pickup ends no route and a drop-off begins none.
        opens_pair = tail < node.partner and region[tail] == region[node.partner]
        for at in range(last + 1):
            found[row, at] = tail
            costs[row, at] = np.inf
        for head in heads:
            other = data.nodes[head]
            if earliest_departure > other.latest:
                continue
            time, length = arc_from(data, tail, head)
            cost = data.length_cost * length - bonus[head]
            if cost >= costs[row, last] or earliest_departure + time > other.latest:
                continue
            closes_pair = other.partner < head and region[head] == region[other.partner]
            if (
                head == tail
                or region[head] != region[tail]
                or head == node.partner < tail  # from a drop-off back to its own pickup
                or (
                    opens_pair and closes_pair and max(head, tail) >= stops
                )  # start to drop-off, pickup to end
            ):
                continue
            at = last  # Insert the arc into the sorted row.
            while at and costs[row, at - 1] > cost:
                found[row, at], costs[row, at] = found[row, at - 1], costs[row, at - 1]
                at -= 1
            found[row, at], costs[row, at] = head, cost
