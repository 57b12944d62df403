import itertools
import math
import random
import subprocess
import sys

import numba
import numpy as np
import pytest

import darpmip
from darpmip import InputError, Instance, check, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.jit.decorators import OPTIONS
from darpmip.heuristics.published.alns import constant_time
from darpmip.heuristics.published.alns.balas_simonetti import new_layers, reorder
from darpmip.heuristics.routing.insertion import draft_insertion, has_room
from darpmip.heuristics.routing.routes import row_of, size_of
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of
from support.instances import awkward, random_tour, seeds, trip, van
from support.oracle import insertions, optimum, route_cost

SETTINGS = [
    ("alns", "darp", {}),
    ("alns", "darp", {"k": 0}),
    ("vns", "darp", {}),
    ("sarp-alns", "sarp", {}),
    ("sarp-alns", "sarp", {"penalised": True}),
    ("sarp-alns", "sarp", {"darp_first": 300}),
    ("sarp-alns", "darp", {}),
    *(("eils", "darpdp", {"version": version}) for version in range(4)),
]
WEIGHTS = {"distance_weight": 8, "excess_ride_weight": 3, "waiting_weight": 1, "duration_weight": 1}


@numba.njit(**OPTIONS)
def verdicts(data, routes, bounds, request, quick, exact):
    """Both tests of every insertion into the first route. Returns how many there are."""
    row, count = row_of(routes, 0), 0
    visits = routes.visits[row]
    constant_time.prepare(data, routes, bounds, 0)
    for k in range(size_of(routes, 0) - 1):
        fits, at_k, at_pickup, at_next = constant_time.try_pickup(data, visits, bounds, request, k)
        roomy = True
        for j in range(k, size_of(routes, 0) - 1):
            roomy &= has_room(data, routes, row, j, request)
            if j == k:
                quick[count] = roomy and constant_time.try_adjacent(
                    data, visits, bounds, request, k
                )
            else:
                times = at_k, at_pickup, at_next
                quick[count] = (
                    roomy
                    and fits
                    and constant_time.try_dropoff(data, visits, bounds, request, k, j, times)
                )
            exact[count] = draft_insertion(data, routes, request, 0, k, j) < np.inf
            count += 1
    return count


def test_the_constant_time_test_is_exact():
    """Against the compiled exact test everywhere, and the plain oracle on one request a route."""
    quick, exact, bounds = np.zeros(9999, bool), np.zeros(9999, bool), np.zeros((99, 99))
    tested = feasible = 0
    for seed in seeds(150, 3000):
        instance, rng = awkward("darp", seed, 40, loose=True), random.Random(seed)
        if not instance.travel.metric:
            continue
        annealer = Fitter(network := build_network(instance))._annealer
        for sample in range(4):
            annealer.load(
                [random_tour(rng, rng.sample(range(40), 25), 40), *[()] * (network.vehicles - 1)]
            )
            for request in annealer.unserved:
                count = verdicts(annealer.data, annealer.routes, bounds, request, quick, exact)
                assert (quick[:count] == exact[:count]).all(), seed
                tested, feasible = tested + count, feasible + exact[:count].sum()
            if sample == 0 and seed < 150:
                tours = insertions(annealer.current().tours[0], request, 40)
                assert quick[:count].tolist() == [
                    route_cost(instance, 0, t) < math.inf for t in tours
                ]
    print(f"{tested:,} insertions, {feasible:,} feasible")
    assert feasible > tested / 100 > 1000


def test_balas_simonetti_finds_the_best_order_of_its_neighbourhood():
    compiled, improved = numba.njit(**OPTIONS)(lambda *args: reorder(*args)), 0
    for seed in range(60):
        instance, rng = awkward("darp", seed, 6, loose=True), random.Random(seed)
        annealer, k = Fitter(network := build_network(instance))._annealer, rng.choice([2, 3, 4])
        annealer.load([random_tour(rng, range(3), 6), *[()] * (network.vehicles - 1)])
        tour, before = annealer.current().tours[0], annealer.cost
        orders = [
            tuple(tour[at] for at in order)
            for order in itertools.permutations(range(len(tour)))
            if all(a < b + k for a, b in itertools.combinations(order, 2))
        ]
        orders = [o for o in orders if all(o.index(r) < o.index(r + 6) for r in o if r < 6)]
        compiled(annealer.data, annealer.routes, new_layers(20, k), 0, k, 10**6)
        assert annealer.cost == pytest.approx(min(route_cost(instance, 0, o) for o in orders))
        improved += annealer.cost < before - 1e-9
    assert improved > 5


@pytest.mark.parametrize(("heuristic", "problem", "parameters"), SETTINGS, ids=str)
def test_improves_its_first_plan_repeatably_and_counts_its_operators(
    heuristic, problem, parameters
):
    instance, count = (
        darpmip.generate(problem, requests=30, vehicles=5),
        20_000 if heuristic == "vns" else 1500,
    )
    first, again = (
        solve(instance, heuristic=heuristic, parameters=parameters, iterations=count, workers=2)
        for _ in range(2)
    )
    assert first.status == "feasible"
    assert first.plan == again.plan
    assert first.phases["search"].improvements > 0
    assert first.phases["covering"].calls > 0
    assert sum(operator.successes for operator in first.operators.values()) > 0
    assert "version" in parameters or all(operator.calls for operator in first.operators.values())


@pytest.mark.parametrize(("heuristic", "problem", "parameters"), SETTINGS, ids=str)
def test_copes_with_awkward_instances_and_never_beats_enumeration(heuristic, problem, parameters):
    options = {
        "heuristic": heuristic,
        "parameters": parameters,
        "method": "heuristic",
        "workers": 1,
    }
    for seed in seeds(6, 60):
        result = solve(instance := awkward(problem, seed), iterations=400, **options)
        if result.feasible:
            sign = -1 if problem == "sarp" else 1
            assert sign * result.objective >= sign * optimum(instance)[1] - 1e-6
        solve(awkward(problem, seed, requests=12, loose=True), iterations=400, **options)
    for requests in ([], [trip()]):
        assert solve(
            Instance(problem=problem, vehicles=[van()], requests=requests), iterations=50, **options
        ).feasible


def test_warm_starts_a_milp():
    result = solve(darpmip.generate(requests=8), method="exact", heuristic="alns", iterations=200)
    assert result.status == "optimal"
    assert result.operators


def test_the_dynamic_stop_ends_the_search_and_the_entropy_is_recorded():
    result = solve(
        darpmip.generate("sarp", requests=15), heuristic="sarp-alns", iterations=50_000, workers=1
    )
    # With no more gains, 0.99 ** 69 is the first power below one half.
    assert 16_900 <= result.iterations < 18_000
    assert max(result.diversity) > 0


@pytest.mark.parametrize("heuristic", ["vns", "lns"])
def test_the_weighted_objective_buys_service_with_distance(heuristic):
    plain = darpmip.generate(requests=16)
    weighted = Instance(**dict(plain) | {"rules": WEIGHTS})
    short, kind = (
        solve(i, heuristic=heuristic, iterations=6000, workers=1) for i in (plain, weighted)
    )
    figures = kind.figures
    terms = (
        figures["distance"],
        figures["excess_ride_time"],
        figures["waiting_aboard"],
        figures["duration"],
    )
    assert kind.objective == pytest.approx(np.dot([8, 3, 1, 1], terms))
    assert figures["excess_ride_time"] < short.figures["excess_ride_time"]
    assert kind.objective < darpmip.reschedule(weighted, short.plan).objective
    for strategy in ("earliest", "eight-step"):
        other = darpmip.reschedule(weighted, kind.plan, strategy)
        assert other is None or other.objective >= kind.objective - 1e-6
    network = build_network(weighted)
    assert Fitter(network).fit(tours_of(network, kind.plan)).cost >= kind.objective - 1e-6
    assert check(weighted, kind.plan).ok


def test_parameters_come_from_a_toml_file(tmp_path):
    instance, options = (
        darpmip.generate(requests=25),
        {"heuristic": "alns", "iterations": 200, "workers": 1},
    )
    (tmp_path / "p.toml").write_text("[alns]\nmost_removed = 2\n[vns]\npatience = 9\n")
    plan = solve(instance, parameters=tmp_path / "p.toml", **options).plan
    assert plan == solve(instance, parameters={"most_removed": 2}, **options).plan
    assert plan != solve(instance, **options).plan
    for parameters, message in [
        ({"most_remove": 2}, "did you mean"),
        ({"reaction": 7}, "reaction"),
    ]:
        with pytest.raises(InputError, match=message):
            solve(instance, parameters=parameters, **options)


def test_choosing_lns_loads_none_of_these():
    script = "import sys, darpmip as d; d.solve(d.generate(), iterations=9);"
    script += "print([name for name in sys.modules if 'published' in name])"
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True) == "[]\n"
