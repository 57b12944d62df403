"""Each vehicle's own prices, by hand and mixed with the other rules against enumeration."""

import functools
import math

import pytest

import darpmip
from darpmip import InputError, Instance, Stop, check, solve
from darpmip.network.building import build_network
from support.instances import awkward, seeds, trip, van, with_operating_rules, with_vehicle_costs
from support.oracle import optimum

QUICK = {"iterations": 500, "workers": 1}


@functools.cache
def enumerated(seed):
    """Return a random instance with prices, its least shortfall and its best objective."""
    instance = awkward("darp", seed, requests=3 if seed % 8 else None, loose=seed % 3 > 0)
    instance = with_vehicle_costs(with_operating_rules(instance, seed), seed)
    return instance, *optimum(instance)


def shortfall_of(result):
    left_out = {entry.request for entry in result.plan.unserved}
    return sum(request.priority for request in result.instance.requests if request.id in left_out)


def test_each_vehicle_gets_the_work_that_it_does_cheapest():
    """The van paid by distance waits out a slow trip, and the one paid by time drives far."""
    slow = trip("slow", Stop(at=(1, 0), window=(0, 5), service=50), (2, 0))
    far = trip("far", Stop(at=(0, 5), window=(0, 5)), (0, 20))
    vehicles = [
        van("by distance", distance_cost=3),
        van("by time", distance_cost=0, duration_cost=1),
    ]
    result = solve(Instance(vehicles=vehicles, requests=[slow, far]), **QUICK)
    served = {route.vehicle: route.stops[1].request for route in result.plan.routes}
    assert served == {"by distance": "slow", "by time": "far"}
    assert result.figures["distance_cost"] == pytest.approx(3 * 4)
    assert result.figures["duration_cost"] == pytest.approx(40)
    assert result.objective == pytest.approx(52)


def test_a_vehicle_s_prices_replace_the_weights_of_the_rules():
    rules = {"distance_weight": 5, "duration_weight": 7}
    prices = [{}, {"distance_cost": 0}, {"duration_cost": 0}, {"duration_cost": 1}]
    days = [Instance(vehicles=[van(**own)], requests=[trip()], rules=rules) for own in prices]
    plan = solve(days[0], **QUICK).plan
    assert [check(day, plan).objective / 8 for day in days] == pytest.approx([12, 7, 5, 6])


@pytest.mark.parametrize("field", ["distance_cost", "duration_cost"])
def test_prices_are_refused_where_they_would_be_ignored(field):
    fields = {"vehicles": [van(**{field: 0})], "requests": [trip()]}
    with pytest.raises(InputError, match=rf"vehicles\[0\].{field}: the heuristic alns does not"):
        solve(Instance(**fields), heuristic="alns", **QUICK)
    with pytest.raises(ValueError, match=rf"vehicles\[0\].{field}: only the problem"):
        Instance(problem="sarp", **fields)
    with pytest.raises(ValueError, match=field):
        van(**{field: -1})


def test_the_default_finds_the_optimum_and_no_false_bound():
    """Without the triangle inequality, a tour may be feasible only as a whole, and be missed."""
    for seed in seeds(12, 200):
        instance, shortfall, objective = enumerated(seed)
        result = solve(instance, iterations=10_000, workers=1)
        found = shortfall_of(result), result.objective
        if found != pytest.approx((shortfall, objective)):
            assert not build_network(instance).metric, seed
            assert found > (shortfall, objective), seed
        assert shortfall or (result.bound or -math.inf) <= objective + 1e-6, seed


@pytest.mark.parametrize("formulation", ["routes", "event", "three-index"])
def test_the_exact_method_proves_the_optimum(formulation):
    for seed in seeds(12, 200):
        instance, shortfall, objective = enumerated(seed)
        options = {"iterations": 20, "workers": 1, "time_limit": 30, "warm_start": seed % 2}
        result = solve(instance, method="exact", formulation=formulation, **options)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        assert shortfall or result.objective == pytest.approx(objective), seed


def test_the_referee_accepts_the_plans(referee, tmp_path):
    for seed in seeds(6, 200):
        instance = enumerated(seed)[0]
        darpmip.write_instance(instance, file := tmp_path / "day.json")
        assert darpmip.read_instance(file) == instance
        referee(file, solve(instance, **QUICK), "--partial")
