"""What the riders aboard mean for the rest of a route."""

from darpmip.heuristics.jit.decorators import inlined
from darpmip.heuristics.pricing.graph import Graph
from darpmip.heuristics.pricing.labels import Labels
from darpmip.network.network import TIME_TOLERANCE

MAX_STEPS = 200  # after which a label gets the benefit of the doubt
TREE_SHARE, PRIZE_SHARE = 0.7, 0.35


@inlined
def can_drop_all(graph: Graph, store: Labels, source: int) -> bool:
    """Whether some order of drop-offs is in time for everyone: a depth-first search."""
    label, riders, steps = store.labels[source], store.riders[source], store.steps
    if label.aboard <= 2:
        return True
    for seat in range(label.aboard):
        steps[seat].dropped = False
    depth = 0
    steps[0].time, steps[0].elapsed, steps[0].node, steps[0].rider = label.time, 0.0, label.node, 0
    for _ in range(MAX_STEPS):
        step = steps[depth]
        step.rider += 1
        while step.rider < label.aboard and steps[step.rider].dropped:
            step.rider += 1
        if step.rider == label.aboard:
            if depth == 0:
                return False
            depth -= 1
            steps[steps[depth].rider].dropped = False
            continue
        stop = graph.sites[riders[step.rider].pickup].partner
        gap = graph.gap[step.node, stop]
        time, elapsed = max(step.time + gap, graph.sites[stop].earliest), step.elapsed + gap
        for seat in range(1, label.aboard):
            if seat != step.rider and not steps[seat].dropped:
                rider = riders[seat]
                gap = graph.gap[stop, graph.sites[rider.pickup].partner] - TIME_TOLERANCE
                if time + gap > rider.due or elapsed + gap > rider.left:
                    break
        else:
            if depth + 3 == label.aboard:
                return True
            steps[step.rider].dropped, depth = True, depth + 1
            step = steps[depth]
            step.time, step.elapsed, step.node, step.rider = time, elapsed, stop, 0
    return True


@inlined
def owed(graph: Graph, store: Labels, source: int) -> float:
    """A guess at what the drop-offs will cost: from a tree through them, and from the prizes."""
    label, riders, total = store.labels[source], store.riders[source], 0.0
    for seat in range(1, label.aboard):
        site = graph.sites[riders[seat].pickup]
        nearest = graph.cost[label.node, site.partner]
        for other in range(1, seat):
            nearest = min(
                nearest, graph.cost[graph.sites[riders[other].pickup].partner, site.partner]
            )
        total += TREE_SHARE * nearest + PRIZE_SHARE * site.prize
    return total
