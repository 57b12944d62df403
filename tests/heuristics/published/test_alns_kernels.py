"""The constant-time test and the Balas-Simonetti search of `alns`, against enumeration."""

import itertools
import math
import random

import numba
import numpy as np
import pytest

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.jit.decorators import OPTIONS
from darpmip.heuristics.published.alns.balas_simonetti import new_layers, reorder
from darpmip.heuristics.published.alns.constant_time import (
    preprocess,
    try_adjacent,
    try_dropoff,
    try_pickup,
)
from darpmip.heuristics.routing.insertion import draft_insertion, has_room
from darpmip.heuristics.routing.routes import row_of, size_of
from darpmip.network.building import build_network
from support.instances import awkward, random_tour, seeds
from support.oracle import insertions, route_cost


@numba.njit(**OPTIONS)
def run_both_tests(data, routes, latest_times, request, constant_time, exact):
    """Write both tests' results for each insertion into the first route; return their number."""
    row = row_of(routes, 0)
    visits = routes.visits[row]
    preprocess(data, routes, latest_times, 0)
    count = 0
    for k in range(size_of(routes, 0) - 1):
        pickup_fits, at_k, at_pickup, at_next = try_pickup(data, visits, latest_times, request, k)
        times = (at_k, at_pickup, at_next)
        load_fits = True
        for j in range(k, size_of(routes, 0) - 1):
            load_fits &= has_room(data, routes, row, j, request)
            if j == k:
                fits = try_adjacent(data, visits, latest_times, request, k)
            else:
                fits = pickup_fits and try_dropoff(data, visits, latest_times, request, k, j, times)
            constant_time[count] = load_fits and fits
            exact[count] = draft_insertion(data, routes, request, 0, k, j) < np.inf
            count += 1
    return count


def load_first_route(annealer, tour):
    annealer.load([tour, *[()] * (annealer.data.vehicles - 1)])


def test_the_constant_time_test_is_exact():
    """It is compared with the compiled exact test everywhere, and with the oracle on a sample."""
    requests = 40
    constant_time = np.zeros(9999, bool)
    exact = np.zeros(9999, bool)
    latest_times = np.zeros((99, 99))
    tested = feasible = 0
    for seed in seeds(150, 3000):
        instance = awkward("darp", seed, requests, loose=True)
        if not instance.travel.metric:
            continue
        rng = random.Random(seed)
        annealer = Fitter(build_network(instance))._annealer
        for sample in range(4):
            load_first_route(annealer, random_tour(rng, rng.sample(range(requests), 25), requests))
            for request in annealer.unserved:
                count = run_both_tests(
                    annealer.data, annealer.routes, latest_times, request, constant_time, exact
                )
                assert (constant_time[:count] == exact[:count]).all(), seed
                tested += count
                feasible += exact[:count].sum()
            if sample == 0 and seed < 150:
                tours = insertions(annealer.current().tours[0], request, requests)
                by_oracle = [route_cost(instance, 0, tour) < math.inf for tour in tours]
                assert constant_time[:count].tolist() == by_oracle
    print(f"{tested:,} insertions, {feasible:,} feasible")
    assert feasible > tested / 100 > 1000


def balas_simonetti_neighbours(tour, k, requests):
    """Yield the orders of the neighbourhood in which each pickup precedes its drop-off."""
    pickups = [stop for stop in tour if stop < requests]
    for positions in itertools.permutations(range(len(tour))):
        if all(earlier < later + k for earlier, later in itertools.combinations(positions, 2)):
            order = tuple(tour[position] for position in positions)
            if all(order.index(pickup) < order.index(pickup + requests) for pickup in pickups):
                yield order


def test_balas_simonetti_finds_the_best_order_of_its_neighbourhood():
    compiled_reorder = numba.njit(**OPTIONS)(lambda *args: reorder(*args))
    requests = 6
    improved = 0
    for seed in range(60):
        instance = awkward("darp", seed, requests, loose=True)
        rng = random.Random(seed)
        k = rng.choice([2, 3, 4])
        annealer = Fitter(build_network(instance))._annealer
        load_first_route(annealer, random_tour(rng, range(3), requests))
        old_cost = annealer.cost
        neighbours = balas_simonetti_neighbours(annealer.current().tours[0], k, requests)
        best_cost = min(route_cost(instance, 0, order) for order in neighbours)

        compiled_reorder(annealer.data, annealer.routes, new_layers(20, k), 0, k, 10**6)
        assert annealer.cost == pytest.approx(best_cost)
        improved += annealer.cost < old_cost - 1e-9
    assert improved > 5
