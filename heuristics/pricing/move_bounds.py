"""For each move, a lower bound on the cost of the routes that make it, from one forward labelling.

Irnich et al. (2010) join forward and backward labels at each arc. There are no backward labels
here, so the extensions that the labelling has recorded take their place.

Follow any route through the labels, and go on from the dominating label wherever one is dominated.
This *trail* makes the route's own moves, and ends with a route that the labelling has completed.
The first route costs at least as much as the second, plus the *lead* of each dominating label on
the way. The *bound* of a label or an extension is the least such sum over all trails through it.

A trail is lost where a label is dominated by one with fewer riders, or makes a detour that does not
pay. Both may therefore happen only by a margin, so that all routes that are lost are too costly.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Record, Records, entry_point, inlined, record, signed
from darpmip.heuristics.pricing.dominance import lead_of_dominator
from darpmip.heuristics.pricing.graph import Graph
from darpmip.heuristics.pricing.labels import NONE, LabelStore
from darpmip.heuristics.pricing.moves import Moves, move_key
from darpmip.network.matrices import Floats

# `key` and `arc` are as in Moves. Each extension has a record, so a move can have several.
BOUNDED_MOVE = record(bound=float, key=np.uint64, arc=np.int64)
ROUNDED_DOWN = 1 - 2e-7  # An extension's lead is stored in single precision.


class MoveBounds(NamedTuple):
    """MoveBounds hold for the routes of one vehicle type, at some duals.

    A route whose reduced cost is less than `limit` makes only the listed moves, each of which is
    listed with a bound that is no higher than that reduced cost.
    """

    listed: Records  # of type BOUNDED_MOVE
    limit: float
    least_reduced_cost: float  # of any route, or 0 if that is less

    def moves_up_to(self, reduced_cost: float) -> Moves:
        """Return the moves of the routes that cost no more than this, which is under `limit`."""
        kept = self.listed[self.listed["bound"] <= reduced_cost]
        return Moves(np.unique(kept["key"]), np.unique(kept["arc"]))


@entry_point
def list_cheap_moves(
    graph: Graph, store: LabelStore, limit: float, bounds: Floats, listed: Records
) -> int:
    """Write to `listed` the extensions whose bounds are under `limit`, and return their number.

    The store must hold all extensions of a finished labelling, and they are overwritten. `bounds`
    must be all infinite, and receives those of the labels that are under `limit`.
    """
    extensions = store.extensions[: _resolve_extensions(graph, store, limit)]
    _bound_labels(extensions, limit, bounds)
    count = 0
    end = signed(graph.nodes[graph.start].partner)
    for index in range(len(extensions)):
        extension = extensions[index]
        bound = _bound_of(extension, bounds)
        if bound < limit:
            label = store.labels[extension.source]
            stop = end if extension.stop == NONE else signed(extension.stop)
            move = listed[count]
            move.bound = bound
            move.key = move_key(graph, label.key, stop)
            move.arc = label.node * len(graph.nodes) + stop
            count += 1
    return count


@inlined
def _resolve_extensions(graph: Graph, store: LabelStore, limit: float) -> int:
    """Lead each extension on to a label that nothing dominates, and add up the leads on the way.

    The extensions whose bounds may be under `limit` are moved to the front. Return their number.
    """
    summary = store.summary[0]
    count = 0
    for index in range(summary.extensions):
        extension = store.extensions[index]
        lead = np.float64(extension.lead)
        target = signed(extension.target)
        while target != NONE and store.labels[target].dominator != NONE:
            lead += lead_of_dominator(graph, store, target)
            target = signed(store.labels[target].dominator)
        if summary.least_cost + ROUNDED_DOWN * lead < limit:
            store.extensions[count] = extension
            kept = store.extensions[count]
            kept.lead = lead
            kept.target = target
            count += 1
    return count


@inlined
def _bound_labels(extensions: Records, limit: float, bounds: Floats) -> None:
    # An extension may lead to a label that was extended earlier, so one sweep is not enough.
    has_changed = True
    while has_changed:
        has_changed = False
        for index in range(len(extensions) - 1, -1, -1):
            extension = extensions[index]
            bound = _bound_of(extension, bounds)
            if bound < min(limit, bounds[extension.source]):
                bounds[extension.source] = bound
                has_changed = True


@inlined
def _bound_of(extension: Record, bounds: Floats) -> float:
    if extension.target == NONE:
        return extension.cost
    return ROUNDED_DOWN * extension.lead + bounds[extension.target]
