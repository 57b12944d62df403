"""Builds the tours from which a replanning searches, by changing the old ones as little as it must.

A request is *committed* if its rider counts on being served. The riders aboard come first, then the
locked routes, the moved trips, and the other committed requests. If a rider then arrives too late
for a return, or a lock leaves a rider unserved, the return is put off or the lock is lifted, and
the tours are built again.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.network.network import Network, Tours
from darpmip.network.unserved.impossible import why_impossible
from darpmip.office.day import relaxed_limits
from darpmip.office.day.feasible_tours import (
    complete_tours,
    load_tours,
    only_inserting,
    without_requests,
)
from darpmip.office.day.remaining_problem import RemainingProblem, build_remaining_problem
from darpmip.office.day.situation import Situation
from darpmip.problem.checker import TOLERANCE
from darpmip.problem.errors import InputError

MAX_AMENDMENTS = 8  # The tours are built again at most so many times.


class Construction(NamedTuple):
    """A Construction holds feasible tours, and the network with the relaxations that they need."""

    problem: RemainingProblem
    network: Network
    tours: Tours


def construct(
    problem: RemainingProblem,
    search: Callable[[Network, Tours], Tours],
    should_stop: Callable[[], bool],
) -> Construction:
    """Return tours that serve the committed requests, as far as they can, and no new request.

    `search` returns better tours. It is called only if insertion finds no room for a request.
    """
    construction = _serve_commitments(problem, search, should_stop)
    for _ in range(MAX_AMENDMENTS):
        situation = _with_later_handovers(construction) or _with_fewer_locks(construction)
        if situation is None:
            break
        construction = _serve_commitments(build_remaining_problem(situation), search, should_stop)
    _require_moves_made(construction)
    return construction


def _serve_commitments(
    problem: RemainingProblem,
    search: Callable[[Network, Tours], Tours],
    should_stop: Callable[[], bool],
) -> Construction:
    """Find room for the committed requests: by insertion, by a search, and last by relaxing limits.

    Bookings are ignored until the end, so that a displaced trip does not unseat its return as well.
    """
    network = problem.network.without_bookings()
    network, tours = relaxed_limits.relax_for_riders_aboard(problem, network)
    network, tours = relaxed_limits.relax_for_locked_routes(problem, network, tours)
    for request, vehicle in problem.moves.items():
        if request not in tours[vehicle]:
            network, tours = _make_move(problem, network, tours, request, vehicle)

    restricted = relaxed_limits.without_new_requests(problem, network)
    if problem.unserved_commitments(tours):
        tours = complete_tours(restricted, tours, should_stop)
    if problem.unserved_commitments(tours):
        tours = problem.keeping_locks(search(restricted, tours), fallback=tours)
        network, tours = relaxed_limits.relax_for_commitments(problem, network, tours)

    network = replace(network, booking=problem.network.booking)
    if problem.unserved_commitments(tours):
        _, whole_bookings = load_tours(network, tours)
        if whole_bookings != tours:
            network, tours = relaxed_limits.relax_for_commitments(problem, network, whole_bookings)
        if problem.base_network.instance.problem == "sarp":
            # Those that do not fit become optional, or the search would serve them at any loss.
            weight = network.weight.copy()
            weight[problem.unserved_commitments(tours)] = 1
            network = replace(network, weight=weight)
    return Construction(problem, network, tours)


def _make_move(
    problem: RemainingProblem, network: Network, tours: Tours, request: int, vehicle: int
) -> tuple[Network, Tours]:
    """Insert a request into its new vehicle, from which as few others as possible are displaced.

    Limits are relaxed only if the request does not fit even without those others.
    """
    n = network.requests
    due = np.fmin(problem.old_times[request], network.latest[[request, request + n]].min())
    others = [r for r in tours[vehicle] if r < problem.open_count and r not in problem.locks]
    # Displaced requests are taken back in this order, so those nearest in time stay displaced.
    others.sort(key=lambda other: -abs(problem.old_times[other] - due))  # the farthest first

    def fits_without(fitter: Fitter, displaced: set[int]) -> bool:
        shorter = without_requests(network, tours, displaced)
        return fitter.fit(shorter).tours == shorter and fitter.has_room_for(request)

    for relaxed in relaxed_limits.widening_networks(problem, network):
        fitter, _ = load_tours(relaxed, tours)
        displaced = set() if fitter.has_room_for(request) else set(others)
        if fits_without(fitter, displaced):
            for other in others:
                if other in displaced and fits_without(fitter, displaced - {other}):
                    displaced.remove(other)
            shorter = without_requests(network, tours, displaced)
            moved = complete_tours(only_inserting(relaxed, shorter, [request]), shorter)
            return relaxed_limits.drop_unused_relaxations(problem, relaxed, moved), moved
    return network, tours


def _with_later_handovers(construction: Construction) -> Situation | None:
    """Return the situation in which the returns wait for riders who come late, if any do."""
    problem, network, _ = construction
    situation = problem.situation
    handovers = []
    for handover in situation.handovers:
        time = -math.inf
        if (dropoff := problem.node_of.get((handover.leader, "dropoff"))) is not None:
            time = float(network.latest[dropoff] + handover.gap - problem.time_offset)
        is_later = time > handover.time + TOLERANCE
        handovers.append(handover._replace(time=time) if is_later else handover)
    if tuple(handovers) == situation.handovers:
        return None
    return replace(situation, handovers=tuple(handovers))


def _with_fewer_locks(construction: Construction) -> Situation | None:
    """Return the situation without the locks that could not be kept, if there are any."""
    problem, network, tours = construction
    situation = problem.situation
    requests = network.instance.requests
    unserved = {requests[request].id for request in problem.unserved_commitments(tours)}
    trips = unserved - situation.reports.moves.keys()
    routes = {
        problem.vehicle_states[vehicle].vehicle.id
        for vehicle in problem.closed_vehicles
        if tours[vehicle] != problem.old_tours[vehicle]
    }
    routes.update(situation.old_vehicles.get(name, "") for name in trips)
    locks = situation.locks.without(trips, routes)
    return None if locks == situation.locks else replace(situation, locks=locks)


def _require_moves_made(construction: Construction) -> None:
    problem, network, tours = construction
    for request, vehicle in problem.moves.items():
        if request not in tours[vehicle]:
            minutes = relaxed_limits.WINDOW_RELAXATIONS[-1]
            cause = why_impossible(problem.base_network, request)
            cause = cause or f"it and its booking do not fit, even up to {minutes} min late"
            trip = network.instance.requests[request].id
            name = problem.vehicle_states[vehicle].vehicle.id
            raise InputError(f"trip {trip} cannot be moved to {name}: {cause}")
