"""Constraint families for when things happen. Every formulation has them.

A stop has one time, whichever vehicle serves it. Each big-M is the smallest that the tightened
windows allow, and a constraint that the windows already imply is left out.
"""

import math

from darpmip.models.milp.builder import Builder
from darpmip.models.milp.graph import Arc, grouped


def add_times(b: Builder) -> None:
    """Windows, narrowed further by the arcs in use, and travel between consecutive stops."""
    graph, leg, earliest, latest = b.graph, b.timing.leg, b.timing.earliest, b.timing.latest
    time = b.stop_variables(
        "time", {i: (min(earliest[i], latest[i]), latest[i]) for i in graph.stops}
    )

    def delay(arc: Arc) -> float:
        return min(arc.arrives, latest[arc.head.node]) - earliest[arc.head.node]

    def advance(arc: Arc) -> float:
        return latest[arc.tail.node] - max(arc.leaves, earliest[arc.tail.node])

    b.constrain(
        "not_before",
        {b.label(i): time[i] - b.total(graph.entering[i], delay) >= earliest[i] for i in time},
    )
    b.constrain(
        "not_after",
        {b.label(i): time[i] + b.total(graph.leaving[i], advance) <= latest[i] for i in time},
    )
    b.constrain(
        "travel",
        {
            b.label(i, j): time[j] >= time[i] + leg[i][j] - big_m * (1 - b.flow(i, j))
            for i, j in graph.inner
            if (big_m := latest[i] + leg[i][j] - earliest[j]) > 0
        },
    )


def add_ride_limits(b: Builder) -> None:
    """A drop-off follows its pickup, and not too long after."""
    timing, n = b.timing, b.network.requests
    spans = {r: b.time(r + n) - b.time(r) for r in b.graph.requests}
    b.constrain("precedence", {r + 1: span >= timing.gap[r][r + n] for r, span in spans.items()})
    b.constrain(
        "ride_limit",
        {
            r + 1: span <= timing.max_span[r]
            for r, span in spans.items()
            if timing.max_span[r] < math.inf
        },
    )


def add_durations(b: Builder) -> None:
    """Each stop knows its route's deadline: the departure plus the maximum duration."""
    graph, network, timing = b.graph, b.network, b.timing
    firsts = [
        (k, j) for k in graph.layers for j in graph.stops if (network.start(k), j) in graph.between
    ]
    lasts = [
        (k, i) for k in graph.layers for i in graph.stops if (i, network.end(k)) in graph.between
    ]
    allowed = {
        (k, j): float(network.max_duration[k]) - timing.leg[network.start(k)][j] for k, j in firsts
    }
    back = {(k, i): timing.leg[i][network.end(k)] for k, i in lasts}
    soonest = min((timing.earliest[j] + time for (_, j), time in allowed.items()), default=math.inf)
    last_return = max((timing.latest[i] + time for (_, i), time in back.items()), default=0.0)
    if soonest >= last_return:
        return

    deadline = b.stop_variables("deadline", dict.fromkeys(graph.stops, (soonest, last_return)))
    b.constrain(
        "set_deadline",
        {
            (k + 1, *b.label(j)): deadline[j]
            <= b.time(j) + time + big_m * (1 - b.flow(network.start(k), j))
            for (k, j), time in allowed.items()
            if (big_m := last_return - timing.earliest[j] - time) > 0
        },
    )
    b.constrain(
        "pass_deadline",
        {
            b.label(i, j): deadline[j] <= deadline[i] + (last_return - soonest) * (1 - b.flow(i, j))
            for i, j in graph.inner
        },
    )
    b.constrain(
        "meet_deadline",
        {
            (k + 1, *b.label(i)): b.time(i) + time
            <= deadline[i] + big_m * (1 - b.flow(i, network.end(k)))
            for (k, i), time in back.items()
            if (big_m := timing.latest[i] + time - soonest) > 0
        },
    )


def add_workloads(b: Builder) -> None:
    """Valid inequalities: the legs that a layer drives fit into its vehicles' days.

    They matter where windows are wide, since the big-Ms then say little about time.
    """
    network, timing = b.network, b.timing
    arcs, workloads = grouped(b.graph.arcs, lambda arc: arc.layer), {}
    for k, vehicles in b.graph.layers.items():
        shift = timing.latest[network.end(k)] - timing.earliest[network.start(k)]
        day = min(shift, float(network.max_duration[k]))
        legs = b.total(arcs[k], lambda arc: timing.leg[arc.tail.node][arc.head.node])
        if arcs[k] and day > 0:
            workloads[k + 1] = legs <= day * (len(vehicles) - b.model.idle[k + 1])
    b.constrain("workload", workloads)


def add_lateness(b: Builder) -> None:
    """A driver's lateness is charged to the last stop of the route."""
    graph, network, timing = b.graph, b.network, b.timing
    due = {
        (k, i): float(network.arrive_by[k]) - timing.leg[i][network.end(k)]
        for k in graph.layers
        for i in graph.stops
        if (i, network.end(k)) in graph.between
    }
    due = {(k, i): time for (k, i), time in due.items() if time < timing.latest[i]}
    if not due:
        return
    late = b.stop_variables("late", {i: (0, None) for _, i in due})
    b.constrain(
        "lateness",
        {
            (k + 1, *b.label(i)): late[i]
            >= b.time(i) - time - (timing.latest[i] - time) * (1 - b.flow(i, network.end(k)))
            for (k, i), time in due.items()
        },
    )
    b.cost += [network.lateness_cost * variable for variable in late.values()]
