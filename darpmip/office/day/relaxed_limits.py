"""Relaxes the limits of the remaining problem as little as possible, when they cannot all be kept.

The search knows only hard limits, so each function here returns a network with wider windows.
Riders who are aboard are delivered however late. For the committed requests, whose riders count on
the old plan, the promises are relaxed first, and then the windows and shifts, each in small steps.
A request that still does not fit is left unserved.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from darpmip.network.breaks import route_with_breaks, time_bounds
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.office.day.feasible_tours import complete_tours, load_tours
from darpmip.office.day.remaining_problem import RemainingProblem
from darpmip.office.day.stable_schedule import positions_without_breaks
from darpmip.problem.errors import InputError

# The minutes by which promises, and after them windows and shifts, are relaxed in turn.
PROMISE_RELAXATIONS = (1, 2, 5, 10, 15, 20, 30, 45, 60, math.inf)
WINDOW_RELAXATIONS = (1, 2, 3, 5, 7, 10, 15, 20, 30)
MAX_REORDERED_RIDERS = 6  # With more riders aboard, only their old order of drop-offs is tried.
OPENS, CLOSES, DURATION = range(3)  # the columns of a vehicle's table in `Network.breaks`


class _Delivery(NamedTuple):
    """A _Delivery is a tour that only drops off the riders aboard, with the limits it needs."""

    tour: Tour
    lateness: float  # summed over stops and breaks; infinite if a road is missing
    stop_deadlines: Floats  # for each stop, the depots included
    break_deadlines: Floats  # for each break, the latest time at which it may begin


def relax_for_riders_aboard(problem: RemainingProblem, network: Network) -> tuple[Network, Tours]:
    """Return a network in which all riders aboard can be delivered, and tours that deliver them.

    The tours keep as much of the old tours as is still feasible.
    """
    _, tours = load_tours(network, problem.old_tours)
    infeasible_vehicles = _vehicles_missing_riders(problem, tours)
    if not infeasible_vehicles:
        return network, tours

    network = replace(network, latest=network.latest.copy(), breaks=network.breaks.copy())
    network = replace(network, break_within=network.break_within.copy())
    delivery_tours = {}
    for vehicle in infeasible_vehicles:
        delivery = _least_late_delivery(problem, network, vehicle)
        network.latest[network.path(vehicle, delivery.tour)] = delivery.stop_deadlines
        network.breaks[vehicle, :, CLOSES] = delivery.break_deadlines
        if time_bounds(route_with_breaks(network, vehicle, delivery.tour).route) is None:
            network.break_within[vehicle] = math.inf
        delivery_tours[vehicle] = delivery.tour
        if network.rule_cost(vehicle, delivery.tour) == math.inf:
            network = _delivering_against_route_rules(problem, network, vehicle, delivery.tour)
    _, tours = load_tours(network, problem.old_tours)
    repaired = list(tours)
    for vehicle in _vehicles_missing_riders(problem, tours):
        repaired[vehicle] = delivery_tours[vehicle]
    return network, tuple(repaired)


def _delivering_against_route_rules(
    problem: RemainingProblem, network: Network, vehicle: int, tour: Tour
) -> Network:
    """Return the network in which a vehicle is free of the route rules, but picks nobody up."""
    may_serve = network.may_serve.copy()
    may_serve[vehicle, : problem.open_count] = False
    rules = network.route_rules and network.route_rules.waived_at(network.path(vehicle, tour))
    return replace(network, may_serve=may_serve, route_rules=rules)


def _vehicles_missing_riders(problem: RemainingProblem, tours: Tours) -> list[int]:
    """Return the vehicles whose tour lacks one of their pinned requests."""
    return [
        vehicle
        for vehicle, tour in enumerate(tours)
        if not problem.pinned_requests(vehicle) <= set(tour)
    ]


def _least_late_delivery(problem: RemainingProblem, network: Network, vehicle: int) -> _Delivery:
    """Try each order of dropping off the vehicle's riders, and return the least late one."""
    pinned_stops = problem.pinned_stops[vehicle]
    aboard = problem.pinned_requests(vehicle)
    planned_stops = problem.old_tours[vehicle][len(pinned_stops) :]
    dropoffs = [stop for stop in planned_stops if stop - network.requests in aboard]
    may_reorder = len(dropoffs) <= MAX_REORDERED_RIDERS
    orders = itertools.permutations(dropoffs) if may_reorder else [dropoffs]
    tours = [(*pinned_stops, *order) for order in orders]
    deliveries = [
        _schedule_delivery(problem, network, vehicle, tour)
        for tour in tours
        if _keeps_stop_limits(network, tour)
    ]
    possible = [delivery for delivery in deliveries if delivery.lateness < math.inf]
    allowed = [each for each in possible if network.rule_cost(vehicle, each.tour) < math.inf]
    best = min(allowed or deliveries, key=lambda delivery: delivery.lateness)
    if best.lateness == math.inf:
        name = problem.vehicle_states[vehicle].vehicle.id
        raise InputError(
            f"vehicle {name}: there is no way from where it is to its drop-offs and end"
        )
    return best


def _keeps_stop_limits(network: Network, tour: Tour) -> bool:
    """Tell whether no rider sits through more stops than `max_stops_between` allows."""
    return all(
        dropoff - pickup - 1 <= network.max_stops[request]
        for request, pickup, dropoff in network.rides(tour)
    )


def _schedule_delivery(
    problem: RemainingProblem, network: Network, vehicle: int, tour: Tour
) -> _Delivery:
    """Schedule a tour as early as possible, with any breaks that are due after its last stop."""
    path = network.path(vehicle, tour)
    times = network.earliest[path]
    for position, (tail, head) in enumerate(itertools.pairwise(path)):
        arrival = network.arrival(tail, head, times[position] + network.service[tail])
        times[position + 1] = max(times[position + 1], arrival)

    breaks = network.breaks[vehicle]
    break_deadlines = breaks[:, CLOSES].copy()
    free_from = times[-2] + network.service[path[-2]]
    for index in np.argsort(break_deadlines):
        if times[-1] > break_deadlines[index]:  # A break is not due if the route ends before it.
            break_start = max(free_from, breaks[index, OPENS])
            break_deadlines[index] = max(break_deadlines[index], break_start)
            free_from = break_start + breaks[index, DURATION]
            times[-1] = max(times[-1], network.arrival(path[-2], path[-1], free_from))

    lateness = (times - network.latest[path]).clip(0).sum()
    new_and_old = zip(break_deadlines, breaks[:, CLOSES], strict=True)
    lateness += sum(new - old for new, old in new_and_old if new > old)
    return _Delivery(
        tour=tour,
        lateness=lateness if _has_all_roads(problem, vehicle, tour) else math.inf,
        stop_deadlines=np.maximum(times, network.latest[path]),
        break_deadlines=break_deadlines,
    )


def _has_all_roads(problem: RemainingProblem, vehicle: int, tour: Tour) -> bool:
    """Tell whether the instance gives a travel time for each leg of a delivery tour."""
    instance = problem.base_network.instance
    n = problem.base_network.requests
    remaining_vehicle = instance.vehicles[vehicle]
    places = [remaining_vehicle.start]
    places += [instance.requests[stop - n].dropoff.at for stop in tour if stop >= n]
    if remaining_vehicle.returns:
        places.append(remaining_vehicle.end)
    return all(instance.travel.between(*leg)[1] < math.inf for leg in itertools.pairwise(places))


def relax_for_locked_routes(
    problem: RemainingProblem, network: Network, tours: Tours
) -> tuple[Network, Tours]:
    """Return the network and the tours with each locked route whole, where relaxing allows that."""
    for vehicle in problem.closed_vehicles:
        whole = (*tours[:vehicle], problem.old_tours[vehicle], *tours[vehicle + 1 :])
        if whole == tours:
            continue
        for relaxed in widening_networks(problem, network):
            if load_tours(relaxed, whole)[1] == whole:
                network, tours = drop_unused_relaxations(problem, relaxed, whole), whole
                break
    return network, tours


def widening_networks(problem: RemainingProblem, network: Network) -> Iterator[Network]:
    """Yield the network as it is, and then with each step of the relaxation."""
    yield network
    for windows in _widening_windows(problem):
        yield _with_windows_at_least(network, *windows)


def _with_windows_at_least(network: Network, earliest: Floats, latest: Floats) -> Network:
    return replace(
        network,
        earliest=np.minimum(earliest, network.earliest),
        latest=np.maximum(latest, network.latest),
    )


def without_new_requests(problem: RemainingProblem, network: Network) -> Network:
    """Return the network with an empty pickup window for each open, uncommitted request."""
    latest = network.latest.copy()
    latest[np.flatnonzero(~problem.is_committed[: problem.open_count])] = -1.0
    return replace(network, latest=latest)


def relax_for_commitments(
    problem: RemainingProblem, network: Network, tours: Tours
) -> tuple[Network, Tours]:
    """Relax the limits step by step, and insert the committed requests that then fit.

    Return the network with the relaxations that were needed, and the longer tours.
    """
    relaxed = network
    for earliest, latest in _widening_windows(problem):
        if not problem.unserved_commitments(tours):
            break
        trial_network = _with_windows_at_least(relaxed, earliest, latest)
        longer_tours = complete_tours(without_new_requests(problem, trial_network), tours)
        if longer_tours != tours:
            tours = longer_tours
            relaxed = drop_unused_relaxations(problem, trial_network, tours)
    return relaxed, tours


def _widening_windows(problem: RemainingProblem) -> Iterator[tuple[Floats, Floats]]:
    """Yield the earliest and the latest times of all nodes, for each step of the relaxation."""
    promised = problem.network
    unpromised = problem.network_without_promises
    if problem.situation.promise is not None:
        for minutes in PROMISE_RELAXATIONS:
            earliest = np.maximum(unpromised.earliest, promised.earliest - minutes)
            latest = np.minimum(unpromised.latest, promised.latest + minutes)
            yield earliest, latest
    may_be_late = np.isfinite(problem.old_times)
    may_be_late[: 2 * unpromised.requests] |= np.tile(problem.is_committed, 2)
    may_be_late[unpromised.end(0) :] = True  # The last nodes are the ends of the vehicles.
    for minutes in WINDOW_RELAXATIONS:
        yield unpromised.earliest, unpromised.latest + minutes * may_be_late


def drop_unused_relaxations(problem: RemainingProblem, relaxed: Network, tours: Tours) -> Network:
    """Return `relaxed` with its windows narrowed back as far as `tours` stay feasible."""
    promised = problem.network
    unpromised = problem.network_without_promises
    earliest = promised.earliest.copy()
    latest = promised.latest.copy()
    network = replace(relaxed, earliest=earliest, latest=latest)  # Both arrays are changed below.
    for vehicle, tour in enumerate(tours):
        path = network.path(vehicle, tour)
        is_relaxed = (earliest != relaxed.earliest)[path] | (latest != relaxed.latest)[path]
        if not is_relaxed.any() or not tour or _stop_time_bounds(network, vehicle, tour):
            continue
        earliest[path] = relaxed.earliest[path]
        latest[path] = relaxed.latest[path]
        # The stops' earliest feasible times form a schedule, and so do their latest. So windows
        # can close at the former, or open at the latter. The instance's windows are restored
        # first, and the promises after them.
        for side, target in (("latest", unpromised), ("earliest", promised), ("latest", promised)):
            bounds = _stop_time_bounds(network, vehicle, tour)
            if bounds is None:
                continue
            earliest_schedule, latest_schedule = bounds
            if side == "earliest":
                opens = np.minimum(target.earliest[path], latest_schedule)
                earliest[path] = np.maximum(earliest[path], opens)
            else:
                closes = np.maximum(target.latest[path], earliest_schedule)
                latest[path] = np.minimum(latest[path], closes)
    return network


def _stop_time_bounds(network: Network, vehicle: int, tour: Tour) -> tuple[Floats, Floats] | None:
    """Return each stop's earliest and latest time, allowing for breaks; None if infeasible."""
    placed = route_with_breaks(network, vehicle, tour)
    bounds = time_bounds(placed.route)
    if bounds is None:
        return None
    earliest, latest = bounds
    positions = positions_without_breaks(placed)
    return earliest[positions], latest[positions]
