"""The main loop of forward labelling, which extends the labels roughly in the order of time.

The queue has a bucket for each of PERIODS equal parts of the vehicle's day.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import entry_point, inlined, signed
from darpmip.heuristics.pricing.beam import Beam, cell_of, replace_worst
from darpmip.heuristics.pricing.dominance import (
    insert_label,
    is_dominated,
    is_dominated_by_subset,
    lead_of_dominator,
)
from darpmip.heuristics.pricing.extension import (
    completed_cost,
    extend,
    may_board,
    update_bit_sets,
    write_start_label,
)
from darpmip.heuristics.pricing.graph import Graph, arc_cost
from darpmip.heuristics.pricing.labels import NONE, PERIODS, LabelStore
from darpmip.heuristics.pricing.lookahead import PRIZE_SHARE, can_drop_all, estimate_dropoff_cost
from darpmip.network.network import TIME_TOLERANCE


@entry_point
def label_routes(graph: Graph, store: LabelStore, beam: Beam, below: float) -> bool:
    """List in the store the routes whose cost, less the duals that they earn, is under `below`.

    Return False if the labelling was halted, or ran out of labels, before it had finished.
    """
    heuristic = beam.shape[1] > 0
    summary = store.summary[0]
    summary.labels = 1
    summary.routes = 0
    summary.extensions = 0
    summary.least_cost = np.inf
    write_start_label(graph, store)
    store.queue[0] = 0
    for period in range(PERIODS):
        while store.queue[period] != NONE:
            index = store.queue[period]
            label = store.labels[index]
            store.queue[period] = label.next_in_queue
            if label.dominator != NONE:
                continue
            if heuristic and label.score > beam[cell_of(graph, label.node, label.time), 0]:
                continue
            if is_dominated_by_subset(graph, store, index, heuristic):
                continue
            if store.halt[0] or summary.labels + len(graph.nodes) >= len(store.labels):
                return False
            if label.aboard == 1 and index:  # Only the driver is aboard, so the route can end.
                cost = completed_cost(graph, store, index, summary.labels)
                _record_route(store, index, cost, below)
                _record_extension(store, index, NONE, NONE, cost, 0.0)
            for at in range(_list_next_stops(graph, store, beam, index)):
                _try_extension(graph, store, beam, index, signed(store.next_stops[at]))
    return True


@inlined
def _list_next_stops(graph: Graph, store: LabelStore, beam: Beam, index: int) -> int:
    """Write to `store.next_stops` the stops that pass some quick tests, and return their number.

    To avoid branches, a stop is written first, and then counted only if it passes the last test.
    """
    label, riders = store.labels[index], store.riders[index]
    count = 0
    # The next stop must not make the label's own stop a detour that its duals cannot pay for. The
    # first stop is exempt, because without its request there might be no route at all.
    previous = label.node
    max_extra_cost = np.inf
    if label.parent > 0:
        previous = store.labels[label.parent].node
        max_extra_cost = graph.nodes[label.node].max_detour - arc_cost(graph, previous, label.node)

    due = min(riders[0].due, graph.nodes[graph.nodes[graph.start].partner].latest)
    for seat in range(1, label.aboard):
        due = min(due, riders[seat].due)
        dropoff = graph.nodes[riders[seat].pickup].partner
        store.next_stops[count] = dropoff
        extra_cost = arc_cost(graph, label.node, dropoff) - arc_cost(graph, previous, dropoff)
        count += extra_cost <= max_extra_cost

    # A pickup must open before any rider is due, and it needs a free seat.
    due = due + TIME_TOLERANCE if label.aboard < len(riders) else -np.inf
    for successor in graph.successors[label.node]:
        if successor.opens > due:
            break
        pickup = successor.node
        is_late = label.time > successor.leave_by
        cost = graph.length_cost * successor.length
        extra_cost = cost - arc_cost(graph, previous, pickup)
        if is_late | (extra_cost > max_extra_cost) | graph.unprofitable[pickup]:
            continue
        time = max(successor.opens, label.time + graph.leg[label.node, pickup])
        score = label.score + cost - (1 - PRIZE_SHARE) * graph.nodes[pickup].prize
        if beam.shape[1] and score >= beam[cell_of(graph, pickup, time), 0]:
            continue
        store.next_stops[count] = pickup
        count += may_board(graph, store, index, pickup)
    return count


@inlined
def _try_extension(graph: Graph, store: LabelStore, beam: Beam, source: int, stop: int) -> None:
    """Extend a label to `stop`. Queue the result if it is feasible, in the beam and undominated."""
    index = store.summary[0].labels
    heuristic = beam.shape[1] > 0
    if not extend(graph, store, source, stop, index):
        return
    label = store.labels[index]
    if heuristic:
        label.score = label.cost + estimate_dropoff_cost(graph, store, index)
        label.score += graph.nodes[graph.start].span_cost * label.time
        if label.score >= beam[cell_of(graph, stop, label.time), 0]:
            return
    if not can_drop_all(graph, store, index):
        return
    update_bit_sets(graph, store, index)
    if is_dominated(graph, store, index, label.key, heuristic):
        if len(store.extensions):
            lead = lead_of_dominator(graph, store, index)
            _record_extension(store, source, label.dominator, stop, label.cost, lead)
        return
    _record_extension(store, source, index, stop, label.cost, 0.0)
    if heuristic:
        replace_worst(beam[cell_of(graph, stop, label.time)], label.score)
    insert_label(graph, store, index, heuristic)
    period = _period_of(graph, label.time)
    label.next_in_queue = store.queue[period]
    store.queue[period] = index
    store.summary[0].labels += 1


@inlined
def _period_of(graph: Graph, time: float) -> int:
    start = graph.nodes[graph.start]
    share = (time - start.earliest) / (graph.nodes[start.partner].latest - start.earliest + 1e-6)
    return min(int(PERIODS * share), PERIODS - 1)


@inlined
def _record_extension(
    store: LabelStore, source: int, target: int, stop: int, cost: float, lead: float
) -> None:
    summary = store.summary[0]
    if summary.extensions < len(store.extensions) and cost < np.inf:
        extension = store.extensions[summary.extensions]
        extension.source = source
        extension.target = target
        extension.stop = stop
        extension.cost = cost
        extension.lead = lead
        summary.extensions += 1


@inlined
def _record_route(store: LabelStore, index: int, cost: float, below: float) -> None:
    """List the route that ends after label `index`, if its cost is under `below`.

    Once the list is full, only a new cheapest route is listed, in place of the last entry.
    """
    summary = store.summary[0]
    if cost < below and (summary.routes < len(store.routes) or cost < summary.least_cost):
        summary.routes = min(summary.routes + 1, len(store.routes))
        store.routes[summary.routes - 1] = index
        store.route_costs[summary.routes - 1] = cost
    summary.least_cost = min(summary.least_cost, cost)
