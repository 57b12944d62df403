"""Constraint families for the drivers' breaks. They need a layer for each vehicle."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo

from darpmip.models.milp.builder import Builder, Expression
from darpmip.models.milp.graph import Vertex
from darpmip.network.breaks import route_with_breaks, time_bounds
from darpmip.network.network import TIME_TOLERANCE, Tours

Key = tuple[int, int]  # a vehicle and one of its breaks, numbered from 1


def add_breaks(b: Builder) -> None:
    """A driver who serves anyone takes each break, or starts after it, or ends before it closes."""
    network, model = b.network, b.model
    due = {
        (k + 1, index + 1): rest
        for k in b.graph.layers
        for index, rest in enumerate(network.breaks[k].tolist())
        if rest[1] < np.inf and b.graph.leaving[network.start(k)]
    }
    if not due:
        return
    day = max(*b.timing.latest, *(opens + takes for opens, _, takes in due.values()))
    due = {key: (opens, min(closes, day), takes) for key, (opens, closes, takes) in due.items()}
    big_m = 2 * day + max(takes for *_, takes in due.values())
    spots = {key: _spots(b, key[0] - 1) for key in due}
    model.break_time = pyo.Var(list(due), bounds={key: rest[:2] for key, rest in due.items()})
    model.break_after = pyo.Var(
        [(*key, *b.label(i)) for key in due for i in spots[key]], within=pyo.Binary
    )
    model.off_duty = pyo.Var(list(due), ["before", "after"], within=pyo.Binary)
    taken = {key: sum(model.break_after[*key, *b.label(i)] for i in spots[key]) for key in due}
    b.constrain(
        "break_due",
        {key: taken[key] + sum(model.off_duty[*key, :]) == 1 - model.idle[key[0]] for key in due},
    )
    _add_ends(b, due, big_m)
    _add_break_times(b, due, spots, big_m)
    _add_empty_vehicles(b, spots)
    _add_one_at_a_time(b, due, taken, big_m)


def set_breaks(b: Builder, tours: Tours) -> bool:
    """Set the binary variables, if any, to describe `tours`. False if the breaks do not fit."""
    network, model = b.network, b.model
    if not hasattr(model, "off_duty"):
        return True
    for family in (model.break_after, model.off_duty, model.break_first):
        family.set_values(dict.fromkeys(family, 0))
    for k, tour in ((k, tour) for k, tour in enumerate(tours) if tour):
        route, taken = route_with_breaks(network, k, tour)
        if (bounds := time_bounds(route)) is None:
            return False
        order = [index for index in taken if index is not None]
        for index, (opens, closes, takes) in enumerate(network.breaks[k].tolist()):
            if index in order:
                node = network.path(k, tour)[taken[: taken.index(index)].count(None) - 1]
                model.break_after[k + 1, index + 1, *b.label(node)].value = 1
            elif closes < np.inf:
                side = "before" if bounds[0][0] >= opens + takes - TIME_TOLERANCE else "after"
                model.off_duty[k + 1, index + 1, side].value = 1
        for one, other in combinations(order, 2):
            if one < other:
                model.break_first[k + 1, one + 1, other + 1].value = 1
    return True


def _spots(b: Builder, k: int) -> list[int]:
    """The nodes after which the vehicle may be empty."""
    dropoffs = (r + b.network.requests for r in b.graph.requests)
    return [i for i in (b.network.start(k), *dropoffs) if b.graph.onward[k, Vertex(i)]]


def _time(b: Builder, node: int) -> Expression:
    depot = node >= 2 * b.network.requests
    return b.model.depot_time[b.graph.names[node]] if depot else b.time(node)


def _add_ends(b: Builder, due: dict[Key, tuple[float, float, float]], big_m: float) -> None:
    """When a route starts and ends, which a break can set apart from its first and last stop."""
    network, timing, model = b.network, b.timing, b.model
    ends = {k: (network.start(k - 1), network.end(k - 1)) for k, _ in due}
    depots = {node for pair in ends.values() for node in pair}
    time = b.stop_variables(
        "depot_time", {i: (timing.earliest[i], timing.latest[i]) for i in depots}
    )
    b.constrain(
        "depot_travel",
        {
            b.label(i, j): _time(b, j)
            >= _time(b, i) + timing.leg[i][j] - big_m * (1 - b.flow(i, j))
            for i, j in b.graph.between
            if i in depots or j in depots
        },
    )
    b.constrain(
        "duration_with_breaks",
        {
            k: time[end] - time[start] <= float(network.max_duration[k - 1])
            for k, (start, end) in ends.items()
            if network.max_duration[k - 1] < np.inf
        },
    )
    off_duty = {}
    for (k, index), (opens, closes, takes) in due.items():
        (start, end), (before, after) = ends[k], model.off_duty[k, index, :]
        off_duty[k, index, "before"] = time[start] >= (opens + takes) * before
        off_duty[k, index, "after"] = time[end] <= closes + big_m * (1 - after)
    b.constrain("spared_break", off_duty)


def _add_break_times(
    b: Builder,
    due: dict[Key, tuple[float, float, float]],
    spots: dict[Key, list[int]],
    big_m: float,
) -> None:
    placed, begun, ended = {}, {}, {}
    for key, (*_, takes) in due.items():
        begins = b.model.break_time[key]
        for i in spots[key]:
            here, arcs = (
                b.model.break_after[*key, *b.label(i)],
                b.graph.onward[key[0] - 1, Vertex(i)],
            )
            service = float(b.network.service[i])
            placed[*key, *b.label(i)] = here <= b.total(arcs)
            begun[*key, *b.label(i)] = begins >= _time(b, i) + service - big_m * (1 - here)
            for arc in arcs:
                j = arc.head.node
                arrival = begins + takes + b.timing.leg[i][j] - service
                ended[*key, *b.label(i, j)] = _time(b, j) >= arrival - big_m * (
                    2 - here - b.drive[arc]
                )
    b.constrain("break_on_route", placed)
    b.constrain("break_begins", begun)
    b.constrain("break_ends", ended)


def _add_empty_vehicles(b: Builder, spots: dict[Key, list[int]]) -> None:
    n = b.network.requests
    riders = b.stop_variables("riders", {i: (int(i < n), n) for i in b.graph.stops})
    b.constrain(
        "count_riders",
        {
            b.label(i, j): riders[j] >= riders[i] + (1 if j < n else -1) - n * (1 - b.flow(i, j))
            for i, j in b.graph.inner
        },
    )
    b.constrain(
        "break_alone",
        {
            (*key, *b.label(i)): riders[i] <= n * (1 - b.model.break_after[*key, *b.label(i)])
            for key in spots
            for i in spots[key][1:]
        },
    )


def _add_one_at_a_time(
    b: Builder,
    due: dict[Key, tuple[float, float, float]],
    taken: dict[Key, Expression],
    big_m: float,
) -> None:
    pairs = [(one, other) for one, other in combinations(due, 2) if one[0] == other[0]]
    b.model.break_first = pyo.Var([(*one, other[1]) for one, other in pairs], within=pyo.Binary)
    time, apart = b.model.break_time, {}
    for one, other in pairs:
        first, spared = b.model.break_first[*one, other[1]], 2 - taken[one] - taken[other]
        for early, late, unless in ((one, other, 1 - first), (other, one, first)):
            apart[*early, late[1]] = time[late] >= time[early] + due[early][2] - big_m * (
                unless + spared
            )
    b.constrain("breaks_apart", apart)
