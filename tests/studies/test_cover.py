"""The public `Cover`, built from the pool of a search."""

import itertools

import pyomo.environ as pyo
import pytest

from darpmip import InputError, SolverError, build_cover, check, generate, solve


@pytest.fixture(scope="module")
def small():
    return solve(generate(requests=7, vehicles=3), iterations=3000, workers=1)


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize(
    "options", [{"problem": p} for p in ("darp", "sarp", "darpdp")] + [{"realistic": True}], ids=str
)
def test_the_pool_holds_the_plan_and_the_model_prices_it_rightly(options, solver):
    instance = generate(requests=14, **options)
    result = solve(instance, iterations=2000, workers=1)
    assert len(result.pool) > len(result.plan.routes)
    assert all(route.vehicle in route.kind for route in result.pool)
    cover = build_cover(instance, result.pool[:150])
    cover.model.mine = pyo.Var(within=pyo.Binary)
    cover.model.implied = pyo.Constraint(
        expr=cover.model.mine >= cover.served(instance.requests[0].id)
    )
    cover.set_start(result.plan)
    plan = cover.solve(solver)
    sign = -1 if instance.problem == "sarp" else 1
    assert check(instance, plan).ok
    assert sign * plan.objective <= sign * result.objective + 1e-3
    if instance.problem != "darpdp":  # whose model leaves the cost of driving empty out
        assert cover.model.cost() == pytest.approx(sign * plan.objective)


def test_a_constraint_on_times_holds_in_the_plan_and_costs_what_enumeration_says(small):
    pool = small.pool[:60]
    everyone = sorted(r.id for r in small.instance.requests)
    plans = [
        routes
        for count in (1, 2, 3)
        for routes in itertools.combinations(pool, count)
        if sorted(name for route in routes for name in route.requests) == everyone
    ]

    def total_duration(routes):
        return sum(route.stops[-1].time - route.stops[0].time for route in routes)

    limit = total_duration(small.plan.routes) - 1
    cover = build_cover(small.instance, pool)
    driven = sum((r.end - r.start) * cover.model.use[i] for i, r in enumerate(cover.routes))
    cover.model.short = pyo.Constraint(expr=driven <= limit)
    plan = cover.solve()
    assert total_duration(plan.routes) <= limit
    assert plan.objective == pytest.approx(
        min(sum(r.cost for r in p) for p in plans if total_duration(p) <= limit)
    )


def test_too_few_routes_are_an_error_or_a_partial_plan(small):
    few = [route for route in small.pool if "1" not in route.requests]
    with pytest.raises(SolverError, match="no choice of these routes"):
        build_cover(small.instance, few).solve()
    plan = build_cover(small.instance, few, allow_unserved=True).solve()
    assert plan.status == "partial"
    assert "1" in [entry.request for entry in plan.unserved]


def test_unusable_routes_starts_and_instances_are_refused(small):
    with pytest.raises(InputError, match=r"routes\[0\] does not fit"):
        build_cover(generate(requests=7, vehicles=3, seed=1), small.pool)
    with pytest.raises(InputError, match="none to choose"):
        build_cover(small.instance, [])
    with pytest.raises(InputError, match="lacks"):
        build_cover(small.instance, small.pool[1:]).set_start(small.plan)
    with pytest.raises(SolverError, match="no solution"):
        build_cover(small.instance, small.pool).plan()
    with pytest.raises(InputError, match="hub"):
        len(solve(generate("darpt", requests=6), iterations=10).pool)
