"""The constraint families that measure ride time, waiting aboard and duration for the objective.

Each family is added only if its kind of time has a price. The *span* of a request runs from the
start of service at its pickup to the start of service at its drop-off. *Busy* time is service and
travel, as opposed to waiting. Below, i and j are stops, and request r has the stops r and r + n.
"""

from collections.abc import Mapping

from darpmip.models.milp.breaks import depots_with_times, time_at
from darpmip.models.milp.builder import Builder, Expression
from darpmip.models.milp.graph import Arc, grouped


def add_ride_costs(builder: Builder) -> dict[int, Expression]:
    """Add the cost of excess ride time.

    Return the span variable of each request whose ride time or waiting has a price. That variable
    can fall to 0 if the request is unserved.
    """
    network, timing, n = builder.network, builder.timing, builder.network.requests
    priced = [r for r in builder.graph.requests if network.ride_cost[r] or network.wait_cost[r]]
    span = builder.add_node_variables("span", dict.fromkeys(priced, (0, None)))

    measure_span = {}
    for r in priced:
        # The two time variables of an unserved request can come this close, and no closer.
        min_span = max(timing.shortest[r][r + n], timing.earliest[r + n] - timing.latest[r])
        unless_served = min_span * (1 - builder.served(r))
        measure_span[r + 1] = span[r] >= builder.time(r + n) - builder.time(r) - unless_served
    builder.add_constraints("measure_span", measure_span)

    direct_span = (network.service[:n] + network.direct_time).tolist()
    for r in priced:
        excess = span[r] - direct_span[r] * builder.served(r)
        builder.cost_terms.append(float(network.ride_cost[r]) * excess)
    return span


def add_waiting_costs(
    builder: Builder, span: Mapping[int, Expression], busy_aboard: Mapping[int, Expression]
) -> None:
    """Add the cost of waiting aboard, which is a request's span less the busy time within it."""
    wait_cost = builder.network.wait_cost
    priced = [r for r in span if wait_cost[r]]
    if not priced:
        return
    waiting = builder.add_node_variables("waiting", dict.fromkeys(priced, (0, None)))
    builder.add_constraints(
        "measure_waiting", {r + 1: waiting[r] >= span[r] - busy_aboard[r] for r in priced}
    )
    builder.cost_terms += [float(wait_cost[r]) * waiting[r] for r in priced]


def add_busy_times(builder: Builder) -> dict[int, Expression]:
    """Add up the busy time along each route, and return the part within each request's ride.

    Upper bounds suffice, since the objective gains from counting as much time as busy as they
    allow. The result is empty if waiting has no price.
    """
    graph, timing, n = builder.graph, builder.timing, builder.network.requests
    stops = graph.stops
    if not (builder.network.wait_cost.any() and stops):
        return {}
    horizon = max(timing.latest[i] for i in stops) - min(timing.earliest[i] for i in stops)
    busy = builder.add_node_variables("busy", dict.fromkeys(stops, (0, max(horizon, 0.0))))
    count_busy = {}
    for i, j in graph.stop_pairs:
        unless_driven = horizon * (1 - builder.flow(i, j))
        count_busy[builder.names(i, j)] = busy[j] <= busy[i] + timing.leg[i][j] + unless_driven
    builder.add_constraints("count_busy", count_busy)
    return {r: busy[r + n] - busy[r] for r in graph.requests}


def add_duration_costs(builder: Builder) -> None:
    """Add the cost of the routes' durations, as their busy time plus their waiting.

    The variable `pause[j]` is the waiting before node j, breaks included. Without breaks there is
    none before a route's first stop, because the vehicle can leave later, and none before its end.
    """
    graph, network, timing = builder.graph, builder.network, builder.timing
    if not network.duration_cost.any():
        return
    depots = depots_with_times(builder)
    ends = sorted(node for node in depots if node >= network.end(0))
    pause = builder.add_node_variables("pause", dict.fromkeys([*graph.stops, *ends], (0, None)))

    measure_pause = {}
    for i, j in [*graph.stop_pairs, *filter(depots.intersection, graph.between)]:
        big_m = timing.latest[j] - timing.earliest[i] - timing.leg[i][j]
        if big_m > 0:
            waiting = time_at(builder, j) - time_at(builder, i) - timing.leg[i][j]
            unless_driven = big_m * (1 - builder.flow(i, j))
            measure_pause[builder.names(i, j)] = pause[j] >= waiting - unless_driven
    builder.add_constraints("measure_pause", measure_pause)

    def unavoidable_waiting(arc: Arc) -> float:
        if arc.tail.node >= 2 * network.requests:  # the arc leaves a vehicle's start
            return 0.0
        leg = timing.leg[arc.tail.node][arc.head.node]
        return max(0.0, arc.earliest_at_head - arc.latest_at_tail - leg)

    builder.add_constraints(
        "least_pause",
        {
            builder.names(j): pause[j] >= builder.arc_sum(graph.entering[j], unavoidable_waiting)
            for j in graph.stops
        },
    )
    arcs_by_price = grouped(graph.arcs, lambda arc: float(network.duration_cost[arc.layer]))
    builder.cost_terms += [price * builder.busy_time(arcs) for price, arcs in arcs_by_price.items()]
    _add_pause_costs(builder, pause, sorted(arcs_by_price))


def _add_pause_costs(builder: Builder, pause: dict[int, Expression], prices: list[float]) -> None:
    """Charge the pause before each stop at the price of the vehicle that makes the stop.

    `prices` are the vehicles' different prices in rising order. Every pause costs the lowest, and
    the variable `pause_surcharge[j]` is what the pause before stop j costs beyond that.
    """
    graph, network, timing = builder.graph, builder.network, builder.timing
    lowest, *higher = prices or [0.0]
    builder.cost_terms.append(lowest * sum(pause.values()))
    if not higher:
        return
    surcharge = builder.add_node_variables("pause_surcharge", dict.fromkeys(pause, (0, None)))
    first_opening = min(timing.earliest[j] for j in graph.stops)
    charge_pause = {}
    for j in graph.stops:
        for rank, price in enumerate(higher, 1):
            arcs = [arc for arc in graph.entering[j] if network.duration_cost[arc.layer] >= price]
            unless_visited = (timing.latest[j] - first_opening) * (1 - builder.arc_sum(arcs))
            extra = (price - lowest) * (pause[j] - unless_visited)
            charge_pause[*builder.names(j), rank] = surcharge[j] >= extra
    builder.add_constraints("charge_pause", charge_pause)
    builder.cost_terms.append(sum(surcharge.values()))
