"""Speed profiles, mixed at random with the other rules, against the oracle and the referee."""

import functools
import math
import random

import pytest

import darpmip
from darpmip import Instance, Stop, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.models.slack_lp import schedule_tours
from darpmip.network.breaks import fixed_route
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours
from darpmip.network.schedules import time_bounds
from darpmip.network.tour_costs import best_schedule
from support import instances
from support.instances import awkward, random_tour, seeds, trip, van
from support.links import linked_optimum, with_links
from support.oracle import insertions
from support.route_rules import with_built_in_rules
from support.traffic import TrafficOracle, chains, earliest_schedule, with_traffic


def mixture(seed, requests=None, is_priced=True):
    rng = random.Random(f"mixture {seed}")
    changes = [
        (0.5, instances.with_operating_rules),
        (0.3, with_built_in_rules),
        (0.2, instances.with_outsourcing),
        (0.2, instances.with_missing_ways),
        (0.25 * is_priced, instances.with_service_weights),
        (0.25 * is_priced, instances.with_vehicle_costs),
    ]
    instance = awkward("darp", seed, requests or rng.choice([2, 3, 3]), loose=seed % 4 > 0)
    for chance, change in changes:
        if rng.random() < chance:
            instance = change(instance, seed)
    return with_traffic(instance, seed)


@functools.cache
def enumerated(seed):
    instance = mixture(seed, requests=4 if seed % 10 == 9 else None, is_priced=seed % 10 < 9)
    return instance, *TrafficOracle(instance).optimum()


def test_the_exact_method_proves_the_optimum():
    proven = 0
    for seed in (chosen := seeds(16, 200)):
        instance, shortfall, objective = enumerated(seed)
        options = {"iterations": 20, "workers": 1, "time_limit": 60, "warm_start": seed % 2}
        result = solve(instance, method="exact", **options)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        assert shortfall or result.objective == pytest.approx(objective, abs=1e-4), seed
        proven += not shortfall
    assert proven >= len(chosen) / 3


def test_the_default_method_finds_the_optimum_and_keeps_its_bound_below():
    """The search can misjudge a route where time has a price, so the run must reach the prover."""
    for seed in seeds(12, 200):
        instance, shortfall, objective = enumerated(seed)
        if not shortfall:
            result = solve(instance, iterations=100_000, workers=1)
            assert result.feasible, seed
            assert result.plan.bound - 1e-4 <= objective <= result.objective + 1e-4, seed
            assert result.objective == pytest.approx(objective, abs=1e-4), seed


def test_links_hold_in_traffic():
    proven = 0
    for seed in (chosen := seeds(8, 60)):
        instance = with_links(mixture(seed, is_priced=False), seed)
        shortfall, objective = linked_optimum(instance, TrafficOracle(instance))
        result = solve(instance, method="exact", iterations=300, workers=1, time_limit=60)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        assert shortfall or result.objective == pytest.approx(objective), seed
        proven += not shortfall
    assert proven >= len(chosen) / 4


def test_the_referee_accepts_the_plans(referee, tmp_path):
    """The referee knows no price on waiting."""
    for seed in seeds(8, 200):
        instance = instances.changed(mixture(seed), lambda f: f["rules"].update(waiting_weight=0))
        instance = with_links(instance, seed) if seed % 3 == 0 else instance
        darpmip.write_instance(instance, file := tmp_path / "day.json")
        assert darpmip.read_instance(file) == instance
        referee(file, solve(instance, method="heuristic", iterations=300, workers=1), "--partial")


def test_the_search_finds_the_cheapest_insertion():
    costs = []
    for seed in seeds(80, 1500):
        rng = random.Random(seed)
        instance = mixture(seed, requests=4, is_priced=False)
        instance = instance.model_copy(update={"vehicles": instance.vehicles[:1]})
        if any(r.booking or r.vehicles or r.may_outsource for r in instance.requests):
            continue
        oracle, fitter = TrafficOracle(instance), Fitter(build_network(instance))
        tour = random_tour(rng, range(rng.randint(0, 3)), 4)
        fitted = fitter.fit([tour])
        assert (fitted.tours == (tour,)) == (oracle.route_cost(0, tour) < math.inf), seed
        costs.append(oracle.cheapest(0, list(insertions(fitted.tours[0], 3, 4))))
        assert fitter._annealer.insertion_cost(3) == pytest.approx(costs[-1] - fitted.cost), seed
    assert 0.2 < sum(map(math.isfinite, costs)) / len(costs) < 0.9


def one_route(seed, break_counts, **rules):
    """A van, and a tour of three requests whose limits often bind only in some traffic."""
    rng = random.Random(seed)

    def window():
        return (opens := rng.randint(0, 70)), opens + rng.choice([0, 10, 40])

    def stop():
        when = window() if rng.random() < 0.15 else None
        times = {"service": rng.randint(0, 2), "setup": rng.choice([0, 0, 1])}
        return Stop(at=(rng.randint(0, 6), 0), window=when, **times)

    timings = [{"within": rng.randint(20, 50)}, {"window": window()}, {"window": window()}]
    breaks = [
        {"duration": rng.choice([0, 6, 15]), **timing}
        for timing in rng.sample(timings, rng.choice(break_counts))
    ]
    shift = rng.choice([None, (0, 60), (10, 90)])
    vehicle = van(breaks=breaks, shift=shift, max_duration=rng.randint(40, 120))
    requests = [trip(str(r), stop(), stop(), max_ride=rng.choice([8, 14, 40])) for r in range(3)]
    instance = with_traffic(Instance(vehicles=[vehicle], requests=requests, rules=rules), seed)
    return instance, build_network(instance), random_tour(rng, range(3), 3)


def test_both_tests_of_a_route_agree_with_raising_times_step_by_step():
    verdicts = []
    for seed in seeds(200, 4000):
        instance, network, tour = one_route(seed, break_counts=[0, 0, 1, 1, 2])
        periods = TrafficOracle(instance).periods
        schedules = (earliest_schedule(periods, chain) for chain in chains(instance, 0, tour))
        earliest = next(filter(None, schedules), None)
        verdicts.append(earliest is not None)
        assert (Fitter(network).fit([tour]).tours == (tour,)) == verdicts[-1], seed
        bounds = time_bounds(route := fixed_route(network, 0, tour))
        assert (bounds is not None) == verdicts[-1], seed
        if bounds:
            assert instance.vehicles[0].shift is None or route.allows(bounds[1]), seed
            assert route.allows(bounds[0]), seed
            assert network.breaks.size or bounds[0] == pytest.approx(earliest, abs=1e-5), seed
    assert 0.15 < sum(verdicts) / len(verdicts) < 0.85


def test_both_models_find_the_cheapest_schedule_and_the_search_never_claims_less():
    compared = 0
    for seed in seeds(20, 200):
        rng = random.Random(seed)
        names = ("duration_weight", "excess_ride_weight", "waiting_weight")
        weights = {name: rng.choice([0, 0.5, 2]) for name in names}
        instance, network, tour = one_route(seed, break_counts=[0, 0, 1], **weights)
        if (cost := TrafficOracle(instance).route_cost(0, tour)) < math.inf:
            assert best_schedule(network, 0, tour).cost == pytest.approx(cost, abs=1e-4), seed
            _, verdict = plan_from_tours(network, (tour,), schedule_tours(network, (tour,)), str)
            assert verdict.ok, seed
            assert verdict.objective == pytest.approx(cost, abs=1e-4), seed
            assert Fitter(network).fit([tour]).cost >= cost - 1e-4, seed
            compared += 1
    assert compared > 3
