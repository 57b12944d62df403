"""Tests of the default method's bounds, proofs and duals."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

import darpmip
from darpmip import solve
from darpmip.methods import prover_task
from support.instances import PROBLEMS, awkward, seeds, with_service_weights
from support.oracle import insertions, optimum, route_cost


@pytest.mark.parametrize("problem", [*PROBLEMS, "darp with weights"])
def test_the_default_proves_tiny_instances_and_then_stops(problem):
    proofs = 0
    for seed in seeds(8, 200):
        instance = awkward(problem.split()[0], seed)
        if "weights" in problem:
            instance = with_service_weights(instance, seed)
        shortfall, objective = optimum(instance)
        if shortfall:
            continue
        result = solve(instance, iterations=300_000, workers=1)
        if result.feasible:
            assert result.status == "optimal", seed
            assert result.objective == pytest.approx(objective, abs=1e-5), seed
            assert result.iterations < 300_000, seed
            proofs += 1
    assert proofs


def test_the_root_bound_and_its_duals_are_those_of_the_lp_over_all_routes():
    instance = darpmip.generate(requests=5, vehicles=5, seed=3)
    costs = {subset: cost for subset, cost in cheapest_routes(instance).items() if subset}
    matrix = np.array([[r in subset for subset in costs] for r in range(5)], float)
    lp = linprog(list(costs.values()), A_eq=matrix, b_eq=np.ones(5))

    result = solve(instance, method="exact", iterations=100, workers=1)
    duals = np.array([result.marginal_costs[request.id] for request in instance.requests])
    assert result.proof.root_bound == pytest.approx(lp.fun, rel=1e-5)
    assert duals.sum() == pytest.approx(lp.fun, rel=1e-4)
    assert (duals @ matrix <= np.array(list(costs.values())) + 1e-3).all()
    assert result.proof.columns > 0
    assert "root bound" in repr(result)


def cheapest_routes(instance):
    """By set of requests, the cost of the cheapest feasible route, where travel is a metric."""
    n = len(instance.requests)
    tours = {(): 0.0}
    for request in range(n):
        longer = [new for tour in tours for new in insertions(tour, request, n)]
        tours |= {t: cost for t in longer if (cost := route_cost(instance, 0, t)) < math.inf}
    costliest_first = sorted(tours, key=tours.get, reverse=True)
    return {frozenset(stop % n for stop in tour): tours[tour] for tour in costliest_first}


def test_a_run_with_column_generation_is_repeatable():
    instance = darpmip.generate("darpdp", requests=20)
    first, second = (solve(instance, iterations=150_000, workers=2) for _ in range(2))
    assert first.plan == second.plan
    assert first.proof.root_bound == second.proof.root_bound > 0.9 * first.objective
    assert first.proof.root_bound <= first.bound <= first.objective


def test_where_pricing_is_too_slow_the_bound_is_a_quick_one(monkeypatch):
    monkeypatch.setattr(prover_task, "ROOT_SHARE", 0.005)
    result = solve(darpmip.generate(requests=60), iterations=60_000, workers=1)
    assert result.marginal_costs is None
    assert result.iterations == 60_000
    assert 0.3 * result.objective < result.bound < result.objective
    assert "a weak bound" in result.summary()


def test_a_published_search_gets_no_solutions_from_column_generation():
    result = solve(darpmip.generate(requests=8), heuristic="alns", time_limit=0.4, workers=1)
    assert "routes" not in result.phases
