"""The constraint families, shared by the MILPs, for windows, ride limits and route durations.

A stop has one time variable, whichever vehicle serves it. Each big-M is the smallest that the
tightened windows allow, and a constraint that the windows already imply is left out. Below, i and j
are stops, r is a request with the stops r and r + n, and k is a layer of the graph: a vehicle in
the three-index formulation, and a vehicle type in the event formulation.
"""

import math

from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import Arc, Graph, grouped


def add_times(builder: Builder) -> None:
    """Add the start of service at each stop, its window, and the travel between stops."""
    graph, timing = builder.graph, builder.timing
    earliest, latest = timing.earliest, timing.latest
    time = builder.add_node_variables(
        "time", {i: (min(earliest[i], latest[i]), latest[i]) for i in graph.stops}
    )

    def opens_later_by(arc: Arc) -> float:
        """Return how much an arc narrows the window of its head."""
        return min(arc.earliest_at_head, latest[arc.head.node]) - earliest[arc.head.node]

    def closes_earlier_by(arc: Arc) -> float:
        """Return how much an arc narrows the window of its tail."""
        return latest[arc.tail.node] - max(arc.latest_at_tail, earliest[arc.tail.node])

    not_before, not_after = {}, {}
    for i in graph.stops:
        later = builder.arc_sum(graph.entering[i], opens_later_by)
        earlier = builder.arc_sum(graph.leaving[i], closes_earlier_by)
        not_before[builder.names(i)] = time[i] - later >= earliest[i]
        not_after[builder.names(i)] = time[i] + earlier <= latest[i]
    builder.add_constraints("not_before", not_before)
    builder.add_constraints("not_after", not_after)

    travel = {}
    for i, j in graph.stop_pairs:
        leg = timing.leg[i][j]
        big_m = latest[i] + leg - earliest[j]
        if big_m > 0:
            unless_driven = big_m * (1 - builder.flow(i, j))
            travel[builder.names(i, j)] = time[j] >= time[i] + leg - unless_driven
    builder.add_constraints("travel", travel)


def add_ride_limits(builder: Builder) -> None:
    """Make each drop-off follow its pickup, within the ride limit."""
    timing, n = builder.timing, builder.network.requests
    precedence, ride_limit = {}, {}
    for r in builder.graph.requests:
        span = builder.time(r + n) - builder.time(r)
        precedence[r + 1] = span >= timing.shortest[r][r + n]
        if timing.max_span[r] < math.inf:
            ride_limit[r + 1] = span <= timing.max_span[r]
    builder.add_constraints("precedence", precedence)
    builder.add_constraints("ride_limit", ride_limit)


def add_duration_limits(builder: Builder) -> None:
    """Limit the duration of each route, without needing a variable for each vehicle.

    The deadline of a route is its departure plus the maximum duration. The first stop sets it, each
    stop passes it to the next, and the last stop must leave time to meet it.
    """
    graph, network, timing = builder.graph, builder.network, builder.timing
    # The time that a route has left on reaching its first stop, and needs after its last stop
    time_left = {
        (k, j): float(network.max_duration[k]) - timing.leg[network.start(k)][j]
        for k, j in _first_stops(graph)
    }
    last_leg = {(k, i): timing.leg[i][network.end(k)] for k, i in _last_stops(graph)}
    earliest_deadline = min(
        (timing.earliest[j] + left for (_, j), left in time_left.items()), default=math.inf
    )
    latest_return = max((timing.latest[i] + leg for (_, i), leg in last_leg.items()), default=0.0)
    if earliest_deadline >= latest_return:
        return
    deadline = builder.add_node_variables(
        "deadline", dict.fromkeys(graph.stops, (earliest_deadline, latest_return))
    )

    set_deadline = {}
    for (k, j), left in time_left.items():
        big_m = latest_return - timing.earliest[j] - left
        if big_m > 0:
            unless_first = big_m * (1 - builder.flow(network.start(k), j))
            set_deadline[k + 1, *builder.names(j)] = (
                deadline[j] <= builder.time(j) + left + unless_first
            )
    builder.add_constraints("set_deadline", set_deadline)

    pass_deadline = {}
    for i, j in graph.stop_pairs:
        unless_driven = (latest_return - earliest_deadline) * (1 - builder.flow(i, j))
        pass_deadline[builder.names(i, j)] = deadline[j] <= deadline[i] + unless_driven
    builder.add_constraints("pass_deadline", pass_deadline)

    meet_deadline = {}
    for (k, i), leg in last_leg.items():
        big_m = timing.latest[i] + leg - earliest_deadline
        if big_m > 0:
            unless_last = big_m * (1 - builder.flow(i, network.end(k)))
            meet_deadline[k + 1, *builder.names(i)] = (
                builder.time(i) + leg <= deadline[i] + unless_last
            )
    builder.add_constraints("meet_deadline", meet_deadline)


def add_workloads(builder: Builder) -> None:
    """Add the valid inequality that the legs of a layer fit into its vehicles' working time.

    It matters where windows are wide, since the big-M constraints then say little about time.
    """
    network, timing = builder.network, builder.timing
    arcs_of = grouped(builder.graph.arcs, lambda arc: arc.layer)
    workload = {}
    for k, vehicles in builder.graph.layers.items():
        shift = timing.latest[network.end(k)] - timing.earliest[network.start(k)]
        working_time = min(shift, float(network.max_duration[k]))
        if arcs_of[k] and working_time > 0:
            in_use = len(vehicles) - builder.model.idle[k + 1]
            workload[k + 1] = builder.busy_time(arcs_of[k]) <= working_time * in_use
    builder.add_constraints("workload", workload)


def add_lateness(builder: Builder) -> None:
    """Add the cost of a driver's arrival after `arrive_by`, measured at the route's last stop."""
    network, timing = builder.network, builder.timing
    # The latest start of service at a last stop from which the driver still arrives on time
    on_time_until = {}
    for k, i in _last_stops(builder.graph):
        time = float(network.arrive_by[k]) - timing.leg[i][network.end(k)]
        if time < timing.latest[i]:
            on_time_until[k, i] = time
    if not on_time_until:
        return
    late = builder.add_node_variables("late", {i: (0, None) for _, i in on_time_until})
    lateness = {}
    for (k, i), time in on_time_until.items():
        unless_last = (timing.latest[i] - time) * (1 - builder.flow(i, network.end(k)))
        lateness[k + 1, *builder.names(i)] = late[i] >= builder.time(i) - time - unless_last
    builder.add_constraints("lateness", lateness)
    builder.cost_terms += [network.lateness_cost * variable for variable in late.values()]


def _first_stops(graph: Graph) -> list[tuple[int, int]]:
    """Return each layer paired with each stop that can be the first of a route in it."""
    start = graph.network.start
    return [(k, j) for k in graph.layers for j in graph.stops if (start(k), j) in graph.between]


def _last_stops(graph: Graph) -> list[tuple[int, int]]:
    """Return each layer paired with each stop that can be the last of a route in it."""
    end = graph.network.end
    return [(k, i) for k in graph.layers for i in graph.stops if (i, end(k)) in graph.between]
