"""No status and no bound may be refuted by a plan that the checker accepts."""

import functools
import math
import random

import pytest

import darpmip
from darpmip import Instance, Plan, Route, Stop, Visit, solve
from darpmip.methods.exact import branch_and_price
from support.instances import (
    FAR_OFF,
    PROBLEMS,
    changed,
    on_a_far_off_clock,
    seeds,
    trip,
    van,
    with_service_weights,
)
from support.oracle import optimum
from support.ties import (
    hub_optimum_within,
    hub_with_a_planted_tie,
    optimum_within,
    with_a_planted_tie,
)

formulations = pytest.mark.parametrize("formulation", ["routes", "event", "three-index"])
# A plan can also save 1e-5 of time at each stop, and time has a price in some objectives.
SHAVED_COST = 5e-3


@pytest.fixture(autouse=True)
def nothing_goes_wrong_unseen(caplog):
    """A MILP that fails, a bound that is dropped and a slack LP that fails are only warned of."""
    yield
    messages = [record.getMessage() for record in caplog.get_records("call")]
    assert not [text for text in messages if "ompil" not in text]


def prove(instance, formulation="routes", **options):
    options = {"iterations": 20, "workers": 1, "time_limit": 30} | options
    return solve(instance, method="exact", formulation=formulation, **options)


def on_a_unix_clock(instance):
    def move_breaks(fields):
        for vehicle in fields["vehicles"]:
            for each in vehicle["breaks"]:
                each["window"] = [FAR_OFF + time for time in each["window"]]

    return changed(on_a_far_off_clock(instance), move_breaks)


@functools.cache
def tie(problem, seed):
    """Return an instance, its optimum within the checker's tolerance, and whether that is clear.

    It is clear if a somewhat smaller or larger tolerance gives the same, and every taxi of the
    DARPDP can drive straight to its end with the tolerance that the search uses.
    """
    twin = with_a_planted_tie(problem, seed)
    narrow, wide = (optimum_within(twin, tolerance) for tolerance in (0.9e-5, 1.1e-5))
    is_clear = narrow == pytest.approx(wide, abs=SHAVED_COST)
    for taxi in twin.vehicles if problem == "darpdp" else ():
        allowed = min(taxi.shift[1] - taxi.shift[0], taxi.max_duration or math.inf)
        is_clear &= not 9e-6 < twin.travel.between(taxi.start, taxi.end)[1] - allowed < 1e-3
    best = wide if is_clear else optimum_within(twin, 1e-5)
    return on_a_unix_clock(twin) if seed % 3 == 0 else twin, *best, is_clear


def assert_not_refuted(result, shortfall, objective, seed):
    if not shortfall:
        assert result.status != "infeasible", seed
        sign = -1 if result.instance.problem == "sarp" else 1
        for bound in [result.bound, *(bound for _, bound in result.plan.history.bounds or ())]:
            assert bound is None or sign * (bound - objective) <= SHAVED_COST, seed


@formulations
@pytest.mark.parametrize("problem", PROBLEMS)
def test_proofs_agree_with_the_checker_at_its_tolerance(problem, formulation):
    for seed in seeds(12 if formulation == "routes" else 6, 200):
        instance, shortfall, objective, is_clear = tie(problem, seed)
        result = prove(instance, formulation, warm_start=seed % 2)
        assert_not_refuted(result, shortfall, objective, seed)
        if is_clear:
            assert result.status == ("infeasible" if shortfall else "optimal"), seed
            assert shortfall or result.objective == pytest.approx(objective, abs=SHAVED_COST), seed


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_default_makes_no_false_claim_at_the_tolerance(problem):
    for seed in seeds(6, 200):
        instance, shortfall, objective, _ = tie(problem, seed)
        assert_not_refuted(solve(instance, iterations=300, workers=1), shortfall, objective, seed)


@pytest.mark.parametrize("method", ["matheuristic", "exact", "three-index"])
def test_no_claim_at_a_hub_is_refuted_at_the_tolerance(method):
    options = (
        {"method": "exact", "formulation": method}
        if method == "three-index"
        else {"method": method}
    )
    statuses = set()
    for seed in seeds(5, 200):
        twin = hub_with_a_planted_tie(seed)
        instance = on_a_unix_clock(twin) if seed % 3 == 0 else twin
        result = solve(instance, iterations=20, workers=1, **options)
        assert_not_refuted(result, *hub_optimum_within(twin, 0.9e-5), seed)
        statuses.add(result.status)
        if method != "matheuristic" and (
            exact := hub_optimum_within(twin, 1e-9)
        ) == hub_optimum_within(twin, 1e-3):
            assert result.status == ("infeasible" if exact[0] else "optimal"), seed
    assert statuses & {"optimal", "feasible"}


def direct_plan(times, objective):
    kinds = [("start", None), ("pickup", "a"), ("dropoff", "a"), ("end", None)]
    stops = [Visit(kind=k, request=r, time=t) for (k, r), t in zip(kinds, times, strict=True)]
    return Plan(objective=objective, routes=[Route(vehicle="van", stops=stops)])


@pytest.mark.parametrize("method", ["heuristic", "matheuristic", "exact"])
def test_a_ride_limit_with_five_decimals_is_kept(method):
    instance = Instance(vehicles=[van()], requests=[trip("a", (0, 0), (1, 2), max_ride=2.23606)])
    result = solve(instance, method=method, iterations=20, workers=1)
    assert result.feasible
    assert result.objective == pytest.approx(2 * math.sqrt(5))


@formulations
def test_tolerances_add_up_along_a_route(formulation):
    """The route has three legs, and its shift has two ends."""

    def short_by(miss):
        return Instance(vehicles=[van(shift=(1, 9 - miss))], requests=[trip("a", (1, 0), (4, 0))])

    hurried = direct_plan([1 - 9e-6, 2 - 18e-6, 5 - 27e-6, 9 - 36e-6], 8)
    assert darpmip.check(short_by(4.5e-5), hurried).ok
    assert prove(short_by(4.5e-5), formulation).status == "optimal"
    assert prove(short_by(5e-5), formulation).status != "infeasible"
    assert prove(short_by(5.2e-5), formulation).status == "infeasible"


@formulations
def test_a_route_on_which_only_rounding_decides_does_not_end_the_proof(formulation, monkeypatch):
    """The cheaper van is short of time by just as much as the tolerances add up to."""
    monkeypatch.setattr(branch_and_price, "dive_while_it_pays", lambda *_: None)
    fleet = [van("hurried", shift=(1, 9 - 5e-5)), van("calm", fixed_cost=1)]
    instance = Instance(vehicles=fleet, requests=[trip("a", (1, 0), (4, 0))])
    result = prove(on_a_unix_clock(instance), formulation, warm_start=False)
    assert (result.objective, result.bound) == pytest.approx((9, 8), abs=1e-4)
    assert result.history[0].phase != "schedule"


def test_another_plan_can_meet_the_bound_of_an_undecided_one():
    instance, _, objective, _ = tie("sarp", 57)
    result = prove(instance, "event")
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, abs=1e-3))


@pytest.mark.parametrize("formulation", ["event", "three-index"])
def test_a_request_that_just_misses_the_leeway_does_not_make_the_model_infeasible(formulation):
    stops = Stop(at=(1, 0), window=(9, 12)), Stop(at=(1, 0), window=(0, 9 - 6.5e-5))
    instance = Instance(problem="sarp", vehicles=[van()], requests=[trip("a", *stops)])
    result = prove(instance, formulation)
    assert (result.status, result.objective) == ("optimal", 0)


@formulations
def test_a_taxi_that_is_a_hair_late_is_not_called_infeasible(formulation):
    def short_by(miss):
        taxi = van(end=(5, 0), shift=(0, 5 - miss))
        rules = {"min_served_share": 0}
        return Instance(
            problem="darpdp", rules=rules, vehicles=[taxi], requests=[trip("a", (0, 9))]
        )

    assert prove(short_by(5e-6), formulation).status == "optimal"
    assert prove(short_by(2e-5), formulation).status != "infeasible"
    assert prove(short_by(1e-3), formulation).status == "infeasible"


@pytest.mark.parametrize("method", ["heuristic", "routes", "event", "three-index"])
def test_a_shift_on_a_unix_clock_that_is_exactly_long_enough(method):
    for legs in [(131.9, 176.4, 96.7), (77.7, 140.1, 201.3), (55.4, 33.9, 61.9)]:
        out, ride, back = legs
        stops = [Stop(at=place, service=60.2) for place in (1, 2)]
        instance = Instance(
            travel={"time": [[0, out, back], [out, 0, ride], [back, ride, 0]]},
            vehicles=[van(at=0, shift=(FAR_OFF + 0.1, round(FAR_OFF + 120.5 + sum(legs), 1)))],
            requests=[trip("a", *stops)],
        )
        if method == "heuristic":
            assert solve(instance, method=method, iterations=20, workers=1).status == "feasible"
        else:
            assert prove(instance, method, warm_start=False).status == "optimal"


@functools.cache
def with_breaks_and_time_weights(seed):
    rng = random.Random(seed)

    def stop(opens=None):
        window = None if opens is None else (opens, opens + rng.choice([0, 5, 20]))
        return Stop(at=(rng.randint(0, 5), rng.randint(0, 3)), window=window, service=1)

    def request(number):
        opens = 10 + 15 * number + rng.randint(0, 8)
        dropoff = stop(opens + 12 if rng.random() < 0.3 else None)
        return trip(str(number), stop(opens), dropoff, max_ride=rng.choice([12, 25]))

    def vehicle(name):
        openings = [rng.randint(22, 32) for _ in range(rng.choice([1, 1, 2]))]
        breaks = [
            {"window": (opens, opens + rng.choice([5, 10, 15])), "duration": rng.choice([4, 9])}
            for opens in openings
        ]
        return van(name, breaks=breaks, fixed_cost=30)

    fleet = [vehicle(name) for name in "ab"[: rng.choice([1, 1, 2])]]
    instance = Instance(vehicles=fleet, requests=[*map(request, range(rng.choice([2, 3])))])
    instance = with_service_weights(instance, seed)
    return instance, *optimum(instance)


@formulations
def test_breaks_go_where_they_cost_least(formulation):
    taken = 0
    for seed in seeds(6, 100):
        instance, shortfall, objective = with_breaks_and_time_weights(seed)
        result = prove(instance, formulation, warm_start=seed % 2)
        assert result.status == ("infeasible" if shortfall else "optimal"), seed
        if not shortfall:
            assert result.objective == pytest.approx(objective, rel=2e-6), seed
            taken += any(stop.kind == "break" for r in result.plan.routes for stop in r.stops)
            if formulation == "three-index":
                milp = darpmip.build_milp(instance, formulation)
                assert milp.solve().objective == pytest.approx(objective, abs=1e-4), seed
                assert milp.model.cost() == pytest.approx(objective, abs=1e-4), seed
    assert taken


def test_a_break_is_taken_where_the_driver_waits_anyway():
    """The break also fits before the first pickup, where it would make the day longer."""
    early = trip("a", Stop(at=(1, 0), window=(20, 20)), (2, 0))
    late = trip("b", Stop(at=(3, 0), window=(60, 60)), (4, 0))
    instance = Instance(
        rules={"duration_weight": 1},
        vehicles=[van(breaks=[{"window": (0, 55), "duration": 20}])],
        requests=[early, late],
    )
    result = solve(instance, method="heuristic", iterations=50, workers=1)
    assert (result.figures["duration"], result.objective) == (46, 54)
