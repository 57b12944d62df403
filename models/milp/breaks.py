"""The constraint families for drivers' breaks, in a graph with a layer for each vehicle.

A break begins within its window, with nobody aboard, at the place of the node before it. A driver
who serves anyone takes each break or is *off duty* for it: the break is then over before the route
starts, or the route ends before the break's window closes. Below, i and j are nodes.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from darpmip.models.milp.builder import Builder, Expression
from darpmip.models.milp.graph import Vertex
from darpmip.network.breaks import route_with_breaks
from darpmip.network.network import TIME_TOLERANCE, Tour, Tours
from darpmip.network.schedules import time_bounds


class _Break(NamedTuple):
    """A _Break is one break of one vehicle, as the model sees it."""

    vehicle: int
    number: int  # among the breaks of that vehicle, from 0
    opens: float  # the earliest time at which it may begin
    closes: float  # the latest time at which it may begin
    duration: float
    nodes: list[int]  # those that it may follow: the vehicle's start, and then the drop-offs

    @property
    def key(self) -> tuple[int, int]:
        """Return the index of this break in the Pyomo components."""
        return self.vehicle + 1, self.number + 1


def add_breaks(builder: Builder) -> None:
    """Add the variables and constraints for all breaks, if the instance has any.

    `break_time` is the beginning of a break. The binary `break_after` says which node it follows,
    and the binary `off_duty` says that it lies "before" or "after" the route.
    """
    model = builder.model
    breaks = _breaks_of(builder)
    if not breaks:
        return
    horizon = max(*builder.timing.latest, *(each.opens + each.duration for each in breaks))
    breaks = [each._replace(closes=min(each.closes, horizon)) for each in breaks]
    big_m = 2 * horizon + max(each.duration for each in breaks)

    windows = {each.key: (each.opens, each.closes) for each in breaks}
    model.break_time = pyo.Var(list(windows), bounds=windows)
    model.break_after = pyo.Var(
        [(*each.key, *builder.names(i)) for each in breaks for i in each.nodes], within=pyo.Binary
    )
    model.off_duty = pyo.Var(list(windows), ["before", "after"], within=pyo.Binary)

    break_due = {}
    for each in breaks:
        off_duty = sum(model.off_duty[*each.key, :])
        in_use = 1 - model.idle[each.vehicle + 1]
        break_due[each.key] = _is_taken(builder, each) + off_duty == in_use
    builder.add_constraints("break_due", break_due)

    _add_depot_times(builder, breaks, big_m)
    _add_off_duty_times(builder, breaks, big_m)
    _add_break_times(builder, breaks, big_m)
    _add_nobody_aboard(builder, breaks)
    _add_no_overlap(builder, breaks, big_m)


def set_breaks(builder: Builder, tours: Tours) -> bool:
    """Set the binary variables of the breaks to describe `tours`, and tell whether they fit."""
    model = builder.model
    if not hasattr(model, "off_duty"):
        return True
    for family in (model.break_after, model.off_duty, model.break_first):
        family.set_values(dict.fromkeys(family, 0))
    return all(_set_breaks_of(builder, k, tour) for k, tour in enumerate(tours) if tour)


def _set_breaks_of(builder: Builder, vehicle: int, tour: Tour) -> bool:
    """Set the binary variables of one vehicle's breaks, and tell whether they fit its tour."""
    network, model = builder.network, builder.model
    # `break_at` has an item for each position of the route: a break's number, or None at a node.
    route, break_at, _ = route_with_breaks(network, vehicle, tour)
    bounds = time_bounds(route)
    if bounds is None:
        return False
    earliest_start = bounds[0][0]
    taken = [number for number in break_at if number is not None]
    for number, (opens, closes, duration) in enumerate(network.breaks[vehicle].tolist()):
        if number in taken:
            nodes_before = break_at[: break_at.index(number)].count(None)
            node = network.path(vehicle, tour)[nodes_before - 1]
            model.break_after[vehicle + 1, number + 1, *builder.names(node)].value = 1
        elif closes < np.inf:
            side = "before" if earliest_start >= opens + duration - TIME_TOLERANCE else "after"
            model.off_duty[vehicle + 1, number + 1, side].value = 1
    for earlier, later in combinations(taken, 2):
        if earlier < later:
            model.break_first[vehicle + 1, earlier + 1, later + 1].value = 1
    return True


def depots_with_times(builder: Builder) -> set[int]:
    """Return the starts and the ends that have a time variable, because their driver has breaks."""
    names = set(getattr(builder.model, "depot_time", ()))
    return {node for node, name in enumerate(builder.graph.node_names) if name in names}


def _breaks_of(builder: Builder) -> list[_Break]:
    """Return the breaks of the vehicles that can serve anyone.

    A break whose window never closes can always wait until after the route, and is left out.
    """
    graph, network = builder.graph, builder.network
    dropoffs = [r + network.requests for r in graph.requests]
    breaks = []
    for vehicle in graph.layers:
        start = network.start(vehicle)
        for number, (opens, closes, duration) in enumerate(network.breaks[vehicle].tolist()):
            if closes < np.inf and graph.leaving[start]:
                nodes = [i for i in (start, *dropoffs) if graph.out_arcs[vehicle, Vertex(i)]]
                breaks.append(_Break(vehicle, number, opens, closes, duration, nodes))
    return breaks


def _follows(builder: Builder, driver_break: _Break, node: int) -> Expression:
    """Return the binary variable that is 1 if the break is taken after this node."""
    return builder.model.break_after[*driver_break.key, *builder.names(node)]


def _is_taken(builder: Builder, driver_break: _Break) -> Expression:
    """Return the expression that is 1 if the break is taken within the route."""
    return sum(_follows(builder, driver_break, node) for node in driver_break.nodes)


def time_at(builder: Builder, node: int) -> Expression:
    """Return the time variable of a stop, or of a vehicle's start or end."""
    if node < 2 * builder.network.requests:
        return builder.time(node)
    return builder.model.depot_time[builder.graph.node_names[node]]


def _add_depot_times(builder: Builder, breaks: list[_Break], big_m: float) -> None:
    """Add the times at which the routes start and end, and limit the durations between them.

    Without breaks these times follow from the first and last stop, and need no variables.
    """
    network, timing = builder.network, builder.timing
    ends = {
        each.vehicle: (network.start(each.vehicle), network.end(each.vehicle)) for each in breaks
    }
    depots = {node for pair in ends.values() for node in pair}
    time = builder.add_node_variables(
        "depot_time", {i: (timing.earliest[i], timing.latest[i]) for i in depots}
    )

    depot_travel = {}
    for i, j in builder.graph.between:
        if i in depots or j in depots:
            arrival = time_at(builder, i) + timing.leg[i][j]
            unless_driven = big_m * (1 - builder.flow(i, j))
            depot_travel[builder.names(i, j)] = time_at(builder, j) >= arrival - unless_driven
    builder.add_constraints("depot_travel", depot_travel)
    builder.add_constraints(
        "duration_with_breaks",
        {
            vehicle + 1: time[end] - time[start] <= float(network.max_duration[vehicle])
            for vehicle, (start, end) in ends.items()
            if network.max_duration[vehicle] < np.inf
        },
    )


def _add_off_duty_times(builder: Builder, breaks: list[_Break], big_m: float) -> None:
    """Let a driver be off duty for a break only if the route starts late or ends early enough."""
    network = builder.network
    constraints = {}
    for each in breaks:
        starts = time_at(builder, network.start(each.vehicle))
        ends = time_at(builder, network.end(each.vehicle))
        before, after = builder.model.off_duty[*each.key, :]
        constraints[*each.key, "before"] = starts >= (each.opens + each.duration) * before
        constraints[*each.key, "after"] = ends <= each.closes + big_m * (1 - after)
    builder.add_constraints("spared_break", constraints)


def _add_break_times(builder: Builder, breaks: list[_Break], big_m: float) -> None:
    """Fit each break between the service at a node of the route and the drive to the next."""
    on_route, begins, ends = {}, {}, {}
    for each in breaks:
        break_time = builder.model.break_time[each.key]
        for i in each.nodes:
            index = (*each.key, *builder.names(i))
            here = _follows(builder, each, i)
            service = float(builder.network.service[i])
            on_route[index] = here <= builder.visits(each.vehicle, i)
            begins[index] = break_time >= time_at(builder, i) + service - big_m * (1 - here)
            for arc in builder.graph.out_arcs[each.vehicle, Vertex(i)]:
                j = arc.head.node
                arrival = break_time + each.duration + builder.timing.leg[i][j] - service
                unless_both = big_m * (2 - here - builder.drive[arc])
                ends[*index, *builder.names(j)] = time_at(builder, j) >= arrival - unless_both
    builder.add_constraints("break_on_route", on_route)
    builder.add_constraints("break_begins", begins)
    builder.add_constraints("break_ends", ends)


def _add_nobody_aboard(builder: Builder, breaks: list[_Break]) -> None:
    """Count the requests aboard after each stop, and allow a break only where there are none."""
    graph, n = builder.graph, builder.network.requests
    riders = builder.add_node_variables("riders", {i: (1 if i < n else 0, n) for i in graph.stops})
    count_riders = {}
    for i, j in graph.stop_pairs:
        change = 1 if j < n else -1
        unless_driven = n * (1 - builder.flow(i, j))
        count_riders[builder.names(i, j)] = riders[j] >= riders[i] + change - unless_driven
    builder.add_constraints("count_riders", count_riders)
    builder.add_constraints(
        "break_alone",
        {
            (*each.key, *builder.names(i)): riders[i] <= n * (1 - _follows(builder, each, i))
            for each in breaks
            for i in each.nodes[1:]
        },
    )


def _add_no_overlap(builder: Builder, breaks: list[_Break], big_m: float) -> None:
    """Of two breaks that one driver takes, make one end before the other begins.

    The binary `break_first` is 1 if the break with the lower number is the earlier one.
    """
    model = builder.model
    pairs = [(one, other) for one, other in combinations(breaks, 2) if one.vehicle == other.vehicle]
    model.break_first = pyo.Var(
        [(*one.key, other.number + 1) for one, other in pairs], within=pyo.Binary
    )
    breaks_apart = {}
    for one, other in pairs:
        one_is_first = model.break_first[*one.key, other.number + 1]
        not_taken = 2 - _is_taken(builder, one) - _is_taken(builder, other)
        orders = ((one, other, 1 - one_is_first), (other, one, one_is_first))
        for earlier, later, in_other_order in orders:
            earlier_ends = model.break_time[earlier.key] + earlier.duration
            unless_in_this_order = big_m * (in_other_order + not_taken)
            breaks_apart[*earlier.key, later.number + 1] = (
                model.break_time[later.key] >= earlier_ends - unless_in_this_order
            )
    builder.add_constraints("breaks_apart", breaks_apart)
