"""Tests of the problem with transfers at a hub: its search, its MILP and its checker."""

import functools
import math
import random

import pytest

import darpmip
from darpmip import InputError, Instance, Plan, Stop, check, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.models.cover.diving import recombine
from darpmip.models.cover.terms import CoverEffort, CoverTerms
from darpmip.models.milp.formulation import formulate
from darpmip.models.slack_lp import schedule_tours
from darpmip.models.solvers import Listener, optimise
from darpmip.network.building import build_network
from darpmip.network.conversion import conflict_in, plan_from_tours, route_of, tours_of
from darpmip.network.fragments import Piece
from darpmip.network.unserved.impossible import why_impossible, why_not_alone
from support.hub import awkward_hub, optimum, plan_cost, with_request
from support.instances import seeds, trip

SEARCHES = ["lns", "hub-sa", "hub-alns"]


@functools.cache
def enumerated(seed):
    return optimum(awkward_hub(seed))


def two_way(fleet=("A", "B"), **fields):
    """Return an instance in which request 0 goes from region A to B, and request 1 back."""
    west, east = Stop(at=(-10, 0), region="A"), Stop(at=(10, 0), region="B")
    return Instance(
        problem="darpt",
        rules={"hub": (0, 0), "min_transfer": 5},
        vehicles=[{"id": f"{r}{k}", "region": r, "capacity": 2} for k, r in enumerate(fleet)],
        requests=[trip("east", west, east, **fields), trip("west", east, west, **fields)],
    )


def test_scheduler_lp_conflict_finder_and_insertion_agree_with_the_oracle():
    verdicts = []
    for seed in seeds(80, 600):
        instance, rng = awkward_hub(seed, requests=5), random.Random(seed)
        network = build_network(instance)
        fitter, tours = Fitter(network), ((),) * network.vehicles
        for request in range(5):
            costs = {t: plan_cost(instance, t) for t in with_request(instance, tours, request)}
            before = fitter.fit(tours).cost
            added_cost = fitter._annealer.insertion_cost(request)
            assert before + added_cost == pytest.approx(min(costs.values())), seed

            candidate = rng.choice(list(costs))
            if tours_of(network, _untimed(network, candidate)) != candidate:
                continue  # The stops of a request without a transfer are in different trips.
            verdicts.append(feasible := costs[candidate] < math.inf)
            assert (fitter.fit(candidate).tours == candidate) == feasible, seed
            if feasible:
                times = {k: fitter.schedule(k, tour) for k, tour in enumerate(candidate) if tour}
                broken = plan_from_tours(network, candidate, times, str)[1].violations
                assert {fault.rule for fault in broken} <= {"coverage"}
                tours = candidate
            if "capacity" not in {
                v.rule for v in check(instance, _untimed(network, candidate)).violations
            }:
                assert (schedule_tours(network, candidate) is not None) == feasible, seed
                driven = {k: tour for k, tour in enumerate(candidate) if tour}
                assert (conflict_in(network, driven) is None) == feasible, seed
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8


def _untimed(network, tours):
    routes = [route_of(network, k, t, [0.0] * (len(t) + 2)) for k, t in enumerate(tours) if t]
    return Plan(objective=0, routes=routes)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_the_milp_equals_complete_enumeration(solver):
    for seed in seeds(15, 200):
        shortfall, distance = enumerated(seed)
        network = build_network(awkward_hub(seed))
        outcome = optimise(formulate(network, None).model, solver)
        assert outcome.infeasible == bool(shortfall), seed
        options = {"formulation": "three-index", "solver": solver, "iterations": 50, "workers": 1}
        result = solve(network.instance, method="exact", **options)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        if not shortfall:
            assert (outcome.objective, result.objective) == pytest.approx(
                (distance,) * 2, abs=1e-3
            ), seed


@pytest.mark.parametrize("loosened", [{"max_ride": None}, {"min_transfer": 0}, {"capacity": 99}])
def test_each_limit_binds_in_some_of_the_enumerated_instances(loosened):
    assert any(optimum(awkward_hub(s, **loosened)) < enumerated(s) for s in range(25))


def test_the_matheuristic_reaches_the_optimum_or_serves_as_many_as_possible():
    for seed in seeds(15, 200):
        if (instance := awkward_hub(seed)).travel.metric:
            result = solve(instance, iterations=6000, workers=1)
            assert (len(result.plan.unserved), result.objective) == pytest.approx(
                enumerated(seed)
            ), seed


def test_a_request_is_called_impossible_exactly_when_it_is_infeasible_alone():
    for seed in range(60):
        network = build_network(instance := awkward_hub(seed))
        for r in range(network.requests):
            alone = with_request(instance, ((),) * network.vehicles, r)
            impossible = all(plan_cost(instance, tours) == math.inf for tours in alone)
            assert bool(why_not_alone(network, r)) == impossible, seed
            if network.metric:  # Otherwise other requests' stops may open a way.
                assert bool(why_impossible(network, r)) == impossible, seed


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_the_solver_accepts_a_start(solver):
    network = build_network(darpmip.generate("darpt", requests=5, vehicles=6, max_ride=1500))
    plans = darpmip.sample_plans(network.instance, 20, iterations=0)
    poor = tours_of(network, max((p for p in plans if not p.unserved), key=lambda p: p.objective))
    milp, seen = formulate(network, None), []
    assert milp.set_tours(poor)
    listener = Listener(lambda: seen.append(sorted(milp.tours())), lambda _: None)
    optimise(milp.model, solver, warm_start=True, listener=listener, node_limit=1)
    assert sorted(poor) in seen[:3]


def test_the_checker_names_trips_that_wait_for_each_other():
    network = build_network(two_way())
    conflict = check(network.instance, _untimed(network, ((0, 3), (1, 2)))).violations
    assert (
        "conflict: vehicles A0, B1: no times fit their trips because of requests east, west (by 50)"
        in map(str, conflict)
    )


def test_the_checker_does_not_blame_trips_that_only_have_wrong_times():
    network = build_network(two_way("ABA"))
    rules = {
        v.rule for v in check(network.instance, _untimed(network, ((0,), (1, 2), (3,)))).violations
    }
    assert "transfer" in rules
    assert "conflict" not in rules


def test_the_checker_knows_regions_and_whole_journeys():
    network = build_network(two_way("ABA"))
    assert "region" in {
        v.rule for v in check(network.instance, _untimed(network, ((1,), (0, 3), ()))).violations
    }
    assert "needs 4 stops" in str(check(network.instance, _untimed(network, ((0,), (), ()))))


def test_a_pickup_is_delayed_to_keep_the_whole_journey_short():
    instance = two_way()
    late = trip(
        "east",
        instance.requests[0].pickup,
        Stop(at=(10, 0), region="B", window=(200, 210)),
        max_ride=30,
    )
    result = solve(Instance(**dict(instance) | {"requests": [late]}), iterations=10)
    assert [stop.time for stop in result.plan.routes[0].stops] == pytest.approx(
        [165, 175, 185, 185]
    )
    assert result.figures["wait_at_hub"] == pytest.approx(5)


def test_the_covering_model_cuts_off_trips_that_fit_only_one_by_one():
    instance = two_way("AABB")
    terms = CoverTerms(
        [0.0] * 2, {0: 2, 2: 2}, {0: 0.0, 2: 0.0}, [1, 1], [0, 1], 2, 0, 999.0, True, instance
    )
    effort = CoverEffort("highs", math.inf, None, 100, True, 0, 100, 0.0, 0)
    apart = [Piece(0, (0,), 20), Piece(0, (3,), 20), Piece(2, (1,), 20), Piece(2, (2,), 20)]
    circle, covers = [Piece(0, (0, 3), 20), Piece(2, (1, 2), 20)], []
    recombine(covers.append, terms, effort, circle, apart)
    assert {sum(column.cost for column in cover) for cover in covers} == {60}


@pytest.mark.parametrize("heuristic", SEARCHES)
def test_each_search_improves_its_first_plan_repeatably(heuristic, referee, tmp_path):
    instance = darpmip.generate("darpt", requests=25)
    first, again = (
        solve(instance, heuristic=heuristic, iterations=8000, workers=2) for _ in range(2)
    )
    assert first.plan == again.plan
    assert first.objective < 0.95 * first.history[0].objective
    darpmip.write_instance(instance, tmp_path / "hub.json")
    referee(tmp_path / "hub.json", first)


@pytest.mark.parametrize("heuristic", SEARCHES)
def test_each_search_copes_with_awkward_instances(heuristic):
    for seed in range(25):
        instance = awkward_hub(seed, requests=7)
        plan = solve(instance, heuristic=heuristic, method="heuristic", iterations=600).plan
        assert {fault.rule for fault in check(instance, plan).violations} <= {"coverage"}


@pytest.mark.parametrize("heuristic", ["hub-sa", "hub-alns"])
def test_the_papers_searches_obey_their_temperature(heuristic):
    instance = darpmip.generate("darpt", requests=25)
    options = {"heuristic": heuristic, "method": "heuristic", "iterations": 3000, "workers": 1}
    boiling, frozen = (
        solve(instance, parameters={"hot": t, "cold": t}, **options) for t in (1e6, 1e-6)
    )
    assert boiling.plan.history != frozen.plan.history


def test_a_search_or_formulation_for_another_problem_is_refused():
    with pytest.raises(InputError, match="does not apply to darp; these do: lns, alns"):
        solve(darpmip.generate(), heuristic="hub-sa")
    with pytest.raises(InputError, match="use three-index"):
        solve(two_way(), method="exact", formulation="event")


def test_slack_strategies_are_judged_on_whole_journeys():
    instance = two_way("AAB")
    near = trip("near", Stop(at=(-2, 0), region="A"), instance.requests[0].dropoff)
    network = build_network(Instance(**dict(instance) | {"requests": [instance.requests[0], near]}))
    report = darpmip.compare_slack(network.instance, _untimed(network, ((0,), (1,), (2, 3))))
    # The short trip is back 16 minutes before the long one, and its rider waits that long.
    assert report["earliest"].worst_route.loss == pytest.approx(16)


@pytest.mark.parametrize(
    ("name", "distance"),
    [
        ("hub5-free", 3263.768),
        ("hub5-ride", 3535.396),
        ("hub5-windows", 3856.947),
        ("hub6-one-way", 3590.734),
        ("hub6-three-regions", 4614.633),
    ],
)
def test_public_files(public, referee, name, distance):
    result = solve(
        darpmip.read_instance(public / f"darpt/{name}.json"), iterations=20_000, workers=2
    )
    assert result.objective == pytest.approx(distance, abs=1e-3)
    referee(public / f"darpt/{name}.json", result)
