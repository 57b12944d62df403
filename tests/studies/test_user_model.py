"""The status and the bound of a `Milp` and a `Cover`, and their expressions for arcs and visits."""

import math
from itertools import pairwise

import pyomo.environ as pyo
import pytest

import darpmip
from darpmip import InputError, Instance, SolverError
from support.instances import PROBLEMS, awkward, trip, van
from support.oracle import optimum, orders, route_cost

formulations = pytest.mark.parametrize("formulation", ["event", "three-index"])


def two_trips(**fields):
    requests = [trip("a", (1, 0), (5, 0)), trip("b", (2, 1), (4, 1))]
    return Instance(
        **{
            "travel": {"metric": "euclidean", "speed": 0.5},
            "vehicles": [van()],
            "requests": requests,
        }
        | fields
    )


def names(route):
    return [(stop.request, stop.kind) if stop.request else stop.kind for stop in route.stops]


@formulations
@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_milp_reports_the_enumerated_optimum_as_its_bound(problem, formulation):
    for seed in range(3):
        instance = awkward(problem, seed, requests=2, loose=True)
        shortfall, objective = optimum(instance)
        milp = darpmip.build_milp(instance, formulation)
        assert (milp.status, milp.bound) == ("unsolved", None)
        if shortfall:
            with pytest.raises(SolverError, match="infeasible"):
                milp.solve()
            assert (milp.status, milp.bound, milp.gap) == ("infeasible", None, None)
        else:
            plan = milp.solve()
            assert (milp.status, milp.bound) == ("optimal", pytest.approx(objective, abs=1e-4))
            assert (plan.status, plan.bound) == ("feasible", None)


def test_a_solve_without_time_proves_nothing():
    milp = darpmip.build_milp(darpmip.generate(requests=8), "three-index")
    with pytest.raises(SolverError, match="no plan in time"):
        milp.solve(time_limit=0)
    assert (milp.status, milp.gap) == ("unknown", None)


def test_the_bound_refers_to_a_users_own_objective():
    milp = darpmip.build_milp(two_trips(problem="sarp"))
    profit = milp.solve().objective
    milp.model.cost.expr += 100
    milp.solve()
    assert (milp.status, milp.bound) == ("optimal", pytest.approx(100 - profit))
    milp.model.cost.deactivate()
    milp.model.most = pyo.Objective(expr=milp.served("a") + milp.served("b"), sense=pyo.maximize)
    milp.solve()
    assert (milp.status, milp.bound, milp.gap) == ("optimal", pytest.approx(2), pytest.approx(0))


@formulations
def test_a_constraint_on_an_arc_gives_the_best_tour_with_that_arc(formulation):
    instance = two_trips()
    milp = darpmip.build_milp(instance, formulation)
    arc = ("b", "dropoff"), ("a", "pickup")
    milp.model.mine = pyo.Constraint(expr=milp.drives(*arc, vehicle="van") == 1)
    plan = milp.solve()
    best = min(route_cost(instance, 0, t) for t in orders([0, 1], 2) if (3, 0) in pairwise(t))
    assert best > optimum(instance)[1]
    assert (plan.objective, milp.bound) == (pytest.approx(best), pytest.approx(best))

    driven = [each for each in milp.arcs if each.variable.value > 0.5]
    stops = names(plan.routes[0])
    assert {(each.origin, each.destination) for each in driven} == set(pairwise(stops))
    assert sum(each.distance for each in driven) == pytest.approx(best)
    assert sum(each.time for each in driven) == pytest.approx(2 * best)
    riders = {each.origin: each.aboard for each in driven}[("b", "pickup")]
    assert riders == (("b",) if formulation == "event" else None)
    assert [pyo.value(milp.visits(stop)) for stop in stops] == pytest.approx([1] * 6)

    milp.model.never = pyo.Constraint(expr=milp.drives("start", ("a", "dropoff")) >= 1)
    with pytest.raises(SolverError):
        milp.solve()
    assert milp.status == "infeasible"


def test_visits_tell_equal_vehicles_apart_only_in_the_three_index_model():
    instance = two_trips(vehicles=[van("one"), van("other")])
    milp = darpmip.build_milp(instance, "three-index")
    milp.model.both = pyo.Constraint(expr=milp.visits("start") == 2)
    milp.model.mine = pyo.Constraint(expr=milp.visits(("a", "dropoff"), "other") == 1)
    riders = {route.vehicle: route.stops[1].request for route in milp.solve().routes}
    assert riders == {"one": "b", "other": "a"}
    with pytest.raises(InputError, match="does not tell one from its equals"):
        darpmip.build_milp(instance, "event").visits("start", "one")
    for stop, words in [("a", "a stop is"), (("c", "pickup"), "'c'"), (("a", "up"), "expected")]:
        with pytest.raises(InputError, match=words):
            milp.drives("start", stop)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_covers_bound_holds_only_for_its_routes(problem):
    fleet = [van("one", end=(6, 0)), van("other", end=(6, 0)), van("spare", end=(0, 3))]
    instance = two_trips(problem=problem, vehicles=fleet)
    milp = darpmip.build_milp(instance, "three-index")
    milp.model.mine = pyo.Constraint(expr=milp.drives(("a", "dropoff"), ("b", "pickup")) == 1)
    poor = milp.solve()
    cover = darpmip.build_cover(instance, [route for route in poor.routes if len(route.stops) > 2])
    plan = cover.solve()
    assert (cover.status, cover.bound) == ("optimal", pytest.approx(poor.objective))
    assert not math.isclose(cover.bound, optimum(instance)[1])
    assert (plan.status, plan.bound) == ("feasible", None)
    assert "for these routes only" in repr(cover)
    assert pyo.value(cover.drives(("a", "dropoff"), ("b", "pickup"))) == pytest.approx(1)
    assert pyo.value(cover.drives("start", ("b", "pickup"))) == 0


def test_a_covers_bound_leaves_out_the_penalty_for_unserved_requests():
    route = darpmip.build_milp(two_trips(requests=[trip("a", (1, 0), (5, 0))])).solve().routes[0]
    cover = darpmip.build_cover(two_trips(), [route], allow_unserved=True)
    assert cover.solve().status == "partial"
    assert (cover.status, cover.bound) == ("optimal", pytest.approx(10))
