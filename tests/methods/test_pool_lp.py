"""The pool LP, the pricing of the pool that feeds it, and the rounding of its solutions."""

import math

import numpy as np
import pytest

import darpmip
from darpmip import Instance, SolverError, solve
from darpmip.heuristics.lns import search
from darpmip.heuristics.routing import pool as pools
from darpmip.heuristics.workers import single_annealer
from darpmip.methods import matheuristic, pool_lp, solving
from darpmip.methods.rounding import round_to_tours
from darpmip.network.building import build_network
from darpmip.network.network import Column
from darpmip.network.prices import Prices
from support.instances import (
    awkward,
    full_days,
    seeds,
    trip,
    van,
    with_mixed_scales,
    with_operating_rules,
    with_outsourcing,
    with_vehicle_costs,
)
from support.oracle import optimum


@pytest.fixture(autouse=True)
def without_prover(monkeypatch):
    monkeypatch.setattr(solving, "worker_seconds", lambda *_: 0.0)


def annealed_pool():
    network = build_network(darpmip.generate(requests=30))
    annealer = single_annealer(network)
    annealer.tuning = annealer.tuning._replace(pool_margin=math.inf)
    annealer.load([()] * network.vehicles)
    annealer.complete()
    annealer.anneal_at(2000, temperature=0.3)
    return network, annealer.pool


def test_the_pool_hands_out_each_new_route_once_and_by_reduced_cost(monkeypatch):
    monkeypatch.setattr(pools, "KEPT_ENTRIES", 5)
    network, pool = annealed_pool()
    duals = np.random.default_rng(0).uniform(0, 30, network.requests)
    prices = [
        Prices(kind, duals, [], route=-3.0 * kind, must_drive=False) for kind in network.fleet
    ]

    def reduced_cost(column):
        earned = sum(duals[stop] for stop in column.tour if stop < network.requests)
        return column.cost - earned + 3.0 * column.kind

    columns = pools.best_columns(pool, 10**6)
    assert len(columns) > 50
    taken = pools.take_new_columns(pool, prices, 20)
    assert list(map(reduced_cost, taken)) == pytest.approx(sorted(map(reduced_cost, columns))[:20])
    assert pools.take_new_columns(pool, prices, 20) == []
    assert pools.best_columns(pool, 10**6) == columns[:5]


@pytest.mark.parametrize(
    ("vehicles", "max_fixed_cost", "sizes"),
    [(3, math.inf, [0, 2, 4]), (3, 15, [0, 0, 4]), (1, math.inf, [4])],
)
def test_rounding_serves_nobody_twice_and_keeps_to_the_fleet(vehicles, max_fixed_cost, sizes):
    fleet = [van(str(k), fixed_cost=10) for k in range(vehicles)]
    network = build_network(Instance(vehicles=fleet, requests=[trip(name) for name in "abc"]))
    odd_cycle = [Column(0, (a, b, a + 3, b + 3), 1.0) for a, b in [(0, 1), (1, 2), (2, 0)]]
    rng = np.random.default_rng(0)
    tours = round_to_tours(network, odd_cycle, np.full(3, 0.5), np.ones(3), max_fixed_cost, rng)
    assert sorted(map(len, tours)) == sizes
    assert len(set().union(*tours)) == sum(sizes)
    assert all(network.complete_requests(tour) == tour for tour in tours)


@pytest.mark.parametrize("fleet", [{"vehicles": 15}, {"vehicles": 20, "fixed_cost": 1000}])
def test_the_lp_packs_fleets_that_the_search_alone_cannot(fleet):
    def packed_days(method):
        days = (full_days(15, seed=seed, **fleet) for seed in range(3))
        results = (solve(day, method=method, iterations=80_000, workers=1) for day in days)
        return sum(result.feasible and result.figures["vehicles_used"] == 15 for result in results)

    assert packed_days("matheuristic") > packed_days("heuristic")


@pytest.mark.parametrize(
    ("problem", "change"),
    [
        ("darp", with_operating_rules),
        ("darp", with_outsourcing),
        ("darp", with_vehicle_costs),
        ("darp", with_mixed_scales),
        ("sarp", None),
        ("darpdp", None),
    ],
)
def test_runs_with_the_lp_reach_the_optimum_of_tiny_instances(problem, change, monkeypatch, caplog):
    monkeypatch.setattr(matheuristic, "MIN_POOL_LP_ITERATIONS", 0)
    monkeypatch.setattr(pool_lp, "MIN_INTERVAL", 1)
    monkeypatch.setattr(search, "affordable_population_size", lambda *_: math.inf)
    calls = 0
    for seed in seeds(8, 100):
        instance = awkward(problem, seed)
        instance = change(instance, seed) if change else instance
        shortfall, objective = optimum(instance)
        result = solve(instance, iterations=12_000, workers=1)
        calls += "pool LP" in result.phases
        if shortfall == 0 and instance.travel.metric:
            assert result.objective == pytest.approx(objective, abs=1e-5), seed
    assert calls
    assert "pool LP" not in caplog.text


def test_a_run_with_the_lp_is_repeatable():
    instance = darpmip.generate(requests=50)
    first, second = (solve(instance, iterations=60_000, workers=3) for _ in range(2))
    assert first.phases["cover repair"].calls > 3
    assert first.plan == second.plan


def test_the_search_goes_on_if_the_lp_fails(monkeypatch, caplog):
    def fail(_):
        raise SolverError("no basis")

    monkeypatch.setattr(pool_lp.Master, "solve", fail)
    result = solve(darpmip.generate(requests=20), iterations=30_000, workers=2)
    assert result.feasible
    assert result.phases["pool LP"].calls == 1
    assert "goes on without the pool LP: no basis" in caplog.text


def test_there_is_no_lp_for_routes_that_are_too_long_for_the_pool():
    requests = [trip(str(r), (r, 0), (r + 0.5, 0)) for r in range(pools.MAX_POOLED_STOPS // 2 + 1)]
    day = Instance(vehicles=[van("a", fixed_cost=1e4), van("b", fixed_cost=1e4)], requests=requests)
    result = solve(day, iterations=30_000, workers=1)
    assert result.figures["vehicles_used"] == 1
    assert "pool LP" not in result.phases
