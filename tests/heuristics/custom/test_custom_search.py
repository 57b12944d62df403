"""Tests of a search that a user writes in Python, and of the Workspace that it changes."""

import math
import random
import runpy
from pathlib import Path

import pytest
from typer.testing import CliRunner

from darpmip import InputError, check, generate, solve
from darpmip.cli import app
from support.instances import EXAMPLES, awkward, random_tour
from support.oracle import insertions, route_cost

FILE = Path(__file__).parents[3] / "notebooks/own_search.py"
EXAMPLE = runpy.run_path(str(FILE))["ruin_and_recreate"]


def run_on_workspace(instance, action, **options):
    """Solve with a search that calls `action` on its workspace once, and return the result."""

    def search(work):
        action(work)
        yield

    return solve(instance, heuristic=search, method="heuristic", iterations=1, **options)


def named_stops(instance, tour):
    n = len(instance.requests)
    return [(instance.requests[s % n].id, "pickup" if s < n else "dropoff") for s in tour]


@pytest.mark.parametrize(
    "options",
    [{"problem": p} for p in ("darp", "sarp", "darpdp", "darpt")] + [{"realistic": True}],
    ids=str,
)
def test_the_example_improves_its_first_plan_repeatably(options):
    instance = generate(requests=25, **options)
    first, again = (solve(instance, heuristic=EXAMPLE, iterations=300) for _ in range(2))
    assert first.plan == again.plan
    assert check(instance, first.plan).ok
    assert first.iterations == 300
    assert first.phases["search"].improvements > 0
    assert first.phases["covering"].calls == 1


def test_the_covering_model_joins_routes_of_different_plans():
    instance = generate(requests=12, vehicles=12)
    best = solve(instance, iterations=3000, workers=1)
    good = [[(s.request, s.kind) for s in r.stops if s.request] for r in best.plan.routes]

    def one_route_at_a_time(work):
        for stops in good:
            work.remove(*work.served)
            assert work.reroute({instance.vehicles[0].id: stops})
            work.keep()
            yield

    alone, joined = (
        solve(instance, heuristic=one_route_at_a_time, method=method, iterations=99)
        for method in ("heuristic", "matheuristic")
    )
    assert joined.iterations == len(good)
    assert alone.objective > best.objective + 1
    assert joined.objective <= best.objective + 1e-6


def test_routes_and_insertions_are_judged_as_the_oracle_does():
    verdicts = []

    def action(work):
        instance, rng, van = work.instance, random.Random(0), work.instance.vehicles[0].id
        work.remove(*work.served)
        for _ in range(10):
            tour, before = random_tour(rng, rng.sample(range(5), 2), 6), work.routes
            cost = route_cost(instance, 0, tour)
            verdicts.append(work.reroute({van: named_stops(instance, tour)}))
            assert verdicts[-1] == (cost < math.inf)
            if not verdicts[-1]:
                assert work.routes == before
            elif instance.travel.metric:
                least = min(route_cost(instance, 0, t) for t in insertions(tour, 5, 6))
                assert work.cost == pytest.approx(cost)
                added = work.insertion_cost(instance.requests[5].id, [van])
                assert cost + added == pytest.approx(least)

    for seed in range(20):
        run_on_workspace(awkward("darp", seed, 6, loose=True), action)
    assert 20 < sum(verdicts) < 180


def test_a_malformed_route_changes_nothing_and_unknown_ids_are_named():
    def action(work):
        (van, other, *_), before = work.routes, work.routes
        up, down = ("1", "pickup"), ("1", "dropoff")
        empty = dict.fromkeys(before, ())
        for stops, others in [([up], []), ([down, up], []), ([up], [down]), ([up, down] * 2, [])]:
            assert not work.reroute(empty | {van: stops, other: others})
        assert work.routes == before
        for call, message in [
            (lambda: work.remove("nobody"), "nobody"),
            (lambda: work.insert("1"), "served already"),
            (lambda: work.reroute({"tram": []}), "tram"),
            (lambda: work.reroute({van: [("1", "boards")]}), "boards"),
        ]:
            with pytest.raises(InputError, match=message):
                call()

    assert run_on_workspace(generate(requests=6, vehicles=3), action).iterations == 1


def test_a_custom_search_begins_at_the_start_and_only_kept_plans_count():
    instance = generate(requests=15)
    start, seen = solve(instance, iterations=2000, workers=1), []
    result = run_on_workspace(
        instance, lambda w: (seen.append(w.cost), w.remove("1")), start=start.plan
    )
    assert [seen[0], result.objective] == pytest.approx([start.objective] * 2)


def test_a_custom_search_warm_starts_a_proof():
    result = solve(generate(requests=8), method="exact", heuristic=EXAMPLE, iterations=50)
    assert (result.status, result.iterations) == ("optimal", 50)


def test_errors_in_a_custom_search_reach_the_user():
    with pytest.raises(ZeroDivisionError):
        run_on_workspace(generate(requests=3), lambda work: 1 / 0)
    with pytest.raises(InputError, match="must yield"):
        solve(generate(requests=3), heuristic=lambda work: None, iterations=5)
    for name, message in [
        (f"{FILE}:other", "no function"),
        (str(FILE), "FUNCTION"),
        ("no.py:f", "no.py"),
    ]:
        with pytest.raises(InputError, match=message):
            solve(generate(requests=3), heuristic=name)


def test_bench_runs_a_custom_search_again_once_its_file_has_changed(tmp_path):
    file = tmp_path / "mine.py"
    words = ["bench", EXAMPLES / "darp-30.json", "-o", tmp_path, "--iterations", 20]
    for text, runs in [("", 1), ("", 1), ("# changed\n", 2)]:
        file.write_text(FILE.read_text() + text)
        chosen = [*map(str, words), "--heuristic", f"{file}:ruin_and_recreate"]
        assert CliRunner().invoke(app, chosen, catch_exceptions=False).exit_code == 0
        assert len(list(tmp_path.glob("runs/*.plan.json"))) == runs
