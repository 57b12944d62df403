"""Tests of the pricing against complete enumeration of the routes of tiny instances."""

import functools
import itertools
import math
import random

import numpy as np
import pytest

import darpmip
from darpmip.heuristics.pricing.graph import build_tables
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.network.building import build_network
from darpmip.network.prices import Prices
from support.instances import PROBLEMS, awkward, changed, seeds
from support.oracle import orders, route_cost
from support.route_rules import users_rules, with_built_in_rules

every_cost = pytest.mark.parametrize("problem", [*PROBLEMS, "paid by the hour", "with route rules"])


def pricer_of(instance):
    network = build_network(instance)
    return Pricer(network, build_tables(network, allow_repeats=False), np.zeros(1, bool), 10**8, 0)


def _remove_breaks(fields):
    for vehicle in fields["vehicles"]:
        vehicle["breaks"] = []


@functools.cache
def all_routes(problem, seed):
    """Return an instance, and the cost without prizes of every tour of its first vehicle."""
    instance = awkward(problem if problem in PROBLEMS else "darp", seed, 4, loose=seed % 2)
    if problem == "paid by the hour":
        instance = changed(instance, lambda fields: fields["rules"].update(duration_weight=0.5))
    if problem == "with route rules":  # Labels ignore breaks.
        instance = changed(with_built_in_rules(instance, seed), _remove_breaks)
        instance = instance.with_route_rules(users_rules(seed))
    prizes, sets = build_network(instance).prize, itertools.product((0, 1), repeat=4)
    return instance, {
        tour: route_cost(instance, 0, tour) + prizes @ members
        for members in sets
        for tour in orders(np.flatnonzero(members).tolist(), 4)
        if tour
    }


def random_prices(rng, scale):
    groups = [
        tuple(rng.sample(range(4), rng.choice([2, 3]))) for _ in range(rng.choice([0, 3, 70]))
    ]
    priced = [(group, rng.uniform(-1, 0.5) * scale / len(groups)) for group in groups]
    return Prices(0, np.array([rng.uniform(-0.2, 1) * scale for _ in range(4)]), priced, 1.0, True)


def duals_earned(prices, tour):
    paid = sum(price for group, price in prices.groups if len(set(group) & set(tour)) > 1)
    return prices.route + paid + sum(prices.requests[stop] for stop in tour if stop < 4)


@every_cost
def test_labels_allow_exactly_the_feasible_tours_and_never_overprice_one(problem):
    for seed in seeds(6, 60):
        instance, costs = all_routes(problem, seed)
        labelled = {c.tour: c.cost for c in pricer_of(instance).columns(0, list(costs))}
        assert set(labelled) == {tour for tour, cost in costs.items() if cost < math.inf}, seed
        for tour, cost in labelled.items():
            assert cost <= costs[tour] + 1e-7, seed
            assert problem == "sarp" or cost == pytest.approx(costs[tour]), seed


@every_cost
def test_dominance_loses_no_cheapest_route_whatever_the_prices_and_surcharges(problem):
    for seed in seeds(6, 60):
        (instance, costs), rng = all_routes(problem, seed), random.Random(seed)
        pricer, surcharges = pricer_of(instance), {}
        for _ in range(12):
            prices = random_prices(rng, 15 * pricer.network.min_length_cost)
            columns = pricer.columns(0, list(costs))
            reduced = {
                column.tour: column.cost - duals_earned(prices, column.tour) for column in columns
            }
            least = min(reduced.values(), default=math.inf)
            found = pricer.label(
                prices, math.inf, max_labels=10**5, graph_margin=rng.choice([None, 2.0])
            )
            assert found.least_reduced_cost == pytest.approx(least), seed
            if found.tours:
                assert reduced[found.tours[0]] == pytest.approx(least), seed
                if rng.random() < 0.3:
                    surcharges[0, found.tours[0]] = rng.choice([3.0, math.inf])
                    pricer.set_surcharges(surcharges)


@every_cost
def test_no_route_loses_a_move_at_its_own_reduced_cost(problem):
    """The second round bounds the moves that the first has left, at other prices."""
    removed = 0
    for seed in seeds(6, 60):
        (instance, costs), rng = all_routes(problem, seed), random.Random(seed)
        pricer = pricer_of(instance)
        scale = 15 * pricer.network.min_length_cost
        for _ in range(2):
            prices = random_prices(rng, scale)._replace(route=-1.0, must_drive=False)
            columns = pricer.columns(0, list(costs))
            reduced = {each.tour: each.cost - duals_earned(prices, each.tour) for each in columns}
            least = min([0.0, *reduced.values()])
            bounds = pricer.bound_moves(prices, rng.uniform(0.1, 2) * scale, 10**5)
            assert bounds.least_reduced_cost == pytest.approx(least), seed
            cheap = sorted(cost for cost in reduced.values() if cost < bounds.limit - 1e-6)
            for threshold in cheap[:: 1 + len(cheap) // 8]:
                pricer.set_moves({0: bounds.moves_up_to(threshold + 1e-7)})
                wanted = [tour for tour, cost in reduced.items() if cost <= threshold]
                assert len(pricer.columns(0, wanted)) == len(wanted), seed
            removed += len(pricer.columns(0, list(reduced))) < len(reduced)
    assert removed


def test_heuristic_or_unfinished_labelling_gives_no_least_reduced_cost():
    pricer = pricer_of(darpmip.generate(requests=30))
    prices = Prices(0, np.full(30, 20.0), [], 0.0, False)
    assert pricer.label(prices, 0.0, max_labels=10**6).least_reduced_cost < 0
    assert pricer.label(prices, 0.0, max_labels=300).least_reduced_cost is None
    assert pricer.bound_moves(prices, 1.0, max_labels=300) is None
    assert pricer.label(prices, 0.0, width=4).least_reduced_cost is None
    pricer.halt[0] = True
    assert pricer.label(prices, 0.0, max_labels=10**6).least_reduced_cost is None


def test_local_search_adds_profitable_requests():
    pricer = pricer_of(darpmip.generate(requests=30))
    prices = Prices(0, np.full(30, 20.0), [], 0.0, False)
    (column,) = pricer.columns(0, pricer.improve_tours(prices, [(0, 30)], 200, 1.0))
    (alone,) = pricer.columns(0, [(0, 30)])
    assert len(column.tour) > 2
    assert column.cost - 10 * len(column.tour) < alone.cost - 20
