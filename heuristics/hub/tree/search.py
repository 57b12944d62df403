"""The depth-first search for all plans that cost less than a threshold.

A node of the tree is a partial plan for `depth` of the requests, and its children insert one more.
`branch.levels` has the nodes from the root to the present one. A node's *budget* is the threshold
less its cost.

Each node branches on the request that promises the smallest subtree. That is mostly a remote
request or one that is hard to fit, so the first ten or so requests bring most of a plan's cost.
"""

import numpy as np

from darpmip.heuristics.hub.tree.completion_bound import completion_bound
from darpmip.heuristics.hub.tree.insertions import list_arcs, list_insertions
from darpmip.heuristics.hub.tree.partial_plans import make_child, make_root
from darpmip.heuristics.hub.tree.state import NOT_BEGUN, Branch, Tables
from darpmip.heuristics.jit.decorators import entry_point, inlined, kernel

PAUSED, AT_LEAF, EXHAUSTED = range(3)
SUBTREE_EXPONENT = 4  # A subtree is taken to grow with this power of the budget left for it.


@entry_point
def explore(tables: Tables, branch: Branch, threshold: float, max_nodes: int) -> int:
    """Search on until a whole plan is found, the tree is exhausted, or `max_nodes` are visited.

    Return AT_LEAF, EXHAUSTED or PAUSED. The plan of a leaf is the last level of the branch. The
    threshold may fall from one call to the next. After EXHAUSTED, a call begins again at the root.
    """
    progress = branch.progress[0]
    if progress.depth == NOT_BEGUN:
        progress.depth = 0
        make_root(tables, branch)
        _list_children(tables, branch, progress.depth, threshold)
    for _ in range(max_nodes):
        progress.nodes += 1
        while not branch.levels[progress.depth].children:  # Backtrack to a node with a child left.
            progress.depth -= 1
            if progress.depth == NOT_BEGUN:
                return EXHAUSTED
        parent = branch.levels[progress.depth]
        parent.children -= 1
        child = branch.children[progress.depth, parent.children]
        depth = progress.depth + 1
        if parent.cost + child.cost >= threshold or not make_child(tables, branch, depth, child):
            continue
        if depth < len(branch.requests):
            progress.depth = depth
            _list_children(tables, branch, depth, threshold)
        elif _true_cost(tables, branch, depth) < threshold:
            return AT_LEAF
    return PAUSED


@kernel
def _list_children(tables: Tables, branch: Branch, depth: int, threshold: float) -> None:
    """Choose the next request, and list its insertions, unless the node can be pruned."""
    level = branch.levels[depth]
    level.children = 0
    budget = threshold - level.cost
    requests = branch.requests
    list_arcs(tables, branch, depth)
    least_size = np.inf
    for index in range(depth, len(requests)):
        request = requests[index]
        count = list_insertions(tables, branch, depth, request, budget)
        size = 0.0  # an estimate of the subtree's size, if the node branches on this request
        for insertion in range(count):
            size += (1 - branch.insertions[request, insertion].cost / budget) ** SUBTREE_EXPONENT
        if size < least_size:  # The hardest request goes first, here and at the next node.
            least_size = size
            requests[index] = requests[depth]
            requests[depth] = request
        if not count:  # The request fits nowhere within the budget, so the node is pruned.
            return
    if completion_bound(tables, branch, depth, budget) < budget:
        _store_children(tables, branch, depth, requests[depth])


@inlined
def _store_children(tables: Tables, branch: Branch, depth: int, request: int) -> None:
    """Make the insertions of a request the children. The cheapest goes last, to be taken first."""
    dropoff = request + len(branch.requests)
    children = branch.children[depth]
    branch.levels[depth].children = branch.insertion_counts[request]
    for index in range(branch.insertion_counts[request]):
        insertion = branch.insertions[request, index]
        position = index
        while position and children[position - 1].cost < insertion.cost:
            children[position] = children[position - 1]
            position -= 1
        inbound = branch.options[request, insertion.pickup].arc
        outbound = branch.options[dropoff, insertion.dropoff].arc
        children[position].cost = insertion.cost
        children[position].pickup_after = branch.arcs[tables.region[request], inbound].tail
        children[position].dropoff_after = branch.arcs[tables.region[dropoff], outbound].tail


@inlined
def _true_cost(tables: Tables, branch: Branch, depth: int) -> float:
    """Return the cost of a level by the instance's own lengths, not by shortest paths."""
    cost = 0.0
    for slot in range(1, branch.levels[depth].slots):
        tail = branch.slots[slot]
        if slot != tail.start + 1:  # No arc leaves the end of a vehicle's round.
            head = branch.slots[branch.following[depth, slot]]
            cost += tables.distance_cost[tail.vehicle] * tables.true_length[tail.node, head.node]
    return cost
