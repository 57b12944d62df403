"""Tests of the exact method as a whole: its proofs, its bounds, and that it always answers."""

import functools
import itertools
import random

import pytest

import darpmip
from darpmip import InputError, Instance, Stop, solve
from darpmip.methods.exact import driver, node_solver, root, subset_bounds
from darpmip.methods.exact.primal_heuristic import PrimalHeuristic
from darpmip.models.milp import formulation as formulating
from support import hub
from support.instances import (
    FAR_OFF,
    PROBLEMS,
    awkward,
    on_a_far_off_clock,
    seeds,
    trip,
    van,
    with_late_windows,
    with_missing_ways,
    with_mixed_scales,
    with_service_weights,
)
from support.oracle import optimum

FORMULATIONS = ["routes", "event", "three-index"]
formulations = pytest.mark.parametrize("formulation", FORMULATIONS)
warm_or_cold = pytest.mark.parametrize("warm_start", [True, False])


def prove(instance, formulation="routes", **options):
    options = {"iterations": 20, "workers": 1, "time_limit": 20} | options
    return solve(instance, method="exact", formulation=formulation, **options)


@functools.cache
def enumerated(problem, seed, change="none"):
    """Return an instance, and its least shortfall and optimum as enumeration finds them."""
    twin = instance = hub.awkward_hub(seed) if problem == "darpt" else awkward(problem, seed)
    if change == "far-off clock":
        instance = on_a_far_off_clock(twin)
    elif change == "late windows":
        instance, twin = (with_late_windows(twin, delay) for delay in (FAR_OFF, 2000))
    elif change == "missing ways":
        twin = instance = with_missing_ways(twin, seed)
    elif change == "mixed scales":
        twin = instance = with_mixed_scales(twin, seed)
    elif change == "weights":
        twin = instance = with_service_weights(with_missing_ways(twin, seed), seed)
    return instance, *(hub.optimum if problem == "darpt" else optimum)(twin)


def assert_no_bound_exceeds(result, objective, seed):
    sign = -1 if result.instance.problem == "sarp" else 1
    for _, bound in result.plan.history.bounds:
        assert sign * (bound - objective) <= 1e-7 * abs(objective) + 1e-12, seed


def assert_proven(result, shortfall, objective, seed):
    assert result.status == ("infeasible" if shortfall else "optimal"), seed
    if not shortfall:
        assert result.objective == pytest.approx(objective, rel=2e-6, abs=1e-12), seed
        assert_no_bound_exceeds(result, objective, seed)


@warm_or_cold
@pytest.mark.parametrize("problem", PROBLEMS)
def test_routes_equal_complete_enumeration(problem, warm_start):
    for seed in seeds(12, 200):
        instance, *best = enumerated(problem, seed)
        assert_proven(prove(instance, warm_start=warm_start), *best, seed)


@formulations
@pytest.mark.parametrize("change", ["far-off clock", "late windows", "missing ways"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_extreme_times_and_missing_arcs_give_the_true_optimum(problem, change, formulation):
    for seed in seeds(4, 60):
        instance, *best = enumerated(problem, seed, change)
        assert_proven(prove(instance, formulation, warm_start=seed % 2), *best, seed)


@pytest.mark.parametrize("change", ["far-off clock", "late windows"])
def test_transfers_on_a_far_off_clock_are_proven_right(change):
    for seed in seeds(8, 60):
        instance, *best = enumerated("darpt", seed, change)
        assert_proven(prove(instance, None, warm_start=seed % 2), *best, seed)


@formulations
@pytest.mark.parametrize("problem", PROBLEMS)
def test_mixed_scales_give_no_false_proof(problem, formulation):
    """A compact MILP may fail to finish when costs differ greatly in size."""
    proofs = 0
    for seed in seeds(4, 60):
        instance, shortfall, objective = enumerated(problem, seed, "mixed scales")
        seconds = 20 if formulation == "routes" else 2
        result = prove(instance, formulation, warm_start=seed % 2, time_limit=seconds)
        if formulation == "routes" or result.status in ("optimal", "infeasible"):
            assert_proven(result, shortfall, objective, seed)
            proofs += 1
        elif not shortfall:
            assert_no_bound_exceeds(result, objective, seed)
    assert proofs


@formulations
def test_waiting_and_duration_are_weighed(formulation):
    for seed in seeds(10, 200):
        instance, *best = enumerated("darp", seed, "weights")
        assert_proven(prove(instance, formulation, warm_start=seed % 2), *best, seed)


@formulations
@warm_or_cold
def test_a_ride_without_a_direct_way_has_no_excess_time(formulation, warm_start):
    ways = [[0, 1, None, None], [None, 0, 1, 2], [None, None, 0, 1], [1, None, None, 0]]
    at_once, at_fifty = Stop(at=0, window=(0, 0)), Stop(at=3, window=(50, 50))
    instance = Instance(
        travel={"time": ways},
        rules={"excess_ride_weight": 1},
        vehicles=[van(at=0)],
        requests=[trip("a", at_once, 2), trip("b", at_once, 2), trip("c", 1, at_fifty)],
    )
    assert_proven(prove(instance, formulation, warm_start=warm_start), 0, 4, None)


def in_unix_time():
    def at(x, y, opens):
        return Stop(at=(x, y), window=(FAR_OFF + opens, FAR_OFF + opens + 15))

    return Instance(
        travel={"metric": "manhattan"},
        vehicles=[van("one", capacity=2), van("other", capacity=2)],
        requests=[
            trip("a", (9, 1), at(9, 8, 2)),
            trip("b", (1, 7), (9, 4)),
            trip("c", (6, 7), at(2, 0, 4)),
        ],
    )


@formulations
def test_unix_times(formulation):
    assert_proven(prove(in_unix_time(), formulation, warm_start=False), 0, 46, None)
    requests = [
        trip("a", (5, 2), Stop(at=(8, 8), window=(FAR_OFF + 19, FAR_OFF + 24)), max_ride=20),
        trip("b", (1, 7), (3, 3)),
        trip("c", Stop(at=(8, 2), window=(FAR_OFF + 27, FAR_OFF + 32)), (7, 3)),
    ]
    alone = Instance(travel={"metric": "manhattan"}, vehicles=[van(capacity=2)], requests=requests)
    assert_proven(prove(alone, formulation, warm_start=False), 0, 42, None)


@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
def test_a_users_model_keeps_the_clock_of_the_instance(formulation):
    milp = darpmip.build_milp(in_unix_time(), formulation)
    assert milp.solve().objective == pytest.approx(46)
    milp.time("a", "dropoff").setlb(FAR_OFF + 11)
    times = {(s.kind, s.request): s.time for r in milp.solve().routes for s in r.stops}
    assert times["dropoff", "a"] >= FAR_OFF + 11


@pytest.mark.parametrize("cuts", [0, node_solver.MAX_CUTS])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_branches_and_cuts_reach_the_optimum_of_the_event_model(problem, cuts, monkeypatch):
    """These instances have fractional roots. The tree alone has to find their plans."""
    fractional = []
    monkeypatch.setattr(node_solver, "MAX_CUTS", cuts)
    monkeypatch.setattr(PrimalHeuristic, "add", lambda *_: fractional.append(True))
    for seed in seeds(8, 60):
        instance = with_fractional_root(problem, seed)
        result = prove(instance, warm_start=False, iterations=None, workers=2)
        assert_proven(result, *event_model_optimum(problem, seed), seed)
    assert fractional


def with_fractional_root(problem, seed):
    """Return an instance with two vehicle types, whose short days hold a few requests each."""
    rng = random.Random(seed)

    def random_request(number):
        x, y, opens = rng.uniform(0, 9), rng.uniform(0, 9), rng.uniform(10, 30)
        pickup = Stop(at=(x, y), window=(opens, opens + 6), service=2)
        kind = "parcel" if problem == "sarp" else "passenger"
        return trip(str(number), pickup, (x + rng.uniform(-3, 3), y), max_ride=10, kind=kind)

    fleet = [van(str(k), (3 + 3 * (k % 2), 4), capacity=2, max_duration=28) for k in range(6)]
    rules = {"parcel_fare": 8} if problem == "sarp" else {}
    return Instance(
        problem=problem, rules=rules, vehicles=fleet, requests=[*map(random_request, range(11))]
    )


@functools.cache
def event_model_optimum(problem, seed):
    result = prove(with_fractional_root(problem, seed), "event", iterations=2000, time_limit=300)
    assert result.status in ("optimal", "infeasible")
    return result.status == "infeasible", result.objective


@pytest.mark.parametrize("problem", PROBLEMS)
def test_no_subset_bound_exceeds_the_optimum(problem, monkeypatch):
    runs = []

    def bound_without_tree(generation, duals, _):
        runs.append(subset_bounds.bound_by_subsets(generation, duals, max_easy_labels=10**9))

    monkeypatch.setattr(root, "_ascend", lambda *_: None)
    monkeypatch.setattr(subset_bounds, "FIRST_SIZE", 1)
    monkeypatch.setattr(root, "bound_by_subsets", bound_without_tree)
    monkeypatch.setattr(driver, "bound_by_assignment", lambda _: None)
    for seed in seeds(12, 200):
        instance, shortfall, objective = enumerated(problem, seed, "missing ways")
        if not shortfall:
            assert_no_bound_exceeds(prove(instance), objective, seed)
    assert runs


@pytest.mark.parametrize("problem", [*PROBLEMS, "darpt"])
def test_the_quick_bounds_never_exceed_the_optimum(problem, monkeypatch):
    monkeypatch.setattr(driver.Driver, "_spawn_prover", lambda _: None)
    statuses = set()
    for seed in seeds(12, 200):
        instance, shortfall, objective = enumerated(problem, seed)
        statuses.add((result := prove(instance, None)).status)
        if not shortfall:
            assert result.status != "infeasible", seed
            assert_no_bound_exceeds(result, objective, seed)
    assert "feasible" in statuses


@pytest.mark.parametrize(
    ("problem", "requests"),
    [("darp", 300), ("darp", 2000), ("sarp", 200), ("darpdp", 200), ("darpt", 100)],
)
def test_a_large_instance_gets_a_plan_and_a_bound(problem, requests):
    updates = []
    instance = darpmip.generate(problem, requests=requests)
    result = solve(instance, method="exact", time_limit=4, on_progress=updates.append)
    assert result.status == "feasible"
    assert 0 < result.gap < (2 if problem == "sarp" else 0.95)
    assert updates[-1].gap > 0
    bounds = [bound for _, bound in result.plan.history.bounds]
    assert all((a > b) == (problem == "sarp") for a, b in itertools.pairwise(bounds))
    assert bounds[-1] == result.bound


def test_one_impossible_request_makes_a_large_instance_infeasible():
    day = darpmip.generate(requests=300)
    instance = Instance(vehicles=day.vehicles, requests=[*day.requests, trip("bus", load=99)])
    result = solve(instance, method="exact", iterations=5000)
    assert (result.status, result.figures["served"]) == ("infeasible", 300)


@pytest.mark.parametrize(
    ("problem", "requests", "cause"), [("darp", 1300, "too large"), ("darpt", 6, "no transfers")]
)
def test_routes_that_were_asked_for_may_be_refused(problem, requests, cause):
    with pytest.raises(InputError, match=cause):
        prove(darpmip.generate(problem, requests=requests))


def test_routes_take_over_from_a_milp_that_proves_too_large(monkeypatch, caplog):
    def too_large(*_):
        raise formulating.too_large_error("event")

    monkeypatch.setattr(driver, "prove_by_milp", too_large)
    assert prove(darpmip.generate(requests=10), "event").status == "optimal"
    assert "too large" in caplog.text


def test_the_bound_stays_valid_when_labels_run_out_of_memory(monkeypatch):
    instance = darpmip.generate(requests=25)
    best = prove(instance)
    monkeypatch.setattr(root, "MAX_MEMORY", 100_000)
    result = prove(instance)
    assert (best.status, result.status) == ("optimal", "feasible")
    assert_no_bound_exceeds(result, best.objective, None)


def test_a_solver_that_would_go_unused_is_warned_of(caplog):
    assert prove(darpmip.generate(requests=4), None, solver="scip").status == "optimal"
    assert "To use scip" in caplog.text


def test_build_milp_refuses_the_routes_formulation():
    with pytest.raises(InputError, match="three-index"):
        darpmip.build_milp(darpmip.generate(requests=2), "routes")


@pytest.mark.parametrize(
    ("file", "value"),
    [("darp/R1a.txt", 190.02), ("darp/b4-48.txt", 673.81), ("darpdp/inst_a20_3", 353.498)],
)
def test_proves_published_values(public, referee, file, value):
    result = solve(darpmip.read_instance(public / file), method="exact", workers=2)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, abs=0.006))
    referee(public / file, result)
