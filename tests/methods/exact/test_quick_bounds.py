"""Tests of the bounds that need no pricing of all requests, against complete enumeration."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import darpmip
from darpmip import Instance, Stop
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.tables.request_pairs import mark_conflicts
from darpmip.methods.exact import subset_bounds
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.quick_bounds import bound_by_assignment
from darpmip.methods.exact.root import RouteFormulation
from darpmip.methods.monitor import Monitor
from darpmip.models.routes.master import Stopped
from darpmip.network.building import build_network
from support.instances import (
    PROBLEMS,
    awkward,
    changed,
    on_a_far_off_clock,
    seeds,
    trip,
    van,
    with_operating_rules,
    with_outsourcing,
    with_service_weights,
    with_vehicle_costs,
)
from support.oracle import optimum, orders, route_cost

FIXED_COST = 1000


def bound_after(work, instance):
    monitor = Monitor(math.inf, None)
    monitor.set_network(build_network(instance))
    try:
        work(Proof(monitor, deadline=60))
    except Stopped:  # The instance has been shown to be infeasible.
        assert monitor.bound == math.inf
    return monitor.bound


def with_fixed_costs(instance):
    def charge(fields):
        for vehicle in fields["vehicles"]:
            vehicle["fixed_cost"] = FIXED_COST

    return changed(instance, charge)


@pytest.mark.parametrize(
    "change",
    [None, with_service_weights, with_operating_rules, with_vehicle_costs, with_outsourcing],
)
def test_no_bound_with_fixed_costs_exceeds_the_optimum(change):
    counts_vehicles = 0
    for seed in seeds(10, 300):
        instance = with_fixed_costs(awkward("darp", seed, requests=3, loose=seed % 3 == 0))
        instance = change(instance, seed) if change else instance
        shortfall, objective = optimum(instance)
        if not shortfall:
            if not change and seed % 2:
                instance = on_a_far_off_clock(instance)
            bound = bound_after(bound_by_assignment, instance)
            assert bound <= objective + 1e-6, seed
            counts_vehicles += bound >= min(each.fixed_cost or 0 for each in instance.vehicles) > 0
    assert counts_vehicles


def vehicles_proven(requests, **fields):
    fleet = [van(str(k), fixed_cost=FIXED_COST, **fields) for k in range(len(requests))]
    bound = bound_after(bound_by_assignment, Instance(vehicles=fleet, requests=requests))
    return round(bound / FIXED_COST)


def test_requests_that_share_no_route_need_a_vehicle_each():
    """All board at one place and time, and each has to go straight to a different corner."""
    corners = itertools.product((-5, 5), repeat=2)
    pickup = Stop(at=(0, 0), window=(10, 10))
    assert vehicles_proven([trip(str(at), pickup, at, max_ride=8) for at in corners]) == 4


@pytest.mark.parametrize(("hours", "vehicles"), [(40, 3), (39.9, 4), (60, 2)])
def test_the_work_of_the_day_has_to_fit_into_the_shifts(hours, vehicles):
    stop = Stop(at=(0, 0), service=5)
    requests = [trip(str(number), stop, stop) for number in range(12)]
    assert vehicles_proven(requests, max_duration=hours) == vehicles


def test_the_work_of_a_peak_has_to_fit_into_it():
    """Any two trips fit into one vehicle, which can begin seven stops within the window."""
    stop = Stop(at=(0, 0), service=5, window=(100, 130))
    assert vehicles_proven([trip(str(number), stop, stop) for number in range(12)]) == 4


def test_the_fixed_costs_add_to_the_load_bound():
    """One seat means four rides of length 10, although an assignment crosses only twice."""
    requests = [trip(str(number), (0, 0), (10, 0)) for number in range(4)]
    instance = Instance(vehicles=[van(capacity=1, fixed_cost=FIXED_COST)], requests=requests)
    assert bound_after(bound_by_assignment, instance) == pytest.approx(FIXED_COST + 40)


def test_conflicts_are_the_pairs_that_no_order_serves():
    counts = [0, 0]
    for seed in seeds(12, 200):
        day = darpmip.generate(requests=6, seed=seed)
        roomy = day.vehicles[0].model_copy(update={"capacity": {"seats": 99}, "max_duration": None})
        day = Instance(vehicles=[roomy], requests=day.requests, travel=day.travel)
        conflicts = np.empty((6, 6), np.bool_)
        mark_conflicts(build_data(build_network(day)), np.arange(6), conflicts)
        for pair in itertools.combinations(range(6), 2):
            is_feasible = any(route_cost(day, 0, tour) < math.inf for tour in orders(pair, 6))
            assert not (conflicts[pair] and is_feasible), seed
            counts[int(conflicts[pair])] += 1
    assert all(counts)


def test_the_scaling_comes_close_to_the_best_assignment():
    """Without windows and limits, the relaxation is a plain assignment problem."""
    n = 40
    places = np.random.default_rng(0).uniform(0, 20, (2 * n + 1, 2))
    stops = [tuple(place) for place in places.tolist()]
    requests = [trip(str(r), stops[r], stops[n + r]) for r in range(n)]
    costs = np.linalg.norm(places[:, None] - places, axis=2)
    np.fill_diagonal(costs[: 2 * n], np.inf)
    costs[np.arange(n) + n, np.arange(n)] = costs[:n, -1] = costs[-1, n:-1] = np.inf
    best = costs[linear_sum_assignment(costs)].sum()
    bound = bound_after(
        bound_by_assignment, Instance(vehicles=[van(at=stops[-1])], requests=requests)
    )
    assert 0.97 * best < bound <= best


@pytest.mark.parametrize("problem", PROBLEMS)
def test_no_bound_from_a_small_subset_exceeds_the_optimum(problem, monkeypatch):
    monkeypatch.setattr(subset_bounds, "FIRST_SMALL_SIZE", 1)
    useful = 0
    for seed in seeds(5, 200):
        instance = awkward(problem, seed, requests=3)
        shortfall, objective = optimum(instance)
        cost = -objective if problem == "sarp" else objective
        if not shortfall:
            bound = bound_after(lambda p: RouteFormulation(p, 1).bound_by_small_subset(), instance)
            assert bound <= cost + 1e-6, seed
            useful += bound > cost - 0.5 * abs(cost)
    assert useful
