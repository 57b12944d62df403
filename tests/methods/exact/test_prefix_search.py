"""Tests of the bound at a hub that knows the ride limits on long trips."""

import itertools
import math
import random

import pytest

import darpmip
from darpmip import Instance, Stop, solve
from darpmip.methods.exact import prefix_search
from darpmip.methods.exact.hub import prove_at_hub
from darpmip.methods.exact.insertion_tree import InsertionTree
from darpmip.methods.exact.prefix_search import new_prefix_search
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
    limit = rng.uniform(100, 120 + 12 * requests)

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


def remove_windows(fields):
    for request in fields["requests"]:
        request["pickup"]["window"] = request["dropoff"]["window"] = None


def prefix_bound(instance, nominal_seconds=math.inf):
    proof = new_proof(instance, nominal_seconds)
    if search := new_prefix_search(proof):
        search.run(until=math.inf)
    return proof.monitor.bound


def optimum_by_tree(instance):
    proof = new_proof(instance)
    InsertionTree(proof).run()
    return proof.cutoff


def test_no_bound_exceeds_the_enumerated_optimum(monkeypatch):
    monkeypatch.setattr(prefix_search, "MIN_ONE_WAY_SHARE", 0)
    tight = 0
    for seed in seeds(8, 60):
        for day in (awkward_hub(seed), one_way_day(seed, 3)):
            instance = with_hub_rules(day, seed) if seed % 2 else day
            shortfall, cost = optimum(instance)
            if not shortfall:
                bound = prefix_bound(instance)
                assert bound <= cost, seed
                tight += bound > cost - 1e-6
    assert tight >= 4


def test_no_bound_exceeds_the_cost_of_a_larger_plan():
    for seed in seeds(6, 100):
        day = one_way_day(seed, 6 + seed % 4)
        instance = with_hub_rules(day, seed) if seed % 2 else day
        plan = solve(instance, method="heuristic", iterations=500, workers=1).plan
        assert plan.unserved or prefix_bound(instance, 0.2) <= plan.objective, seed


def ways_to_serve(instance, stops, max_times, is_origin):
    """Return, for each set of riders who are slow on the main trip, the least distance."""
    hub = instance.rules.hub

    def leg(here, there):
        return instance.travel.between(*((here, there) if is_origin else (there, here)))

    places = [stop.at for stop in stops] + [hub]
    legs = [[leg(here, there) for there in places] for here in places]
    riders = range(len(stops))
    anchor = max(riders, key=lambda r: min(legs[r][-1][0], legs[-1][r][0]))
    least = {}
    for order in itertools.permutations(riders):
        for ends_trip in itertools.product((False, True), repeat=len(stops) - 1):
            distance, time, following, slow, is_main = 0, 0, -1, set(), True
            # The main trip comes last, so it is the first that this loop meets.
            for r, is_last in zip(order, (True, *ends_trip), strict=True):
                if is_last and following != -1:
                    distance += legs[-1][following][0]
                    following, is_main = -1, False
                distance += legs[r][following][0]
                time += legs[r][following][1]
                if is_main and time > max_times[r] / 2:
                    slow.add(r)
                time += stops[r].service
                following = r
            if not any(ends_trip[: order.index(anchor)]):
                key = frozenset(slow)
                least[key] = min(least.get(key, math.inf), distance + legs[-1][following][0])
    return least


def test_the_bound_is_at_most_that_of_the_trips_on_which_nobody_is_slow_twice():
    """The bound may be lower, since it finds slow riders by a lower bound on their time."""
    raised = 0
    for seed in seeds(60, 400):
        day = one_way_day(seed, 5)
        if not all(request.transfers for request in day.requests):
            continue
        day = changed(day, remove_windows)
        times = [(r.max_ride or math.inf) - day.rules.min_transfer for r in day.requests]
        first = ways_to_serve(day, [r.pickup for r in day.requests], times, is_origin=True)
        second = ways_to_serve(day, [r.dropoff for r in day.requests], times, is_origin=False)
        costs = [first[a] + second[b] for a in first for b in second if a.isdisjoint(b)]
        cost, bound = min(costs, default=math.inf), prefix_bound(day)
        assert bound <= cost, seed
        free_cost = min(first.values()) + min(second.values())
        raised += bound > free_cost + 1e-3
    assert raised >= 2


def test_without_ride_limits_the_bound_is_the_optimum():
    for seed in seeds(4, 20):
        day = darpmip.generate("darpt", requests=7, seed=seed, one_way=1, max_ride=math.inf)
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
    proofs = [new_proof(instance, 0.6), new_proof(instance, 0.6)]
    for proof in proofs:
        prove_at_hub(proof)
    by_lps = max(each.bound for each in rising_bounds(proofs[0].network))
    plan = solve(instance, method="heuristic", iterations=1000, workers=1).plan
    assert 1.01 * by_lps < proofs[0].monitor.bound == proofs[1].monitor.bound < plan.objective


def test_the_search_ends_with_a_bound_when_its_memory_is_full(monkeypatch):
    monkeypatch.setattr(prefix_search, "MAX_BYTES", 45 * 10**5)
    assert 6900 < prefix_bound(darpmip.generate("darpt", requests=70, one_way=1)) < 7100


def test_the_search_is_given_up_where_another_bound_is_far_better(monkeypatch):
    monkeypatch.setattr(prefix_search, "TRIAL_SECONDS", 0.02)
    proof = new_proof(darpmip.generate("darpt", requests=70, one_way=1))
    proof.monitor.raise_bound(7200)
    search = new_prefix_search(proof)
    search.run_trial()
    search.run(until=math.inf)
    assert 0.02 <= proof.nominal_seconds < 0.1


@pytest.mark.parametrize("options", [{"one_way": 0.5}, {"one_way": 1, "requests": 256}])
def test_traffic_both_ways_and_very_large_regions_are_left_alone(options):
    proof = new_proof(darpmip.generate("darpt", **{"requests": 20, **options}))
    assert new_prefix_search(proof) is None
