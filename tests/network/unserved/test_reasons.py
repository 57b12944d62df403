"""Reasons must be true, also where travel breaks the triangle inequality."""

import math

import pytest

from darpmip import Instance, Stop, solve
from darpmip.network.building import build_network
from darpmip.network.unserved.impossible import why_impossible, why_not_alone
from support.instances import PROBLEMS, awkward, seeds, trip, van, with_missing_ways
from support.oracle import orders, route_cost


def ring(places, requests, **vehicle):
    """The only way out of each place leads to the next, and takes 2."""
    time = [[{a: 0, (a + 1) % places: 2}.get(b) for b in range(places)] for a in range(places)]
    return Instance(travel={"time": time}, vehicles=[van(at=0, **vehicle)], requests=requests)


def reasons(instance, method="heuristic"):
    result = solve(instance, method=method, iterations=50, workers=1)
    return {entry.request: entry.reason for entry in result.plan.unserved}


@pytest.mark.parametrize("method", ["heuristic", "matheuristic"])
@pytest.mark.parametrize("count", [2, 3, 12])
def test_requests_that_fit_only_together_are_served(method, count):
    requests = [trip(str(r), 1 + r, 1 + r + count) for r in range(count)]
    instance = ring(2 * count + 1, requests, capacity=count)
    result = solve(instance, method=method, iterations=50, workers=1)
    assert (result.feasible, result.objective) == (True, 2 * (2 * count + 1))


def test_a_way_over_other_stops_counts_in_a_reason():
    others = [trip("b", 2, 4)]
    assert reasons(ring(5, [trip("a", 1, 3, max_ride=3), *others]))["a"] == (
        "impossible even alone: the quickest ride takes 4, which is 1 over its limit"
    )
    assert reasons(ring(5, [trip("a", 1, 3), *others], capacity=1))["a"] == (
        "no room in this plan, and it cannot be driven alone: "
        "there is no direct way from the pickup to the drop-off"
    )
    assert reasons(ring(6, [trip("a", 1, 3), *others]))["a"] == (
        "unreachable: there is no way back from the drop-off"
    )


def test_a_vehicle_that_does_not_return_needs_no_way_back():
    too_soon = trip("a", Stop(at=1, window=(0, 1)), 2)
    assert reasons(ring(4, [too_soon], returns=False))["a"].endswith("gets there 1 too late")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_no_route_serves_a_request_that_is_called_impossible(problem):
    claims = 0
    for seed in seeds(30, 200):
        instance = with_missing_ways(awkward(problem, seed, requests=3), seed)
        network = build_network(instance)
        fleet = range(network.vehicles)
        for request in range(3):
            if why_not_alone(network, request):
                tour = (request, request + 3)
                assert all(route_cost(instance, k, tour) == math.inf for k in fleet), seed
            if why_impossible(network, request):
                claims += 1
                a, b = (other for other in range(3) if other != request)
                groups = [[request], [request, a], [request, b], [request, a, b]]
                tours = [tour for group in groups for tour in orders(group, 3)]
                assert all(route_cost(instance, k, t) == math.inf for k in fleet for t in tours), (
                    seed
                )
    assert claims > 5


def test_a_miss_within_the_tolerance_is_no_reason():
    instance = Instance(vehicles=[van(shift=(1, 9 - 4.5e-5))], requests=[trip("a", (1, 0), (4, 0))])
    network = build_network(instance)
    assert (why_impossible(network, 0), why_not_alone(network, 0)) == (None, None)
