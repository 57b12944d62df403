"""Links, costs and taxis, mixed at random with the other rules, against the oracle and referee."""

import functools
import math
import random

import pytest

import darpmip
from darpmip import solve
from darpmip.heuristics.fitting import Fitter
from darpmip.network.building import build_network
from darpmip.network.linked_routes import conflicting_vehicles
from support.instances import (
    awkward,
    changed,
    random_tour,
    seeds,
    with_operating_rules,
    with_outsourcing,
    with_service_weights,
    with_vehicle_costs,
)
from support.links import cost_of_stays, linked_optimum, with_links
from support.oracle import route_cost
from support.route_rules import with_built_in_rules


def mixture(seed, requests=None):
    rng = random.Random(f"mixture {seed}")
    instance = awkward("darp", seed, requests, loose=seed % 4 > 0)
    shares = {
        with_operating_rules: 0.4,
        with_built_in_rules: 0.3,
        with_vehicle_costs: 0.35,
        with_service_weights: 0.12,
        with_outsourcing: 0.35,
    }
    for add_rules, share in shares.items():
        if rng.random() < share:
            instance = add_rules(instance, seed)
    return with_links(instance, seed)


@functools.cache
def enumerated(seed):
    instance = mixture(seed)
    return instance, *linked_optimum(instance)


def weight_left_out(instance, plan):
    left_out = {entry.request for entry in plan.unserved}
    return sum(r.priority for r in instance.requests if r.id in left_out and not r.may_outsource)


def test_the_default_method_finds_the_optimum():
    for seed in seeds(12, 200):
        instance, shortfall, objective = enumerated(seed)
        result = solve(instance, iterations=10_000, workers=1)
        assert weight_left_out(instance, result.plan) == shortfall, seed
        assert result.objective == pytest.approx(objective, abs=1e-4), seed


def test_the_referee_accepts_the_plans(referee, tmp_path):
    for seed in seeds(5, 200):
        # The referee knows no price on waiting aboard.
        instance = changed(mixture(seed), lambda fields: fields["rules"].update(waiting_weight=0))
        darpmip.write_instance(instance, file := tmp_path / "day.json")
        referee(file, solve(instance, method="heuristic", iterations=300, workers=1), "--partial")


@pytest.mark.parametrize(
    ("formulation", "quick", "thorough"),
    [(None, 12, 200), ("three-index", 4, 60), ("event", 4, 60)],
)
def test_the_exact_method_proves_the_optimum(formulation, quick, thorough):
    for seed in seeds(quick, thorough):
        instance, shortfall, objective = enumerated(seed)
        if formulation:
            instance = with_links(awkward("darp", seed, loose=True), seed)
            shortfall, objective = linked_optimum(instance)
        options = {"iterations": 20, "workers": 1, "time_limit": 30, "warm_start": seed % 2}
        result = solve(instance, method="exact", formulation=formulation, **options)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        assert shortfall or result.objective == pytest.approx(objective, abs=1e-4), seed


def test_both_tests_of_stays_agree_with_the_oracle():
    verdicts = []
    for seed in seeds(150, 3000):
        rng = random.Random(seed)
        instance = awkward("darp", seed, requests=4, loose=True)
        if seed % 2:
            instance = with_operating_rules(instance, seed)
        instance = with_links(instance, seed)
        network = build_network(instance).without_bookings()
        owners = [rng.randrange(network.vehicles) for _ in range(4)]
        tours = tuple(
            random_tour(rng, [r for r in range(4) if owners[r] == k], 4)
            for k in range(network.vehicles)
        )
        tours = Fitter(network.without_links()).fit(tours).tours
        assert all(route_cost(instance, k, tour) < math.inf for k, tour in enumerate(tours))
        verdicts.append(keeps_stays := cost_of_stays(instance, tours) < math.inf)
        assert (not conflicting_vehicles(network, tours)) == keeps_stays, seed
        fitted = Fitter(network).fit(tours).tours
        assert cost_of_stays(instance, fitted) < math.inf, seed
        assert not network.links.split_pairs(fitted), seed
        if not (network.breaks.size or network.links.split_pairs(tours)):
            assert (fitted == tours) == keeps_stays, seed
    assert 0.1 < sum(verdicts) / len(verdicts) < 0.9
