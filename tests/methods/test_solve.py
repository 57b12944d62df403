"""Tests of `darpmip.solve` from end to end."""

import itertools
import math

import pytest

import darpmip
from darpmip import InputError, Instance, Stop, check, solve
from darpmip.heuristics.lns import decomposition
from darpmip.methods import finishing
from support.instances import PROBLEMS, awkward, seeds, trip, van
from support.oracle import optimum

every_method = pytest.mark.parametrize("method", ["matheuristic", "heuristic", "exact"])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_reaches_the_optimum_of_tiny_instances_or_serves_as_many_as_possible(problem):
    for seed in seeds(18, 200):
        instance = awkward(problem, seed)
        shortfall, objective = optimum(instance)
        result = solve(instance, iterations=6000, workers=1)
        assert result.feasible == (shortfall == 0), seed
        # Without the triangle inequality, some tours cannot be built one request at a time.
        if shortfall < math.inf and instance.travel.metric:
            assert max(0, instance.min_served - result.figures["served"]) == shortfall, seed
            assert result.objective == pytest.approx(objective, abs=1e-5), seed


@every_method
@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_instance_without_requests_is_feasible(problem, method):
    instance = Instance(problem=problem, vehicles=[van(end=(3, 4))], requests=[])
    result = solve(instance, method=method)
    assert result.feasible
    assert result.objective == (200 if problem == "darpdp" else 0)


@every_method
def test_a_single_request_is_served_without_waiting(method):
    result = solve(Instance(vehicles=[van()], requests=[trip()]), method=method, iterations=10)
    assert [stop.time for stop in result.plan.routes[0].stops] == [0, 1, 4, 8]


@every_method
@pytest.mark.parametrize("fleet", [[van()], []])
def test_a_request_that_no_vehicle_can_serve_is_explained(method, fleet):
    instance = Instance(vehicles=fleet, requests=[trip(), trip("b", load={"wheelchairs": 2})])
    result = solve(instance, method=method, iterations=100)
    assert result.status == ("infeasible" if method == "exact" else "partial")
    assert result.figures["served"] == len(fleet)
    assert ("room for 2 wheelchairs" if fleet else "no vehicles") in result.plan.unserved[-1].reason


def test_the_reasons_tell_a_request_without_room_from_an_unprofitable_one():
    east, west = (Stop(at=(x, 0), window=(5, 5)) for x in (5, -5))
    requests = [
        trip("a", east, (9, 0)),
        trip("b", west, (-6, 0)),
        trip("far", (90, 0), (91, 0)),
    ]
    result = solve(Instance(problem="sarp", vehicles=[van()], requests=requests), iterations=500)
    assert {entry.request: entry.reason for entry in result.plan.unserved} == {
        "b": "no room in this plan",
        "far": "not worth its cost",
    }


def test_finds_requests_that_pay_only_together():
    parcels = [trip(name, (10, 0), (11, 0), kind="parcel") for name in "abcde"]
    instance = Instance(problem="sarp", vehicles=[van(capacity=5)], requests=parcels)
    assert solve(instance, iterations=5000).objective == pytest.approx(5 * 3.23 - 0.6 * 22)


def test_a_taxi_that_cannot_reach_its_destination_makes_the_instance_infeasible():
    fleet = [van(), van("stuck", end=(50, 0), shift=(0, 9))]
    result = solve(Instance(problem="darpdp", vehicles=fleet, requests=[trip()]), iterations=100)
    assert result.status == "infeasible"
    assert [route.vehicle for route in result.plan.routes] == ["van"]


def test_nobody_sits_in_a_waiting_vehicle():
    instance = Instance(vehicles=[van()], requests=[trip(dropoff=Stop(at=(4, 0), window=(50, 60)))])
    stops = solve(instance, iterations=0).plan.routes[0].stops
    assert [stop.time for stop in stops] == pytest.approx([46, 47, 50, 54])


def test_without_time_for_the_lp_the_plan_is_still_feasible(monkeypatch, caplog):
    monkeypatch.setattr(finishing, "MAX_OVERTIME", -10)
    instance = darpmip.generate(requests=30)
    assert check(instance, solve(instance, time_limit=0.3, method="heuristic").plan).ok
    assert "instead of the best" in caplog.text


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("requests", [30, 150])
def test_iterations_and_a_seed_repeat_a_run(workers, requests):
    instance = darpmip.generate(requests=requests)
    first, again, other = (
        solve(instance, iterations=20_000, seed=seed, workers=workers, time_limit=600)
        for seed in (1, 1, 2)
    )
    assert first.plan == again.plan
    assert [step.objective for step in first.history] != [step.objective for step in other.history]
    assert first.iterations == 20_000


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_the_result_accounts_for_every_phase(solver):
    updates = []
    result = solve(
        darpmip.generate(requests=60), iterations=90_000, solver=solver, on_progress=updates.append
    )
    assert list(result.phases) == [
        "construction",
        "search",
        "routes",
        "pool LP",
        "cover repair",
        "covering",
        "schedule",
    ]
    gain = sum(phase.gain for phase in result.phases.values())
    assert gain == pytest.approx(result.history[0].objective - result.objective)
    assert all(b.objective < a.objective for a, b in itertools.pairwise(result.history))
    assert updates[-1].objective >= result.objective - 1e-9
    assert f"{result.objective:.4f}" in str(result)


def test_the_covering_model_improves_on_short_searches():
    results = [
        solve(darpmip.generate("darpdp", requests=60, seed=seed), iterations=30_000, workers=2)
        for seed in range(3)
    ]
    assert any(step.phase == "covering" for result in results for step in result.history)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_decomposed_search_reports_the_objective_of_the_whole_plan(problem, monkeypatch):
    monkeypatch.setattr(decomposition, "MIN_ROUTES", 4)
    instance = darpmip.generate(problem, requests=250, vehicles=40)
    result = solve(instance, iterations=30_000, workers=3)
    assert result.feasible
    assert result.phases["search"].improvements > 5
    assert result.history[-1].objective == pytest.approx(result.objective)


def test_a_start_plan_keeps_what_still_fits_and_new_requests_are_inserted():
    yesterday = darpmip.generate(requests=30)
    start = solve(yesterday, iterations=5000)
    assert solve(yesterday, start=start.plan, iterations=0).objective == pytest.approx(
        start.objective
    )

    heavy = yesterday.requests[0].model_copy(update={"load": {"seats": 99}})
    extra = trip("new", (3, 3), (9, 9))
    today = Instance(vehicles=yesterday.vehicles, requests=[heavy, extra, *yesterday.requests[2:]])
    result = solve(today, start=start.plan, iterations=0)

    def order(plan):
        kept = {request.id for request in yesterday.requests[2:]}
        return [(r.vehicle, s.request) for r in plan.routes for s in r.stops if s.request in kept]

    assert order(result.plan) == order(start.plan)
    assert [entry.request for entry in result.plan.unserved] == [heavy.id]


@pytest.mark.parametrize(
    "option",
    [
        {"time_limit": 0},
        {"time_limit": math.nan},
        {"workers": 0},
        {"method": "x"},
        {"formulation": "event"},
    ],
)
def test_bad_options_are_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        solve(darpmip.generate(requests=2), **option)


@pytest.mark.parametrize(
    ("file", "flags", "at_most"),
    [
        ("darp/a3-24.txt", [], 344.84),
        ("darp/R1a.txt", [], 190.03),
        ("darp/R10a.txt", [], 845.47 * 1.06),
        ("darpdp/inst_b20_3", [], 403.058),
        ("darp/R1a.txt", ["--problem", "sarp"], -228.31),
    ],
)
def test_public_files_are_solved_close_to_the_best_known_values(
    public, referee, file, flags, at_most
):
    result = solve(darpmip.read_instance(public / file, *flags[1:]), iterations=150_000, workers=2)
    cost = -result.objective if "sarp" in flags else result.objective
    assert cost <= at_most
    referee(public / file, result, *flags)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_referee_accepts_plans_for_awkward_instances(referee, tmp_path, problem):
    accepted = 0
    for seed in range(15):
        instance = awkward(problem, seed, 6, loose=True)
        darpmip.write_instance(instance, tmp_path / "i.json")
        result = solve(instance, iterations=500, method="heuristic")
        if result.feasible:
            referee(tmp_path / "i.json", result)
            accepted += 1
    assert accepted
