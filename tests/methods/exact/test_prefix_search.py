"""Tests of the bound at a hub that knows the ride limits on long trips."""

import math
import random

import pytest

import darpmip
from darpmip import Instance, Stop, solve
from darpmip.methods.exact import prefix_search
from darpmip.methods.exact.hub import prove_at_hub
from darpmip.methods.exact.insertion_tree import InsertionTree
from darpmip.methods.exact.prefix_search import bound_by_prefixes
from darpmip.models.phases.cases import rising_bounds
from support.hub import awkward_hub, optimum, with_hub_rules
from support.instances import changed, seeds, trip
from support.proofs import new_proof


def one_way_day(seed, requests):
    """Return a day whose ride limits rule out one long trip in each region, or nearly so.

    Some days have service times, windows, a rider without a transfer, or an asymmetric matrix.
    """
    rng = random.Random(f"one way {seed}")
    points = [(0, 0)] + [(rng.randint(-30, 30), rng.randint(5, 30)) for _ in range(2 * requests)]
    noise, service, window_share = (rng.choice([0, 0, most]) for most in (0.4, 4, 0.3))
    travel = {
        name: [[math.dist(a, b) * (1 + noise * rng.random()) for b in points] for a in points]
        for name in ("time", "distance")
    }
    limit = rng.uniform(90, 100 + 10 * requests)

    def stop(place, region):
        window = (rng.randint(0, 60), 200) if rng.random() < window_share else None
        at = place if noise else points[place]
        return {"at": at, "region": region, "service": service, "window": window}

    return Instance(
        problem="darpt",
        travel=travel if noise else {"metric": "euclidean"},
        rules={"hub": 0 if noise else (0, 0), "min_transfer": rng.choice([0, 10])},
        vehicles=[
            {"id": f"{region}{k}", "region": region, "capacity": 9}
            for region in "AB"
            for k in range(min(requests - 1, 4))
        ],
        requests=[
            {
                "id": f"r{r}",
                "pickup": stop(1 + r, "A"),
                "dropoff": stop(1 + requests + r, "A" if not r and seed % 5 == 0 else "B"),
                "max_ride": rng.choice([limit, limit, limit, 1.2 * limit, None]),
            }
            for r in range(requests)
        ],
    )


def without_ride_limits(instance):
    def lift(fields):
        for request in fields["requests"]:
            request["max_ride"] = None

    return changed(instance, lift)


def prefix_bound(instance, nominal_seconds=math.inf):
    proof = new_proof(instance, nominal_seconds)
    bound_by_prefixes(proof, math.inf)
    return proof.monitor.bound


def optimum_by_tree(instance):
    proof = new_proof(instance)
    InsertionTree(proof).run()
    return proof.cutoff


def test_no_bound_exceeds_the_enumerated_optimum(monkeypatch):
    monkeypatch.setattr(prefix_search, "MIN_ONE_WAY_SHARE", 0)
    tight = 0
    for seed in seeds(20, 300):
        for day in (awkward_hub(seed), one_way_day(seed, 4 if seed % 30 == 29 else 3)):
            instance = with_hub_rules(day, seed) if seed % 2 else day
            shortfall, cost = optimum(instance)
            if not shortfall:
                bound = prefix_bound(instance)
                assert bound <= cost, seed
                tight += bound > cost - 1e-6
    assert tight >= 10


def test_the_bound_sees_ride_limits_and_never_exceeds_what_the_tree_proves():
    gains = 0
    for seed in seeds(40, 600):
        day = one_way_day(seed, 5 + seed % 4)
        instance = with_hub_rules(day, seed) if seed % 4 == 0 else day
        bound, cost = prefix_bound(instance), optimum_by_tree(instance)
        assert bound <= cost, seed
        gains += cost < math.inf and bound > prefix_bound(without_ride_limits(instance)) + 1
    assert gains >= 10


def test_without_ride_limits_the_bound_is_the_optimum():
    for seed in seeds(6, 60):
        day = darpmip.generate("darpt", requests=9, seed=seed, one_way=1, max_ride=math.inf)
        assert prefix_bound(day) == pytest.approx(optimum_by_tree(day), rel=1e-9), seed


@pytest.mark.parametrize(("missed_by", "is_refuted"), [(0, False), (3e-5, False), (0.01, True)])
def test_a_ride_that_the_checker_may_accept_is_not_ruled_out(missed_by, is_refuted):
    west, east = Stop(at=(-10, 0), region="A", service=2), Stop(at=(10, 0), region="B", service=3)
    instance = Instance(
        problem="darpt",
        rules={"hub": (0, 0), "min_transfer": 5, "hub_service": 1},
        vehicles=[{"id": region, "region": region, "capacity": 1} for region in "AB"],
        requests=[trip("east", west, east, max_ride=27 - missed_by)],
    )
    assert prefix_bound(instance) == (math.inf if is_refuted else pytest.approx(40))


def test_a_large_day_gets_more_than_the_lps_give_and_the_same_each_time():
    instance = darpmip.generate("darpt", requests=70, one_way=1)
    proofs = [new_proof(instance, 0.5), new_proof(instance, 0.5)]
    for proof in proofs:
        prove_at_hub(proof)
    by_lps = max(each.bound for each in rising_bounds(proofs[0].network))
    plan = solve(instance, method="heuristic", iterations=3000, workers=1).plan
    assert 1.01 * by_lps < proofs[0].monitor.bound == proofs[1].monitor.bound < plan.objective


def test_the_search_ends_with_a_bound_when_its_memory_is_full(monkeypatch):
    monkeypatch.setattr(prefix_search, "MAX_BYTES", 45 * 10**5)
    assert 6900 < prefix_bound(darpmip.generate("darpt", requests=70, one_way=1)) < 7100


def test_the_search_is_given_up_where_another_bound_is_far_better(monkeypatch):
    monkeypatch.setattr(prefix_search, "TRIAL_SECONDS", 0.02)
    proof = new_proof(darpmip.generate("darpt", requests=70, one_way=1))
    proof.monitor.raise_bound(7200)
    bound_by_prefixes(proof, math.inf)
    assert 0.02 <= proof.nominal_seconds < 0.1


@pytest.mark.parametrize("options", [{"one_way": 0.5}, {"one_way": 1, "requests": 256}])
def test_traffic_both_ways_and_very_large_regions_are_left_alone(options):
    proof = new_proof(darpmip.generate("darpt", **{"requests": 20, **options}))
    bound_by_prefixes(proof, math.inf)
    assert proof.nominal_seconds == 0
