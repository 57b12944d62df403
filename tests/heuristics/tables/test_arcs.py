"""Instances too large for a table of travel times must behave as if they had one."""

import random

import pytest

import darpmip
from darpmip.heuristics.fitting import Fitter
from darpmip.network.building import build_network
from darpmip.network.matrices import LazyMatrix
from support.instances import PROBLEMS, awkward, trip, van


@pytest.fixture
def drop_tables(monkeypatch):
    """Return a function after whose call every network works out its arcs from coordinates."""
    return lambda: monkeypatch.setattr("darpmip.network.matrices.MAX_PLACES_IN_A_TABLE", 0)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        *((problem, {}) for problem in (*PROBLEMS, "darpt")),
        ("darp", {"heuristic": "alns"}),
        ("darpdp", {"heuristic": "eils"}),
    ],
)
def test_a_search_finds_the_same_plan(problem, options, drop_tables):
    instance, limits = darpmip.generate(problem, requests=25), {"iterations": 300, "workers": 1}
    expected = darpmip.solve(instance, **limits, **options).plan
    drop_tables()
    assert isinstance(build_network(instance).time, LazyMatrix)
    assert darpmip.solve(instance, **limits, **options).plan == expected


@pytest.mark.parametrize("problem", PROBLEMS)
def test_awkward_instances_get_the_same_plan(problem, drop_tables):
    instances = [i for seed in range(30) if (i := awkward(problem, seed)).travel.metric]
    expected = [darpmip.solve(i, iterations=50, method="heuristic").plan for i in instances]
    drop_tables()
    assert [darpmip.solve(i, iterations=50, method="heuristic").plan for i in instances] == expected


def test_a_milp_has_the_same_optimum(drop_tables):
    instance = darpmip.generate(requests=5)
    expected = darpmip.solve(instance, method="exact").objective
    drop_tables()
    assert darpmip.build_milp(instance).solve().objective == pytest.approx(expected)


@pytest.mark.parametrize("degrees", [1e-4, 0.1, 3.5, 80])
def test_great_circles_are_exact_near_and_far(degrees, drop_tables):
    drop_tables()
    rng = random.Random(0)
    depot, *ends = [(170 + rng.random() * min(degrees, 9), rng.random() * degrees) for _ in "abc"]
    travel = darpmip.Travel(metric="haversine", speed=0.5)
    instance = darpmip.Instance(
        travel=travel, vehicles=[van(at=depot)], requests=[trip("a", *ends)]
    )
    legs = zip([depot, *ends], [*ends, depot], strict=True)
    expected = sum(travel.between(*leg)[0] for leg in legs)
    assert Fitter(build_network(instance)).fit([(0, 1)]).cost == pytest.approx(expected, abs=1e-9)
