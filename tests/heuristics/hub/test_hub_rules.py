"""Tests of prices by vehicle, the service time and the capacity at a hub, in every method."""

import functools
import math
import random

import pytest

import darpmip
from darpmip import Instance, Stop, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.methods.exact.insertion_tree import InsertionTree
from darpmip.methods.exact.proof import Proof
from darpmip.methods.monitor import Monitor
from darpmip.models.phases.cases import rising_bounds
from darpmip.models.slack_lp import schedule_tours
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours, tours_of
from darpmip.network.hub_occupancy import must_overflow
from support.hub import awkward_hub, optimum, plan_cost, roomy_hub, with_hub_rules, with_request
from support.instances import changed, seeds, trip

WEST, EAST = Stop(at=(-10, 0), region="A"), Stop(at=(10, 0), region="B")


def shuttle(riders="a", fleet="AB", vehicle=None, **rules):
    return Instance(
        problem="darpt",
        rules={"hub": (0, 0), "min_transfer": 5, **rules},
        vehicles=[
            {"id": f"{region}{k}", "region": region, "capacity": 9, **(vehicle or {})}
            for k, region in enumerate(fleet)
        ],
        requests=[trip(name, WEST, EAST) for name in riders],
    )


def search(instance, iterations=200, **options):
    return solve(instance, method="heuristic", iterations=iterations, workers=1, **options)


@functools.cache
def enumerated(seed):
    instance = with_hub_rules(awkward_hub(seed) if seed % 2 else roomy_hub(seed, 2), seed)
    return instance, *optimum(instance)


def test_the_tree_and_the_lps_agree_with_enumeration():
    for seed in seeds(50, 400):
        instance, shortfall, cost = enumerated(seed)
        network = build_network(instance)
        monitor = Monitor(math.inf, None)
        monitor.set_network(network)
        InsertionTree(Proof(monitor, math.inf)).run()
        if shortfall:
            assert monitor.bound == math.inf, seed
        else:
            assert plan_cost(instance, monitor.best.tours) == pytest.approx(cost), seed
            assert cost * (1 - 1e-6) <= monitor.bound <= cost, seed
            assert max(each.bound for each in rising_bounds(network)) <= cost + 1e-9, seed


def test_the_milp_equals_enumeration():
    for seed in seeds(10, 200):
        instance, shortfall, cost = enumerated(seed)
        milp = darpmip.build_milp(instance)
        if shortfall:
            with pytest.raises(darpmip.SolverError):
                milp.solve()
            assert milp.status == "infeasible", seed
        else:
            plan = milp.solve()
            assert plan.objective == pytest.approx(cost, abs=1e-5), seed
            milp.set_start(plan)


@pytest.mark.parametrize("heuristic", ["lns", "hub-sa", "hub-alns"])
def test_each_search_keeps_the_rules(heuristic):
    for seed in seeds(10, 200):
        instance, shortfall, cost = enumerated(seed)
        plan = search(instance, heuristic=heuristic).plan
        tours = tours_of(build_network(instance), plan)
        assert plan.objective == pytest.approx(plan_cost(instance, tours)), seed
        if heuristic == "lns" and instance.travel.metric:
            assert (len(plan.unserved), plan.objective) == pytest.approx((shortfall, cost)), seed


def test_the_turns_at_the_hub_equal_a_trial_of_every_order():
    """Each instance's requests are put into random trips, so most need the trips to take turns."""
    verdicts = []
    for seed in seeds(20, 300):
        rng = random.Random(seed)
        free = roomy_hub(seed, 4)
        instance = changed(free, lambda fields: fields["rules"].update(hub_capacity=3))
        tours = ((),) * len(free.vehicles)
        for request in range(4):
            longer = list(with_request(free, tours, request))
            rng.shuffle(longer)
            tours = next((each for each in longer if plan_cost(free, each) < math.inf), tours)
        network = build_network(instance)
        fits = plan_cost(instance, tours) < math.inf
        verdicts.append(fits)
        assert must_overflow(network, tours) != fits, seed
        fitter = Fitter(network)
        assert (fitter.fit(tours).tours == tours) == fits, seed
        if fits:
            searched = {k: fitter.schedule(k, tour) for k, tour in enumerate(tours) if tour}
            for schedules in (searched, schedule_tours(network, tours)):
                _, verdict = plan_from_tours(network, tours, schedules, str)
                assert {fault.rule for fault in verdict.violations} <= {"coverage"}, seed
    assert set(verdicts) == {True, False}


def test_riders_board_and_alight_together_in_the_service_time():
    plan = search(shuttle("ab", hub_service=3)).plan
    inbound, outbound = ([stop.time for stop in route.stops] for route in plan.routes)
    assert inbound == pytest.approx([0, 10, 10, 20, 20, 23])
    assert outbound == pytest.approx([28, 28, 28, 41, 41, 51])
    hurried = search(shuttle("ab")).plan
    faults = darpmip.check(shuttle("ab", hub_service=3), hurried).violations
    assert {fault.rule for fault in faults} == {"travel", "transfer"}


@pytest.mark.parametrize(
    ("enough", "too_little"),
    [
        ({"max_duration": 23}, {"max_duration": 22.9}),
        ({"shift": (0, 51)}, {"shift": (0, 50.9)}),
    ],
)
def test_the_service_time_counts_for_the_driver(enough, too_little):
    assert search(shuttle(vehicle=enough, hub_service=3)).feasible
    (unserved,) = search(shuttle(vehicle=too_little, hub_service=3)).plan.unserved
    assert unserved.reason.endswith("a window, shift or limit is missed by 0.1")


def test_a_small_hub_makes_the_trips_take_turns():
    instance = shuttle("abc", "AABB", hub_capacity=2)
    result = solve(instance, method="exact", iterations=100, workers=1)
    assert (result.status, result.objective) == ("optimal", 80)
    assert darpmip.check(instance, darpmip.reschedule(instance, result.plan, "earliest")).ok

    (fault,) = darpmip.check(instance, search(shuttle("abc", "AABB")).plan).violations
    assert (fault.rule, fault.where, fault.amount) == ("hub_capacity", "the hub at time 20", 1)
    assert fault.detail.endswith("are a load of 3, with room for 2")


def test_the_reasons_name_the_hub():
    (crowded,) = search(shuttle("abc", hub_capacity=2)).plan.unserved
    assert crowded.reason == "fits only if the hub holds more than its capacity"
    (alone,) = search(shuttle(hub_capacity=0.5)).plan.unserved
    assert alone.reason == "impossible even alone: the hub has room for a load of only 0.5"


def test_riders_who_step_straight_across_need_no_room():
    assert search(shuttle("abc", hub_capacity=0, min_transfer=0)).objective == 40


def test_a_limit_that_is_missed_by_a_hair_still_gets_the_best_schedule(caplog):
    result = search(shuttle(vehicle={"shift": (0, 45 - 5e-6)}))
    assert result.feasible
    assert "instead of the best" not in caplog.text


def test_a_file_has_the_fields_only_if_they_are_given(tmp_path):
    file = tmp_path / "hub.json"
    instance = shuttle(vehicle={"distance_cost": 2}, hub_service=3, hub_capacity=4)
    darpmip.write_instance(instance, file)
    assert darpmip.read_instance(file) == instance
    darpmip.write_instance(shuttle(), file)
    assert "hub_" not in file.read_text()


def test_the_default_method_proves_a_small_day():
    result = solve(darpmip.generate("darpt", requests=8), iterations=100_000, workers=1)
    assert result.status == "optimal"
    assert result.iterations < 100_000
