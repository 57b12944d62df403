"""The published searches, as a user runs them through `solve`."""

import subprocess
import sys

import pytest

import darpmip
from darpmip import InputError, Instance, check, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of
from support.instances import awkward, seeds, trip, van
from support.oracle import optimum

VARIANTS = [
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


@pytest.mark.parametrize(("heuristic", "problem", "parameters"), VARIANTS, ids=str)
def test_improves_its_first_plan_repeatably_and_counts_its_operators(
    heuristic, problem, parameters
):
    instance = darpmip.generate(problem, requests=30, vehicles=5)
    iterations = 20_000 if heuristic == "vns" else 1500
    options = {"heuristic": heuristic, "parameters": parameters, "iterations": iterations}
    result = solve(instance, workers=2, **options)
    assert result.status == "feasible"
    assert result.plan == solve(instance, workers=2, **options).plan
    assert result.phases["search"].improvements > 0
    assert result.phases["covering"].calls > 0
    assert sum(operator.successes for operator in result.operators.values()) > 0
    if "version" not in parameters:  # The reduced versions of `eils` leave some operators out.
        assert all(operator.calls for operator in result.operators.values())


@pytest.mark.parametrize(("heuristic", "problem", "parameters"), VARIANTS, ids=str)
def test_copes_with_awkward_instances_and_never_beats_enumeration(heuristic, problem, parameters):
    options = {
        "heuristic": heuristic,
        "parameters": parameters,
        "method": "heuristic",
        "workers": 1,
    }
    sign = -1 if problem == "sarp" else 1  # The SARP maximises profit.
    for seed in seeds(6, 60):
        instance = awkward(problem, seed)
        result = solve(instance, iterations=400, **options)
        if result.feasible:
            assert sign * result.objective >= sign * optimum(instance)[1] - 1e-6
        solve(awkward(problem, seed, requests=12, loose=True), iterations=400, **options)
    for requests in ([], [trip()]):
        instance = Instance(problem=problem, vehicles=[van()], requests=requests)
        assert solve(instance, iterations=50, **options).feasible


def test_warm_starts_a_milp():
    result = solve(darpmip.generate(requests=8), method="exact", heuristic="alns", iterations=200)
    assert result.status == "optimal"
    assert result.operators


def test_the_dynamic_stop_ends_the_search_and_the_entropy_is_recorded():
    instance = darpmip.generate("sarp", requests=15)
    result = solve(instance, heuristic="sarp-alns", iterations=50_000, workers=1)
    # The rule applies from iteration 10,000. Without improvements it then needs 69 segments of 100
    # iterations, because 0.99 ** 69 is the first power below one half.
    assert 16_900 <= result.iterations < 18_000
    assert max(result.diversity) > 0


@pytest.mark.parametrize("heuristic", ["vns", "lns"])
def test_the_weighted_objective_trades_distance_for_shorter_rides(heuristic):
    unweighted = darpmip.generate(requests=16)
    weighted = Instance(**dict(unweighted) | {"rules": WEIGHTS})
    shortest = solve(unweighted, heuristic=heuristic, iterations=6000, workers=1)
    result = solve(weighted, heuristic=heuristic, iterations=6000, workers=1)
    figures = result.figures
    assert result.objective == pytest.approx(
        WEIGHTS["distance_weight"] * figures["distance"]
        + WEIGHTS["excess_ride_weight"] * figures["excess_ride_time"]
        + WEIGHTS["waiting_weight"] * figures["waiting_aboard"]
        + WEIGHTS["duration_weight"] * figures["duration"]
    )
    assert figures["excess_ride_time"] < shortest.figures["excess_ride_time"]
    assert result.objective < darpmip.reschedule(weighted, shortest.plan).objective

    # No other schedule of the same tours is cheaper.
    for strategy in ("earliest", "eight-step"):
        other = darpmip.reschedule(weighted, result.plan, strategy)
        assert other is None or other.objective >= result.objective - 1e-6
    network = build_network(weighted)
    assert Fitter(network).fit(tours_of(network, result.plan)).cost >= result.objective - 1e-6
    assert check(weighted, result.plan).ok


def test_parameters_come_from_a_toml_file(tmp_path):
    instance = darpmip.generate(requests=25)
    options = {"heuristic": "alns", "iterations": 200, "workers": 1}
    file = tmp_path / "parameters.toml"
    file.write_text("[alns]\nmost_removed = 2\n[vns]\npatience = 9\n")
    plan = solve(instance, parameters=file, **options).plan
    assert plan == solve(instance, parameters={"most_removed": 2}, **options).plan
    assert plan != solve(instance, **options).plan


@pytest.mark.parametrize(
    ("parameters", "message"), [({"most_remove": 2}, "did you mean"), ({"reaction": 7}, "reaction")]
)
def test_a_wrong_parameter_is_refused(parameters, message):
    instance = darpmip.generate(requests=25)
    with pytest.raises(InputError, match=message):
        solve(instance, heuristic="alns", parameters=parameters, iterations=200, workers=1)


def test_lns_imports_no_published_search():
    script = (
        "import sys, darpmip; darpmip.solve(darpmip.generate(), iterations=9);"
        "print([name for name in sys.modules if 'heuristics.published' in name])"
    )
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True) == "[]\n"
