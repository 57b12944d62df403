"""The bound of Held and Karp (1971) on the rest of a prefix. The package explains these terms.

Without its edges to the hub, a rest is a forest of paths through the unvisited stops:

- On the main trip it is one path from the prefix's last place, with one edge to the hub.
- On a side trip it has at least two paths, since the last place and the anchor are in different
  ones. Each further path brings two more edges to the hub.

The relaxation allows any trees in place of the paths, and puts a penalty on each degree. All of it
is in whole numbers, so the bound has no rounding error.
"""

import numpy as np

from darpmip.heuristics.hub.prefixes.state import NONE, PLACE_BITS, Forest, Tables
from darpmip.heuristics.jit.decorators import inlined, kernel, signed, unsigned

PLACE_MASK = 2**PLACE_BITS - 1
LARGEST, LEAST = 2**31 - 1, -(2**31)
IMPOSSIBLE = 2**50  # the cost of an edge that does not exist


@kernel
def forest_bound(tables: Tables, forest: Forest, count: int, last: int, is_main: bool) -> int:
    """Return the bound at `forest.penalties` for a rest through the first `count` of `stops`.

    Set `forest.excess`, which is a subgradient, and `forest.replaced`.
    """
    hub = len(tables.service)
    for place in range(len(forest.edges)):
        forest.edges[place] = forest.barred[place] = LARGEST
    bound = -signed(forest.penalties[last])
    forest.excess[last] = -1
    forest.hub_edges[last] = not is_main and last != hub
    forest.stops[count] = last
    for index in range(count):
        stop = forest.stops[index]
        bound -= 2 * forest.penalties[stop]
        forest.barred[stop] = LEAST
        forest.excess[stop] = -2
        forest.hub_edges[stop] = 2

    bound += _span(tables, forest, count, last, is_main)
    for _ in range(1 if is_main else 3):
        stop, cost = _take_hub_edge(tables, forest, count)
        bound += cost
        forest.excess[stop] += 1
    if not is_main:
        bound -= _split_while_it_saves(tables, forest, count)
    return bound


@inlined
def edge_cost(tables: Tables, forest: Forest, one: int, other: int) -> int:
    """Return the cost of an edge of the forest, with the penalties of both its ends."""
    return (
        signed(tables.floored_costs[one, other]) + forest.penalties[one] + forest.penalties[other]
    )


@inlined
def _span(tables: Tables, forest: Forest, count: int, last: int, is_main: bool) -> int:
    """Grow the cheapest forest by Prim's method, and return its cost.

    On the main trip the last place is a leaf of the one tree. On a side trip, one tree grows from
    it and another from the anchor.
    """
    forest.replaced[last] = LEAST
    if not is_main:
        forest.barred[tables.anchor] = LARGEST
        forest.replaced[tables.anchor] = forest.tree_edges[tables.anchor] = LEAST
        _offer_edges(tables, forest, tables.anchor)
    total = 0
    newest = last
    for step in range(count if is_main else count - 1):
        newest = _offer_edges(tables, forest, newest)
        edge = forest.tree_edges[newest] = forest.edges[newest]
        cost, neighbour = edge >> PLACE_BITS, edge & PLACE_MASK
        total += cost
        forest.barred[newest] = LARGEST
        forest.excess[newest] += 1
        forest.excess[neighbour] += 1
        if not is_main:  # A new edge closes a cycle, and replaces the costliest edge of that.
            forest.replaced[newest] = max(forest.replaced[neighbour], cost)
        elif step:  # A new edge replaces the only one that the last place has.
            forest.replaced[newest] = forest.replaced[neighbour]
        else:
            forest.replaced[newest] = cost
            for place in range(len(forest.edges)):
                forest.edges[place] = LARGEST
    return total


@inlined
def _offer_edges(tables: Tables, forest: Forest, source: int) -> int:
    """Offer each place its edge from `source`, and return the place that is now the nearest.

    Nearly all the time is spent here. The loop has no branch and stays within 32 bits, so that it
    is compiled to vector instructions.
    """
    costs, penalties, edges = tables.floored_costs[source], forest.penalties, forest.edges
    own_part = np.int32(penalties[source] << PLACE_BITS | source)
    nearest = np.int32(LARGEST)
    for index in range(len(edges)):
        cost = np.int32(np.int32(costs[index] + penalties[index]) << PLACE_BITS)
        edge = edges[index] = min(edges[index], np.int32(cost + own_part))
        candidate = np.int32(edge & ~PLACE_MASK | unsigned(index))
        nearest = min(nearest, max(candidate, forest.barred[index]))
    return signed(nearest) & PLACE_MASK


@kernel
def _take_hub_edge(tables: Tables, forest: Forest, count: int) -> tuple[int, int]:
    """Use up the cheapest edge to the hub that is left. Return its stop and its cost."""
    hub_costs = tables.floored_costs[len(tables.service)]
    best, least = forest.stops[0], IMPOSSIBLE
    for index in range(count + 1):
        stop = unsigned(forest.stops[index])
        cost = signed(hub_costs[stop]) + forest.penalties[stop]
        if cost < least and forest.hub_edges[stop] > 0:
            best, least = signed(stop), cost
    forest.hub_edges[best] -= 1
    return best, least


@inlined
def _split_while_it_saves(tables: Tables, forest: Forest, count: int) -> int:
    """Exchange the costliest edges for two edges to the hub each, and return the saving."""
    saving = 0
    while True:
        costliest, edge = NONE, LEAST
        for index in range(count):
            stop = forest.stops[index]
            if forest.tree_edges[stop] > edge:
                costliest, edge = stop, forest.tree_edges[stop]
        one, first_cost = _take_hub_edge(tables, forest, count)
        other, second_cost = _take_hub_edge(tables, forest, count)
        gain = (edge >> PLACE_BITS) - first_cost - second_cost
        if costliest == NONE or gain <= 0:
            return saving
        saving += gain
        forest.tree_edges[costliest] = LEAST
        forest.excess[costliest] -= 1
        forest.excess[edge & PLACE_MASK] -= 1
        forest.excess[one] += 1
        forest.excess[other] += 1
