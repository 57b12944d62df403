"""The compiled loop of the pricing: extend the labels in the order of time."""

import numpy as np

from darpmip.heuristics.jit.decorators import entry_point, inlined, signed
from darpmip.heuristics.pricing.beam import Beam, cell_of, replace_worst
from darpmip.heuristics.pricing.dominance import enter, is_dominated, is_dominated_by_fewer
from darpmip.heuristics.pricing.extension import (
    closing_cost,
    extend,
    may_board,
    open_route,
    remember,
)
from darpmip.heuristics.pricing.graph import Graph
from darpmip.heuristics.pricing.labels import NONE, PERIODS, Labels
from darpmip.heuristics.pricing.lookahead import PRIZE_SHARE, can_drop_all, owed
from darpmip.network.network import TIME_TOLERANCE


@entry_point
def label_routes(graph: Graph, store: Labels, beam: Beam, below: float) -> bool:
    """List routes that cost less than `below`. Returns False if halted or out of room."""
    tally, hasty = store.tally[0], beam.shape[1] > 0
    tally.labels, tally.routes, tally.least = 1, 0, np.inf
    open_route(graph, store)
    store.queue[0] = 0
    for period in range(PERIODS):
        while store.queue[period] != NONE:
            index = store.queue[period]
            label = store.labels[index]
            store.queue[period] = label.same_time
            if label.dominated:
                continue
            if hasty and label.score > beam[cell_of(graph, label.node, label.time), 0]:
                continue
            if is_dominated_by_fewer(graph, store, index, hasty):
                continue
            if store.halt[0] or tally.labels + len(graph.sites) >= len(store.labels):
                return False
            if label.aboard == 1 and index:
                _note_route(store, index, closing_cost(graph, store, index, tally.labels), below)
            for at in range(_list_next_stops(graph, store, beam, index)):
                _try_stop(graph, store, beam, index, signed(store.stops[at]))
    return True


@inlined
def _list_next_stops(graph: Graph, store: Labels, beam: Beam, index: int) -> int:
    """Write to `store.stops` those that quick tests leave open. Returns their number."""
    label, riders, count = store.labels[index], store.riders[index], 0
    # Going on to some stop must not make the label's own a detour that cannot pay. The first stop
    # is exempt, because without its request there might be no route at all.
    before, worth = label.node, np.inf
    if label.parent > 0:
        before = store.labels[label.parent].node
        worth = graph.sites[label.node].skip_gain - graph.cost[before, label.node]
    due = min(riders[0].due, graph.sites[graph.sites[graph.start].partner].latest)
    for seat in range(1, label.aboard):
        due = min(due, riders[seat].due)
        store.stops[count] = stop = graph.sites[riders[seat].pickup].partner
        count += graph.cost[label.node, stop] - graph.cost[before, stop] <= worth
    due = due + TIME_TOLERANCE if label.aboard < len(riders) else -np.inf
    for following in graph.pickups[label.node]:
        if following.opens > due:
            break
        pickup = following.node
        late, detour = label.time > following.leave_by, following.cost - graph.cost[before, pickup]
        if late | (detour > worth) | graph.unwanted[pickup]:
            continue
        time = max(following.opens, label.time + graph.leg[label.node, pickup])
        hope = label.score + following.cost - (1 - PRIZE_SHARE) * graph.sites[pickup].prize
        if beam.shape[1] and hope >= beam[cell_of(graph, pickup, time), 0]:
            continue
        store.stops[count] = pickup
        count += may_board(graph, store, index, pickup)
    return count


@inlined
def _try_stop(graph: Graph, store: Labels, beam: Beam, source: int, stop: int) -> None:
    index, hasty = store.tally[0].labels, beam.shape[1] > 0
    if not extend(graph, store, source, stop, index):
        return
    label = store.labels[index]
    if hasty:
        label.score = label.cost + owed(graph, store, index)
        if label.score >= beam[cell_of(graph, stop, label.time), 0]:
            return
    if not can_drop_all(graph, store, index):
        return
    remember(graph, store, index)
    if is_dominated(graph, store, index, label.key, hasty):
        return
    if hasty:
        replace_worst(beam[cell_of(graph, stop, label.time)], label.score)
    enter(graph, store, index, hasty)
    period = _period(graph, label.time)
    label.same_time, store.queue[period] = store.queue[period], index
    store.tally[0].labels += 1


@inlined
def _period(graph: Graph, time: float) -> int:
    start = graph.sites[graph.start]
    share = (time - start.earliest) / (graph.sites[start.partner].latest - start.earliest + 1e-6)
    return min(int(PERIODS * share), PERIODS - 1)


@inlined
def _note_route(store: Labels, index: int, cost: float, below: float) -> None:
    """Once the list is full, only a new cheapest route gets in, in the last place."""
    tally = store.tally[0]
    if cost < below and (tally.routes < len(store.routes) or cost < tally.least):
        tally.routes = min(tally.routes + 1, len(store.routes))
        store.routes[tally.routes - 1], store.route_costs[tally.routes - 1] = index, cost
    tally.least = min(tally.least, cost)
