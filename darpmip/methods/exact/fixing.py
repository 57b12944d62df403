"""Reduced-cost fixing: the removal of the moves that no plan as good as the incumbent can make.

Take any duals and their Lagrangian bound. A plan costs at least that bound, plus the *excess* of
any one of its routes: the amount by which the route's reduced cost exceeds the least of its vehicle
type, or 0 if that is less. So a plan that is as good as the incumbent has no route whose excess is
more than the gap. A move that only such routes make is removed, for the node and all below it.

`heuristics.pricing.moves` says what a move is, and `move_bounds` how its routes are bounded.
"""

from darpmip.heuristics.pricing.moves import Moves, count_arcs
from darpmip.methods.exact.column_generation import (
    MIN_LABELS,
    SECONDS_PER_LABEL,
    ColumnGeneration,
    Fixing,
)
from darpmip.methods.exact.tree import Node
from darpmip.network.matrices import Floats

GAP_SHRINKAGE = 0.7  # Fixing is tried again once the gap is down to this share of the last one.
# Without some moves, no label may dominate one with more riders. Fixing makes up for that only if
# the gap is no more than the mean cost of so many requests.
MAX_GAP_IN_REQUESTS = 1.0
TOLERANCE = 1e-6  # The gap is widened by this share of the cost, so that rounding loses no plan.
LABEL_GROWTH = 6  # Fixing may take about this many times the labels of the last pricing.
MAX_TIME_SHARE = 0.2  # of the time left


def fix_by_reduced_cost(generation: ColumnGeneration, node: Node, duals: Floats) -> Node:
    """Return the node without the moves and columns that the duals rule out, if that is due.

    The master must hold the node's columns, and the duals must be valid ones for its rows.
    """
    master, cutoff = generation.master, generation.proof.cutoff
    gap = cutoff - generation.estimate_bound(duals)
    if gap > min(GAP_SHRINKAGE * node.fixing.gap, MAX_GAP_IN_REQUESTS * generation.request_cost):
        return node
    node = node._replace(fixing=node.fixing._replace(gap=gap))
    tolerance = TOLERANCE * (abs(cutoff) + generation.network.cost_unit)
    bounds = generation.bound_moves(duals, gap + 2 * tolerance, _max_labels(generation))
    if bounds is None:
        return node

    least = {kind: found.least_reduced_cost for kind, found in bounds.items()}
    max_excess = cutoff - master.lagrangian_bound(duals, least) + tolerance
    if any(least[kind] + max_excess >= found.limit for kind, found in bounds.items()):
        return node  # The master lacks a route, so that the true gap is wider than was expected.
    moves = {kind: found.moves_up_to(least[kind] + max_excess) for kind, found in bounds.items()}
    reduced_costs = dict(zip(master.columns, master.reduced_costs(duals).tolist(), strict=True))
    columns = [
        each for each in node.columns if reduced_costs[each] <= least[each.kind] + max_excess
    ]

    counters = generation.counters
    counters.fixings += 1
    counters.removed_arcs += _count_removed_arcs(generation, moves)
    counters.removed_columns += len(node.columns) - len(columns)
    generation.label_count = 0  # The last pricing says nothing of what the next one will take.
    return node._replace(columns=columns, fixing=Fixing(moves, cutoff, gap))


def _max_labels(generation: ColumnGeneration) -> int:
    """Return how many labels a vehicle type may take. Their extensions double their memory."""
    seconds = MAX_TIME_SHARE * generation.proof.seconds_left / len(generation.network.fleet)
    wanted = MIN_LABELS + LABEL_GROWTH * generation.label_count
    return int(min(wanted, seconds / SECONDS_PER_LABEL, generation.pricer.max_labels // 2))


def _count_removed_arcs(generation: ColumnGeneration, moves: dict[int, Moves]) -> int:
    """Return how many arcs, summed over the vehicle types, the pricer has beyond these moves'."""
    pricer = generation.pricer
    if pricer.moves:
        before = sum(len(kept.arcs) for kept in pricer.moves.values())
    else:
        before = sum(count_arcs(pricer.tables, pricer.network.start(kind)) for kind in moves)
    return max(0, before - sum(len(kept.arcs) for kept in moves.values()))
