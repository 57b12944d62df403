"""Vehicles' prices and outsourcing, by hand and mixed with the other rules against enumeration."""

import functools
import math

import pytest

import darpmip
from darpmip import InputError, Instance, Stop, check, solve
from darpmip.network.building import build_network
from support.instances import (
    awkward,
    seeds,
    trip,
    van,
    with_operating_rules,
    with_outsourcing,
    with_vehicle_costs,
)
from support.oracle import optimum

QUICK = {"iterations": 500, "workers": 1}


@functools.cache
def enumerated(seed):
    """Return a random instance with prices, its least shortfall and its best objective."""
    instance = awkward("darp", seed, requests=3 if seed % 8 else None, loose=seed % 3 > 0)
    instance = with_vehicle_costs(with_operating_rules(instance, seed), seed)
    instance = with_outsourcing(instance, seed) if seed % 4 else instance
    return instance, *optimum(instance)


def shortfall_of(result):
    left_out = {entry.request for entry in result.plan.unserved if entry.reason != "outsourced"}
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


@pytest.mark.parametrize(("price", "objective"), [(0, 8), (31.5, 39.5), (32.5, 40), (1e9, 40)])
def test_a_trip_goes_by_taxi_if_that_is_cheaper(price, objective):
    """The far trip adds 32 to the van's route. Its booking is whole either way."""
    near = trip("near", booking="both")
    far = trip("far", (10, 0), (20, 0), booking="both", outsourcing_cost=price)
    result = solve(Instance(vehicles=[van()], requests=[near, far]), method="exact", **QUICK)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective))
    unserved = [(entry.request, entry.reason) for entry in result.plan.unserved]
    assert unserved == [("far", "outsourced")] * (price < 32)
    assert ("given to a taxi firm: far" in result.summary()) == (price < 32)
    assert "unserved" not in result.summary()


def test_no_price_of_a_taxi_outbids_a_trip_that_must_be_served():
    """The long ride takes the van for as long as three others, which are dear to outsource."""
    requests = [trip("long", Stop(at=(0, 0), window=(0, 0)), (-30, 0))]
    for k in range(3):
        pickup = Stop(at=(2 * k, 0), window=(2 * k, 2 * k))
        requests.append(trip(str(k), pickup, (2 * k + 1, 0), outsourcing_cost=1e6))
    day = Instance(vehicles=[van(capacity=1)], requests=requests)
    start = solve(day.model_copy(update={"requests": day.requests[1:]}), **QUICK).plan
    result = solve(day, start=start, method="heuristic", iterations=5000, workers=1)
    assert (result.status, result.objective) == ("feasible", pytest.approx(3e6 + 60))


def test_the_fleet_does_not_serve_a_return_whose_outward_trip_is_stranded():
    back = trip("back", booking="both", outsourcing_cost=100)
    day = Instance(vehicles=[van()], requests=[back, trip("out", booking="both", load=9)])
    result = solve(day, **QUICK)
    assert (result.status, result.plan.routes) == ("partial", ())
    alone = solve(day.model_copy(update={"requests": (back,)}), **QUICK).plan
    half = alone.model_copy(update={"unserved": (darpmip.Unserved(request="out"),)})
    assert {violation.rule for violation in check(day, half).violations} == {"booking", "coverage"}


def test_without_a_fleet_everything_goes_by_taxi():
    day = Instance(vehicles=[], requests=[trip(outsourcing_cost=7)])
    result = solve(day, method="exact", **QUICK)
    assert (result.status, result.objective, result.bound) == ("optimal", 7, 7)


def test_replanning_gives_a_planned_trip_to_a_taxi_unless_it_was_promised():
    planned = trip("planned", Stop(at=(5, 0), window=(100, 100)), (9, 0), outsourcing_cost=50)
    urgent = trip("urgent", Stop(at=(-5, 0), window=(100, 100)), (-6, 0))
    old = solve(Instance(vehicles=[van()], requests=[planned]), **QUICK).plan
    day = Instance(vehicles=[van()], requests=[planned, urgent])

    result = solve(day, start=old, now=10, **QUICK)
    assert (result.feasible, result.objective) == (True, pytest.approx(50 + 12))
    assert [(e.request, e.reason) for e in result.plan.unserved] == [("planned", "outsourced")]
    later = solve(day, start=result.plan, now=101, **QUICK)
    assert (later.feasible, later.objective) == (True, pytest.approx(50 + 12))
    cancelled = solve(day, start=old, now=10, cancelled=["planned"], **QUICK)
    assert cancelled.objective == pytest.approx(12)
    for now, promise in ((10, 5), (101, None)):  # At 101 the rider is aboard.
        kept = solve(day, start=old, now=now, promise=promise, **QUICK)
        assert [entry.request for entry in kept.plan.unserved] == ["urgent"]


def test_the_summary_shows_the_money_or_how_to_price_idle_drivers():
    home, clinic = (4.89, 52.37), (4.91, 52.35)
    requests = [
        trip("out", Stop(at=home, window=(480, 480)), clinic),
        trip("back", Stop(at=clinic, window=(720, 720)), home),
    ]
    travel = {"metric": "haversine", "speed": 0.5}
    unpriced = solve(Instance(travel=travel, vehicles=[van(at=home)], requests=requests), **QUICK)
    assert "Drivers are idle for 3.9 of their 4.1 hours" in unpriced.summary()
    assert "money" not in unpriced.summary()

    requests.append(trip("far", (6, 52), (6, 53), outsourcing_cost=20))
    vehicles = [van(at=home, distance_cost=0, duration_cost=0.5, fixed_cost=10)]
    priced = solve(Instance(travel=travel, vehicles=vehicles, requests=requests), **QUICK)
    rows = {line[:19].strip(): line[19:] for line in priced.summary().splitlines()}
    assert rows["money"] == "152.61 (hours 122.61, vehicles 10.00, taxis 20.00)"
    assert (rows["driver-hours"], rows["trips/vehicle-hour"], rows["by taxi"]) == (
        "4.1",
        "0.49",
        "1",
    )
    assert "idle" not in priced.summary()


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
