"""The operating rules, mixed at random, against the oracle and the referee."""

import functools
import math
import random

import pytest

import darpmip
from darpmip import Instance, Stop, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.network.breaks import fixed_route, time_bounds
from darpmip.network.building import build_network
from support.instances import PROBLEMS, awkward, random_tour, seeds, trip, van, with_operating_rules
from support.oracle import optimum, route_cost


@functools.cache
def enumerated(problem, seed):
    """Return a random instance with operating rules, its least shortfall and its best objective."""
    instance = with_operating_rules(awkward(problem, seed, loose=seed % 3 == 0), seed)
    return instance, *optimum(instance)


def shortfall_of(result):
    instance, left_out = result.instance, {entry.request for entry in result.plan.unserved}
    weight = sum(request.priority for request in instance.requests if request.id in left_out)
    return max(0, instance.min_served - len(instance.requests) + weight)


def some_seeds(problem, quick):
    return seeds(quick if problem == "darp" else quick // 4, 200)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_search_finds_the_optimum(problem):
    """Without the triangle inequality, a tour may be feasible only as a whole, and be missed."""
    for seed in some_seeds(problem, 40):
        instance, *best = enumerated(problem, seed)
        result = solve(instance, method="heuristic", iterations=20_000, workers=1)
        found = [shortfall_of(result), result.objective]
        if best[0] < math.inf and found != pytest.approx(best):
            assert not build_network(instance).metric, seed
            sign = -1 if problem == "sarp" else 1
            assert (found[0], sign * found[1]) > (best[0], sign * best[1]), seed


@pytest.mark.parametrize("formulation", ["routes", "event", "three-index"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_exact_method_proves_the_optimum(problem, formulation):
    for seed in some_seeds(problem, 40):
        instance, shortfall, objective = enumerated(problem, seed)
        options = {"iterations": 20, "workers": 1, "time_limit": 30, "warm_start": seed % 2}
        result = solve(instance, method="exact", formulation=formulation, **options)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        assert shortfall or result.objective == pytest.approx(objective), seed


def test_the_three_index_model_needs_no_help_with_any_rule():
    solved = 0
    for seed in seeds(40, 200):
        instance, shortfall, objective = enumerated("darp", seed)
        if not shortfall:
            milp = darpmip.build_milp(instance, "three-index")
            plan = milp.solve()
            assert plan.objective == pytest.approx(objective), seed
            milp.set_start(plan)
            assert milp.solve("scip").objective == pytest.approx(objective), seed
            solved += 1
    assert solved > 5


def test_the_referee_accepts_the_plans(referee, tmp_path):
    for seed in seeds(25, 200):
        instance = enumerated("darp", seed)[0]
        darpmip.write_instance(instance, file := tmp_path / "day.json")
        assert darpmip.read_instance(file) == instance
        referee(file, solve(instance, iterations=500, workers=1), "--partial")


def test_both_tests_of_the_breaks_agree_with_trying_every_place():
    verdicts = []
    for seed in seeds(150, 2000):
        rng = random.Random(seed)

        def window(latest, widths, rng=rng):
            return (opens := rng.randint(0, latest)), opens + rng.choice(widths)

        def stop(rng=rng):
            when = window(70, [10, 40]) if rng.random() < 0.2 else None
            return Stop(at=(rng.randint(0, 6), 0), window=when, service=rng.randint(0, 3))

        breaks = [
            {"window": window(70, [0, 3, 15]), "duration": rng.choice([0, 6, 15])}
            for _ in range(rng.randint(1, 3))
        ]
        vehicle = van(
            breaks=breaks, shift=(0, rng.choice([75, 200])), max_duration=rng.randint(30, 90)
        )
        requests = [trip(str(r), stop(), stop(), max_ride=rng.choice([12, 40])) for r in range(3)]
        instance = Instance(vehicles=[vehicle], requests=requests)
        network, tour = build_network(instance), random_tour(rng, range(3), 3)
        verdicts.append(fits := route_cost(instance, 0, tour) < math.inf)
        assert (Fitter(network).fit([tour]).tours == (tour,)) == fits, seed
        assert (time_bounds(fixed_route(network, 0, tour)) is not None) == fits, seed
    assert 0.15 < sum(verdicts) / len(verdicts) < 0.85


@pytest.mark.parametrize(("requests", "vehicles"), [(40, None), (60, 3), (700, None), (800, 24)])
def test_a_realistic_day_keeps_every_rule(requests, vehicles, referee, tmp_path):
    """Large days are decomposed among the workers. With few vehicles, bookings are left out."""
    instance = darpmip.generate(requests=requests, vehicles=vehicles, realistic=True)
    result = solve(instance, iterations=15_000, workers=2)
    assert result.feasible == (vehicles is None)
    assert any(stop.kind == "break" for route in result.plan.routes for stop in route.stops)
    darpmip.write_instance(instance, tmp_path / "day.json")
    referee(tmp_path / "day.json", result, "--partial")
