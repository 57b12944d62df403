"""The compact MILPs, against complete enumeration and through the public `Milp`."""

import functools
import gc
import math

import highspy
import pyomo.environ as pyo
import pytest

import darpmip
from darpmip import InputError, Instance, SolverError, build_milp
from darpmip.models.milp import proof
from darpmip.models.milp.formulation import formulate
from darpmip.models.solvers import Listener, optimise
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of
from support.instances import PROBLEMS, awkward, seeds, trip, van, with_service_weights
from support.oracle import optimum

formulations = pytest.mark.parametrize("formulation", ["three-index", "event"])
solvers = pytest.mark.parametrize("solver", ["highs", "scip"])


@functools.cache
def enumerated(problem, seed):
    """Return the shortfall and the objective of the best plan, by complete enumeration."""
    return optimum(awkward(problem, seed))


@formulations
@solvers
@pytest.mark.parametrize("problem", PROBLEMS)
def test_equals_complete_enumeration(problem, solver, formulation):
    statuses = set()
    for seed in seeds(12, 200):
        shortfall, objective = enumerated(problem, seed)
        result = darpmip.solve(
            awkward(problem, seed),
            method="exact",
            formulation=formulation,
            solver=solver,
            warm_start=False,
            iterations=100,
            workers=1,
        )
        statuses.add(result.status)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        if not shortfall:
            assert (result.objective, result.bound) == pytest.approx(
                (objective,) * 2, rel=1e-6, abs=1e-6
            ), seed
    assert statuses == ({"optimal"} if problem == "sarp" else {"optimal", "infeasible"})


@formulations
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_model_finds_the_optimum_without_no_good_cuts(problem, formulation):
    for seed in seeds(12, 200):
        shortfall, objective = enumerated(problem, seed)
        network = build_network(awkward(problem, seed))
        outcome = optimise(formulate(network, formulation).model)
        assert outcome.infeasible == bool(shortfall), seed
        if not shortfall:
            assert network.objective(outcome.objective) == pytest.approx(objective, abs=1e-3), seed


@formulations
def test_the_model_alone_weighs_waiting_and_duration(formulation):
    for seed in seeds(10, 200):
        instance = with_service_weights(awkward("darp", seed), seed)
        shortfall, objective = optimum(instance)
        if not shortfall:
            outcome = optimise(formulate(build_network(instance), formulation).model)
            assert outcome.objective == pytest.approx(objective, abs=1e-3), seed


@formulations
@solvers
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_solver_accepts_a_start_in_any_order_of_vehicles(problem, solver, formulation):
    instance = darpmip.generate(problem, requests=6 if problem == "sarp" else 9, vehicles=3, seed=2)
    network = build_network(instance)
    plans = [p for p in darpmip.sample_plans(instance, 20, iterations=0) if p.status == "feasible"]
    worst = max(plans, key=lambda plan: network.objective(plan.objective))
    tours = tours_of(network, worst)
    milp = formulate(network, formulation)
    seen = []
    if problem != "darpdp":  # the order that symmetry breaking forbids
        tours = tuple(sorted(tours, key=lambda tour: -min(tour, default=math.inf)))
    assert milp.set_tours(tours)
    listener = Listener(lambda: seen.append(sorted(milp.tours())), lambda _: None)
    optimise(milp.model, solver, warm_start=True, listener=listener, node_limit=1)
    assert sorted(tours) in seen[:3]


@formulations
def test_stops_at_one_place_form_no_free_cycle(formulation):
    far = [trip(name, (50, 0), (50, 0)) for name in "abc"]
    assert (
        build_milp(Instance(vehicles=[van()], requests=far), formulation).solve().objective == 100
    )


@solvers
def test_a_solution_that_the_checker_rejects_is_cut_off_and_the_next_best_proven(
    solver, monkeypatch
):
    instance = Instance(
        vehicles=[van()],
        requests=[trip("a", (1, 0), (4, 0), max_ride=3), trip("b", (2, 1), (3, 1))],
    )
    lenient = Instance(vehicles=[van()], requests=[trip("a", (1, 0), (4, 0)), instance.requests[1]])
    lenient_milp = formulate(build_network(lenient), "three-index")
    monkeypatch.setattr(proof, "formulate", lambda *_: lenient_milp)
    messages = []
    proof.prove(messages.append, lambda: (None, math.inf), instance, None, solver)
    assert optimum(lenient) < optimum(instance)
    assert dict(messages)["bound"] == pytest.approx(optimum(instance)[1])


def test_a_solver_calls_no_listener_once_it_has_returned():
    milp = formulate(build_network(awkward("sarp", 0)), "event")
    calls = []
    optimise(milp.model, "scip", listener=Listener(lambda: calls.append(None), calls.append))
    count = len(calls)
    del milp
    gc.collect()
    assert len(calls) == count > 0


def test_a_users_constraints_hold_in_the_plan():
    instance = darpmip.generate(requests=6)
    unconstrained = build_milp(instance).solve()
    milp = build_milp(instance, "three-index")
    ride = milp.time("2", "dropoff") - milp.time("2", "pickup")
    milp.model.long_ride = pyo.Constraint(expr=ride >= 55)
    milp.model.apart = pyo.Constraint(expr=milp.serves("2", "1") + milp.serves("1", "3") == 2)
    pyo.SolverFactory("appsi_highs").solve(milp.model)
    plan = milp.plan()
    stops = {(s.kind, s.request): (r.vehicle, s.time) for r in plan.routes for s in r.stops}
    assert stops["dropoff", "2"][1] - stops["pickup", "2"][1] == pytest.approx(55)
    assert (stops["pickup", "1"][0], stops["pickup", "3"][0]) == ("2", "1")
    assert darpmip.check(instance, plan).ok
    assert (plan.status, plan.bound) == ("feasible", None)
    assert plan.objective >= unconstrained.objective - 1e-6


def test_an_unsolved_or_infeasible_model_gives_no_plan():
    milp = build_milp(darpmip.generate(requests=3))
    with pytest.raises(SolverError, match="no solution"):
        milp.plan()
    milp.model.refuse = pyo.Constraint(expr=milp.served("1") == 0)
    with pytest.raises(SolverError, match="infeasible"):
        milp.solve()


@formulations
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("problem", ["darp", "darpdp"])
def test_an_exported_model_has_readable_names_and_the_same_optimum(
    tmp_path, problem, suffix, formulation
):
    milp = build_milp(darpmip.generate(problem, requests=5, vehicles=2), formulation)
    file = tmp_path / f"m{suffix}"
    milp.write(file)
    assert "time(p1)" in file.read_text()
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(file))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(milp.solve().objective, rel=1e-4)


def test_a_model_too_large_is_refused_with_advice():
    with pytest.raises(InputError, match=r"too large.*default method"):
        darpmip.solve(darpmip.generate(requests=400), method="exact", formulation="three-index")


def test_at_the_time_limit_the_bound_is_valid_and_nothing_is_claimed():
    instance = darpmip.generate("sarp", requests=15)
    result = darpmip.solve(instance, method="exact", formulation="three-index", time_limit=4)
    assert result.status == "feasible"
    assert result.bound >= darpmip.solve(instance, iterations=9000).objective


@pytest.mark.parametrize(
    ("file", "value"),
    [("darp/a2-16.txt", 294.25), ("darp/b3-24.txt", 394.51), ("darpdp/inst_a10_1", 331.893)],
)
def test_proves_published_optima(public, referee, file, value):
    instance = darpmip.read_instance(public / file)
    result = darpmip.solve(instance, method="exact", formulation="event")
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, abs=0.006))
    referee(public / file, result)
