"""Constraint families for what time costs: rides, waiting aboard and the length of a route."""

from collections.abc import Callable, Mapping

from darpmip.models.milp.builder import Builder, Expression
from darpmip.models.milp.graph import Arc


def add_ride_costs(b: Builder) -> dict[int, Expression]:
    """The time from pickup to drop-off of the served riders whose time costs money."""
    network, timing, n = b.network, b.timing, b.network.requests
    priced = [r for r in b.graph.requests if network.ride_cost[r] or network.wait_cost[r]]
    span = b.stop_variables("span", dict.fromkeys(priced, (0, None)))

    def least(r: int) -> float:
        """The span to which the times of an unserved request can shrink."""
        return max(timing.gap[r][r + n], timing.earliest[r + n] - timing.latest[r])

    b.constrain(
        "measure_span",
        {
            r + 1: span[r] >= b.time(r + n) - b.time(r) - least(r) * (1 - b.served(r))
            for r in priced
        },
    )
    direct = (network.service[:n] + network.direct_time).tolist()
    for r in priced:
        b.cost.append(float(network.ride_cost[r]) * (span[r] - direct[r] * b.served(r)))
    return span


def add_waiting_costs(
    b: Builder, span: Mapping[int, Expression], legs_aboard: Callable[[int], Expression]
) -> None:
    """A rider waits for whatever part of the ride is neither driving nor serving."""
    priced = [r for r in span if b.network.wait_cost[r]]
    if not priced:
        return
    waiting = b.stop_variables("waiting", dict.fromkeys(priced, (0, None)))
    b.constrain("measure_waiting", {r + 1: waiting[r] >= span[r] - legs_aboard(r) for r in priced})
    b.cost += [float(b.network.wait_cost[r]) * waiting[r] for r in priced]


def add_busy_times(b: Builder) -> Callable[[int], Expression]:
    """A clock that stands while the vehicle waits. Returns what it shows for a request's ride.

    Waiting costs money, so the clock runs as fast as these constraints let it.
    """
    stops, leg, n = b.graph.stops, b.timing.leg, b.network.requests
    if b.network.wait_cost.any() and stops:
        day = max(b.timing.latest[i] for i in stops) - min(b.timing.earliest[i] for i in stops)
        busy = b.stop_variables("busy", dict.fromkeys(stops, (0, max(day, 0.0))))
        b.constrain(
            "count_busy",
            {
                b.label(i, j): busy[j] <= busy[i] + leg[i][j] + day * (1 - b.flow(i, j))
                for i, j in b.graph.inner
            },
        )
    return lambda request: busy[request + n] - busy[request]


def add_duration_costs(b: Builder) -> None:
    """A route lasts as long as its legs and its pauses. It has none before its first stop."""
    graph, timing, price = b.graph, b.timing, b.network.duration_cost
    if not price:
        return
    leg, stops = timing.leg, 2 * b.network.requests
    pause = b.stop_variables("pause", dict.fromkeys(graph.stops, (0, None)))

    def forced(arc: Arc) -> float:
        tail = arc.tail.node
        return max(0.0, arc.arrives - arc.leaves - leg[tail][arc.head.node]) * (tail < stops)

    b.constrain(
        "measure_pause",
        {
            b.label(i, j): pause[j]
            >= b.time(j) - b.time(i) - leg[i][j] - big_m * (1 - b.flow(i, j))
            for i, j in graph.inner
            if (big_m := timing.latest[j] - timing.earliest[i] - leg[i][j]) > 0
        },
    )
    b.constrain(
        "least_pause", {b.label(j): pause[j] >= b.total(graph.entering[j], forced) for j in pause}
    )
    legs = b.total(graph.arcs, lambda arc: leg[arc.tail.node][arc.head.node])
    b.cost.append(price * (legs + sum(pause.values())))
