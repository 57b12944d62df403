"""Tests of the prover for instances with a hub, and of its tree of insertions."""

import math

import pytest

import darpmip
from darpmip import Instance, Stop, solve
from darpmip.methods.exact.hub import prove_at_hub
from darpmip.methods.exact.insertion_tree import InsertionTree
from support.hub import awkward_hub, optimum, plan_cost, roomy_hub
from support.instances import seeds, trip
from support.proofs import new_proof


def after_the_tree(instance):
    proof = new_proof(instance)
    InsertionTree(proof).run()
    return proof.monitor


def assert_tree_equals_enumeration(instance, seed):
    shortfall, cost = optimum(instance)
    monitor = after_the_tree(instance)
    if shortfall:
        assert monitor.bound == math.inf, seed
    else:
        assert plan_cost(instance, monitor.best.tours) == pytest.approx(cost), seed
        assert cost * (1 - 1e-6) <= monitor.bound <= cost, seed


def test_the_tree_alone_equals_complete_enumeration():
    for seed in seeds(60, 400):
        assert_tree_equals_enumeration(awkward_hub(seed), seed)
    for seed in seeds(0, 30):
        assert_tree_equals_enumeration(awkward_hub(seed, requests=4), seed)


def test_the_search_never_beats_what_the_tree_proves():
    for seed in seeds(8, 200):
        instance = roomy_hub(seed, 7)
        plan = solve(instance, method="heuristic", iterations=2000, workers=1).plan
        monitor = after_the_tree(instance)
        if not plan.unserved:
            assert monitor.bound <= plan.objective, seed
        if monitor.bound < math.inf:
            assert plan_cost(instance, monitor.best.tours) == pytest.approx(monitor.bound), seed


def test_twelve_requests_are_proven_optimal():
    instance = darpmip.generate("darpt", requests=12)
    assert solve(instance, method="exact", iterations=100, workers=1).status == "optimal"


@pytest.mark.parametrize("requests", [25, 70])
def test_a_limit_on_work_gives_the_same_bound_each_time_and_more_work_a_better_one(requests):
    bounds = []
    for seconds in (0.02, 0.15, 0.15):
        proof = new_proof(darpmip.generate("darpt", requests=requests), seconds)
        prove_at_hub(proof)
        bounds.append(proof.monitor.bound)
    assert 0 < bounds[0] < bounds[1] == bounds[2] < math.inf


@pytest.mark.parametrize(("missed_by", "is_refuted"), [(5e-6, False), (3e-5, False), (1e-3, True)])
def test_a_ride_that_the_checker_may_accept_is_not_called_infeasible(missed_by, is_refuted):
    """The checker's tolerance holds for each stop, so along a ride it adds up."""
    west, east = Stop(at=(-10, 0), region="A"), Stop(at=(10, 0), region="B")
    instance = Instance(
        problem="darpt",
        rules={"hub": (0, 0), "min_transfer": 5},
        vehicles=[{"id": region, "region": region, "capacity": 1} for region in "AB"],
        requests=[trip("east", west, east, max_ride=25 - missed_by)],
    )
    assert after_the_tree(instance).bound == (math.inf if is_refuted else pytest.approx(40))
