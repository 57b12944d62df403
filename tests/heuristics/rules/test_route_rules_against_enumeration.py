"""Built-in route rules and those of a user, mixed at random, against the oracle and the referee."""

import functools
import math
import random

import pytest

import darpmip
from darpmip import Instance, Stop, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.methods import prover_time
from darpmip.network.breaks import fixed_route, time_bounds
from darpmip.network.building import build_network
from support.instances import random_tour, seeds, trip, van
from support.oracle import insertions, optimum, route_cost
from support.route_rules import mixture

SHORT_SEARCH = {"method": "heuristic", "iterations": 400, "workers": 1}


@functools.cache
def enumerated(problem, seed):
    instance = mixture(seed, problem)
    return instance, *optimum(instance)


@pytest.mark.parametrize(("problem", "quick"), [("darp", 24), ("sarp", 4), ("darpdp", 4)])
def test_the_exact_method_proves_the_optimum(problem, quick):
    proven = 0
    for seed in seeds(quick, 500 if problem == "darp" else 100):
        instance, shortfall, objective = enumerated(problem, seed)
        options = {"iterations": 20, "workers": 1, "time_limit": 30, "warm_start": seed % 2}
        result = solve(instance, method="exact", **options)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        assert shortfall or result.objective == pytest.approx(objective), seed
        proven += not shortfall
    assert proven >= quick / 4


def test_the_default_method_proves_the_optimum_once_it_has_a_complete_plan(monkeypatch):
    """A short search counts as a long one here, so that dual ascent, dives and the tree all run."""
    monkeypatch.setattr(prover_time, "NOMINAL_ITERATIONS_PER_SECOND", 200)
    proven = 0
    for seed in seeds(12, 500):
        instance, shortfall, objective = enumerated("darp", seed)
        if not shortfall and (result := solve(instance, iterations=20_000, workers=1)).feasible:
            assert result.status == "optimal", seed
            assert result.objective == pytest.approx(objective), seed
            assert result.proof.root_bound <= objective + 1e-6, seed
            proven += 1
    assert proven >= 3


def test_the_search_prices_routes_and_insertions_like_the_oracle():
    costs = []
    for seed in seeds(60, 1000):
        rng = random.Random(seed)
        instance = mixture(seed, requests=4)
        instance = instance.model_copy(update={"vehicles": instance.vehicles[:1]})
        if any(request.booking or request.vehicles for request in instance.requests):
            continue
        network, tour = build_network(instance), random_tour(rng, range(rng.randint(0, 3)), 4)
        fitter = Fitter(network)
        fitted = fitter.fit([tour])
        assert (fitted.tours == (tour,)) == (route_cost(instance, 0, tour) < math.inf), seed
        (tour,) = fitted.tours
        assert fitted.cost == pytest.approx(route_cost(instance, 0, tour)), seed
        costs.append(min(route_cost(instance, 0, each) for each in insertions(tour, 3, 4)))
        assert fitter._annealer.insertion_cost(3) == pytest.approx(costs[-1] - fitted.cost), seed
    assert 0.2 < sum(map(math.isfinite, costs)) / len(costs) < 0.9


def test_both_tests_of_breaks_with_within_agree_with_trying_every_place():
    verdicts = []
    for seed in seeds(150, 4000):
        rng = random.Random(seed)

        def window(rng=rng):
            return (opens := rng.randint(0, 70)), opens + rng.choice([0, 10, 40])

        def stop(rng=rng):
            when = window() if rng.random() < 0.2 else None
            return Stop(at=(rng.randint(0, 6), 0), window=when, service=rng.randint(0, 3))

        timings = [
            {"within": rng.randint(12, 45)},
            {"within": rng.randint(12, 45)},
            {"window": window()},
        ]
        breaks = [
            {"duration": rng.choice([0, 6, 15]), **timing}
            for timing in rng.sample(timings, rng.choice([1, 2, 2, 3]))
        ]
        vehicle = van(
            breaks=breaks, shift=(0, rng.choice([75, 200])), max_duration=rng.randint(40, 120)
        )
        requests = [trip(str(r), stop(), stop(), max_ride=rng.choice([12, 40])) for r in range(3)]
        instance = Instance(vehicles=[vehicle], requests=requests)
        network, tour = build_network(instance), random_tour(rng, range(3), 3)
        verdicts.append(fits := route_cost(instance, 0, tour) < math.inf)
        assert (Fitter(network).fit([tour]).tours == (tour,)) == fits, seed
        assert (time_bounds(fixed_route(network, 0, tour)) is not None) == fits, seed
    assert 0.15 < sum(verdicts) / len(verdicts) < 0.85


def test_the_referee_accepts_plans_under_the_built_in_rules(referee, tmp_path):
    for seed in seeds(8, 100):
        instance = mixture(seed).with_route_rules([])
        darpmip.write_instance(instance, file := tmp_path / "day.json")
        assert darpmip.read_instance(file) == instance
        referee(file, solve(instance, **SHORT_SEARCH), "--partial")


def test_replanning_keeps_the_rules_across_the_past():
    """Without disruptions the old plan can be driven on, so nothing may be broken or dearer."""
    replanned = 0
    for seed in seeds(25, 300):
        instance = mixture(seed, requests=5)
        known = instance.model_copy(update={"requests": instance.requests[:3]})
        plan = solve(known, **SHORT_SEARCH).plan
        if times := [stop.time for route in plan.routes for stop in route.stops]:
            now = random.Random(seed).uniform(min(times), max(times))
            same = solve(known, start=plan, now=now, **SHORT_SEARCH)
            assert same.objective <= plan.objective + 1e-6 or plan.unserved, seed
            result = solve(instance, start=plan, now=now, **SHORT_SEARCH)
            broken = {fault.rule for fault in darpmip.check(instance, result.plan).violations}
            left_out = {entry.request for entry in result.plan.unserved}
            if any(r.booking and r.id in left_out for r in instance.requests[3:]):
                broken -= {"booking"}  # A new trip that does not fit unseats no planned one.
            assert broken <= {"coverage"}, seed
            replanned += 1
    assert replanned > 10


def test_an_offer_keeps_the_rules_and_states_their_cost():
    offered = 0
    for seed in seeds(25, 300):
        instance = mixture(seed, requests=4)
        *trips, caller = instance.requests
        if caller.booking or any(caller.id in trip.apart_from for trip in trips):
            continue
        known = instance.model_copy(update={"requests": tuple(trips)})
        plan = solve(known, **SHORT_SEARCH).plan
        day = darpmip.Day(known, plan, now=random.Random(seed).uniform(0, 20))
        for offer in day.offer(caller)[:1]:
            day.accept(offer)
            broken = {fault.rule for fault in darpmip.check(day.instance, day.plan).violations}
            assert broken <= {"coverage"}, seed
            assert day.instance.route_rules == known.route_rules, seed
            assert day.plan.objective == pytest.approx(plan.objective + offer.added_cost), seed
            offered += 1
    assert offered > 5
