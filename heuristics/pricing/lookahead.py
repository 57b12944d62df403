"""A look ahead at the drop-offs that a label still has to make: their feasibility and cost."""

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.pricing.graph import Graph, arc_cost
from darpmip.heuristics.pricing.labels import LabelStore
from darpmip.network.network import TIME_TOLERANCE

MAX_STEPS = 200  # of the depth-first search
TREE_SHARE = 0.7  # the weight of a tree through the drop-offs, in the estimate of their cost
PRIZE_SHARE = 0.35  # the weight of the riders' prizes, in that estimate


@inlined
def can_drop_all(graph: Graph, store: LabelStore, source: int) -> bool:
    """Tell whether some order of the label's drop-offs may be in time for all of its riders.

    The orders are tried by depth-first search. If that takes too long, the answer is True.
    """
    label, riders = store.labels[source], store.riders[source]
    if label.aboard <= 2:  # The extension has already tested a single drop-off.
        return True
    steps = store.steps
    for seat in range(label.aboard):
        steps[seat].dropped = False
    depth = 0
    steps[0].time = label.time
    steps[0].elapsed = 0.0
    steps[0].node = label.node
    steps[0].seat = 0
    for _ in range(MAX_STEPS):
        # Choose the next rider to drop at this depth, or backtrack if all have been tried.
        step = steps[depth]
        step.seat += 1
        while step.seat < label.aboard and steps[step.seat].dropped:
            step.seat += 1
        if step.seat == label.aboard:
            if depth == 0:
                return False
            depth -= 1
            steps[steps[depth].seat].dropped = False
            continue

        stop = graph.nodes[riders[step.seat].pickup].partner
        travel = graph.shortest_time[step.node, stop]
        time = max(step.time + travel, graph.nodes[stop].earliest)
        elapsed = step.elapsed + travel
        for seat in range(1, label.aboard):
            if seat != step.seat and not steps[seat].dropped:
                rider = riders[seat]
                dropoff = graph.nodes[rider.pickup].partner
                onward = graph.shortest_time[stop, dropoff] - TIME_TOLERANCE
                if time + onward > rider.due or elapsed + onward > rider.time_left:
                    break
        else:  # Each of the other riders can still be dropped next.
            if depth + 3 == label.aboard:  # Only one of them is left.
                return True
            steps[step.seat].dropped = True
            depth += 1
            step = steps[depth]
            step.time = time
            step.elapsed = elapsed
            step.node = stop
            step.seat = 0
    return True


@inlined
def estimate_dropoff_cost(graph: Graph, store: LabelStore, source: int) -> float:
    """Return an estimate of what the label's drop-offs will cost, by which the beam ranks it.

    It adds up a share of a greedy tree through the drop-offs, and a share of the riders' prizes.
    """
    label, riders = store.labels[source], store.riders[source]
    total = 0.0
    for seat in range(1, label.aboard):
        pickup_node = graph.nodes[riders[seat].pickup]
        nearest = arc_cost(graph, label.node, pickup_node.partner)
        for other in range(1, seat):
            other_dropoff = graph.nodes[riders[other].pickup].partner
            nearest = min(nearest, arc_cost(graph, other_dropoff, pickup_node.partner))
        total += TREE_SHARE * nearest + PRIZE_SHARE * pickup_node.prize
    return total
