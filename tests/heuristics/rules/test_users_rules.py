"""A user's RouteRule through the public API: what it is told, its errors, and who honours it."""

import math
import pickle
import types
from pathlib import Path

import numba
import numpy as np
import pytest
from typer.testing import CliRunner

import darpmip
from darpmip import InputError, Instance, RouteRule, Stop, check, solve
from darpmip.cli import app
from darpmip.network.building import build_network
from support.instances import trip, van
from support.route_rules import EMPTY_DRIVING, EVEN_TRIPS, PICKUPS_IN_A_ROW, TOLLS

QUICK = {"method": "heuristic", "iterations": 300, "workers": 1}
# Three riders board along a street and leave at its end: 20 together, and 34 in two rounds.
STREET = Instance(
    vehicles=[van()], requests=[trip(name, (x, 0), (10, 0)) for x, name in enumerate("abc", 1)]
)


def test_the_search_and_the_checker_keep_a_rule():
    free, ruled = solve(STREET, **QUICK), solve(STREET, route_rules=[PICKUPS_IN_A_ROW], **QUICK)
    assert (free.objective, ruled.objective) == (20, 34)
    assert check(STREET, ruled.plan, route_rules=[PICKUPS_IN_A_ROW]).ok
    (violation,) = check(STREET, free.plan, route_rules=[PICKUPS_IN_A_ROW]).violations
    assert "stop 3" in violation.where
    assert PICKUPS_IN_A_ROW.name in violation.detail
    assert not check(ruled.instance, free.plan).ok
    assert STREET.route_rules == ()


def test_costs_are_part_of_the_objective():
    result = solve(STREET, route_rules=[EMPTY_DRIVING], **QUICK)
    assert (result.figures["rule_cost"], result.objective) == (1.5 * 11, 20 + 1.5 * 11)
    assert [fault.rule for fault in check(STREET, result.plan).violations] == ["objective"]


def _weighs_legs(state, stop):
    return 100 * stop.distance + 10_000 * stop.travel_time


@pytest.mark.parametrize("far_requests", [0, 160])
def test_a_step_gets_the_distance_and_the_normal_time_of_its_leg(far_requests):
    """Setup and an open end are not driving. With many places, legs come from the coordinates."""
    others = [trip(f"x{r}", (r, 50), (r, 60), load=9) for r in range(far_requests)]
    instance = Instance(
        travel={"metric": "euclidean", "speed": 2},
        vehicles=[van(returns=False)],
        requests=[trip("a", Stop(at=(3, 4), setup=7), (3, 10)), *others],
    )
    result = solve(instance, route_rules=[RouteRule("legs", _weighs_legs)], **QUICK)
    assert result.objective == result.history[0].objective == 11 + 100 * 11 + 10_000 * 5.5


def closed_to(requests):
    def step(state, stop):
        return math.inf if stop.is_pickup and requests[stop.request] else 0.0

    return RouteRule("closed street", step, size=0)


def test_a_request_that_a_rule_keeps_out_has_its_name_as_the_reason():
    rules = [EMPTY_DRIVING, closed_to(np.array([False, True, False]))]
    (left_out,) = solve(STREET, route_rules=rules, **QUICK).plan.unserved
    assert (left_out.request, left_out.reason) == ("b", "closed street")


def test_changed_values_never_run_stale_code():
    in_closure, in_helper, settings = np.zeros(3), np.zeros(3), types.ModuleType("settings")
    settings.closed = -5

    @numba.njit
    def helper(request):
        return in_helper[request] > 0 or request == settings.closed

    def step(state, stop):
        is_closed = in_closure[stop.request] > 0 or helper(stop.request)
        return math.inf if stop.is_pickup and is_closed else 0.0

    def unserved():
        result = solve(STREET, route_rules=[rule], **QUICK)
        return "".join(entry.request for entry in result.plan.unserved)

    rule = RouteRule("closed", step)
    in_closure[0] = 1
    assert unserved() == "a"
    in_closure[0], in_helper[1] = 0, 1
    assert unserved() == "b"
    settings.closed = 2
    assert unserved() == "bc"


def _uses_a_file(state, stop):
    Path("tolls.txt").touch()
    return 0.0


def _overruns_its_state(state, stop):
    state[stop.request] += 1
    return 0.0


def _divides_by_zero(state, stop):
    return 1 / state[0]


def _pays_back(state, stop):
    if stop.is_end:
        return -1.0
    return 0.0


def _returns_nan(state, stop):
    return math.nan


def _forgets_to_return(state, stop):  # noqa: RET503
    if stop.is_pickup:
        return 1.0


def _says_yes_or_no(state, stop):
    return state[0] < 3


@pytest.mark.parametrize(
    ("step", "line", "cause"),
    [
        (_uses_a_file, 1, "Numba cannot compile"),
        (_overruns_its_state, 1, "IndexError at the pickup of requests"),
        (_divides_by_zero, 1, "divide by zero"),
        (_pays_back, 2, "returns -1.0 at the end"),
        (_returns_nan, 1, "returns nan"),
        (_forgets_to_return, 0, "must always return a number"),
        (_says_yes_or_no, 0, "must always return a number"),
    ],
)
def test_a_faulty_step_is_named_with_its_line(step, line, cause):
    with pytest.raises(InputError) as caught:
        solve(STREET, route_rules=[RouteRule("mine", step)], **QUICK)
    place = f"test_users_rules.py, line {step.__code__.co_firstlineno + line}: "
    message, _ = str(caught.value).splitlines()
    assert message.startswith(f'route rule "mine": {place}')
    assert cause in message


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: RouteRule(_pays_back, "name"), "must be a name"),
        (lambda: RouteRule("mine", 3), "must be a function"),
        (lambda: RouteRule("mine", lambda stop: 0.0), "two arguments"),
        (lambda: RouteRule("mine", _pays_back, size=1.5), "whole number"),
        (lambda: RouteRule("mine", _pays_back, survives_removal="no"), "True or False"),
        (lambda: solve(STREET, route_rules=TOLLS), "expected a list"),
        (lambda: solve(STREET, route_rules=[TOLLS, TOLLS]), "two rules have this name"),
        (lambda: solve(darpmip.generate("darpt"), route_rules=[TOLLS]), "darpt"),
        (lambda: solve(STREET, route_rules=[TOLLS], heuristic="alns"), '"tolls": the heuristic'),
        (lambda: darpmip.build_milp(STREET.with_route_rules([TOLLS])), '"tolls": no MILP'),
        (
            lambda: solve(STREET, route_rules=[TOLLS], method="exact", formulation="event"),
            '"tolls": the event formulation',
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_equal_vehicles_stay_interchangeable_unless_a_rule_may_tell_them_apart():
    fleet = STREET.model_copy(update={"vehicles": (van("x"), van("y"), van("z", skills=["lift"]))})

    def kinds(step, **promises):
        rule = RouteRule("mine", step, **promises)
        return build_network(fleet.with_route_rules([rule])).kind.tolist()

    assert kinds(PICKUPS_IN_A_ROW.step) == [0, 0, 0]
    assert kinds(TOLLS.step) == kinds(lambda state, stop: _pays_back(state, stop)) == [0, 1, 2]
    assert kinds(lambda state, stop: stop[3]) == [0, 1, 2]
    assert kinds(TOLLS.step, ignores_vehicle_ids=True) == [0, 0, 2]


def test_the_search_opens_a_route_that_is_allowed_only_as_a_whole():
    instance = darpmip.generate(requests=20, vehicles=4)
    result = solve(instance, route_rules=[EVEN_TRIPS], **QUICK | {"iterations": 3000})
    assert result.feasible


def test_fleet_minimisation_saves_the_vehicles_that_a_rule_lets_it():
    """Five trips at most in each route make four vehicles the least for 20 requests."""

    def five_trips(state, stop):
        state[0] += stop.is_pickup
        return math.inf if state[0] > 5 else 0.0

    day = darpmip.generate(requests=20, vehicles=8)
    fleet = tuple(vehicle.model_copy(update={"fixed_cost": 1000.0}) for vehicle in day.vehicles)
    day = day.model_copy(update={"vehicles": fleet})
    result = solve(day, route_rules=[RouteRule("five trips", five_trips)], **QUICK)
    assert (result.feasible, len(result.plan.routes)) == (True, 4)


def test_a_rule_travels_to_another_process_by_value():
    instance = STREET.with_route_rules([closed_to(np.array([True, False, False]))])
    copy = pickle.loads(pickle.dumps(instance))
    assert [entry.request for entry in solve(copy, **QUICK).plan.unserved] == ["a"]


def test_a_workspace_begins_with_its_start_as_it_is_and_sees_the_rules():
    start = solve(STREET.model_copy(update={"requests": STREET.requests[:2]}), **QUICK).plan
    seen = []

    def search(work):
        together = [(name, kind) for kind in ("pickup", "dropoff") for name in "abc"]
        seen.extend([work.unserved, work.insertion_cost("c"), work.reroute({"van": together})])
        seen.append([rule.name for rule in work.instance.route_rules])
        yield

    solve(STREET, heuristic=search, start=start, route_rules=[PICKUPS_IN_A_ROW], iterations=5)
    assert seen == [["c"], 14, False, [PICKUPS_IN_A_ROW.name]]


def test_a_cover_counts_the_costs_and_refuses_forbidden_routes():
    result = solve(STREET, route_rules=[PICKUPS_IN_A_ROW, EMPTY_DRIVING], iterations=300, workers=1)
    assert result.pool[0].cost == result.objective
    assert darpmip.build_cover(result.instance, result.pool).solve().objective == result.objective
    with pytest.raises(InputError, match="two pickups in a row"):
        darpmip.build_cover(result.instance, solve(STREET, **QUICK).plan.routes)


def test_offers_and_replanning_keep_a_rule_across_the_past():
    known = STREET.model_copy(update={"requests": STREET.requests[:2]})
    known = known.with_route_rules([PICKUPS_IN_A_ROW])
    plan = solve(known, **QUICK).plan
    day = darpmip.Day(known, plan, now=1.5)
    offer = day.offer(STREET.requests[2])[0]
    assert offer.added_cost == 14
    day.accept(offer)
    assert day.replan(**QUICK).objective == 34
    result = solve(STREET, start=plan, now=1.5, route_rules=[PICKUPS_IN_A_ROW], **QUICK)
    assert (result.objective, result.feasible) == (34, True)


def test_going_on_from_a_plan_without_its_rule_is_warned_of(tmp_path, caplog):
    result = solve(STREET, route_rules=[PICKUPS_IN_A_ROW], **QUICK)
    result = solve(result.instance, start=result.plan, now=0.5, **QUICK)
    result.save(plan_file := tmp_path / "plan.json")
    darpmip.write_instance(STREET, day_file := tmp_path / "day.json")
    plan = darpmip.read_plan(plan_file)
    darpmip.Day(result.instance, plan, now=1.5)
    warning = f"made under the route rule {PICKUPS_IN_A_ROW.name!r}"
    assert warning not in caplog.text
    assert solve(STREET, start=plan, now=1.5, **QUICK).plan.route_rules is None
    darpmip.Day(STREET, plan, now=1.5)
    assert caplog.text.count(warning) == 2
    outcome = CliRunner().invoke(app, ["check", str(day_file), str(plan_file)])
    assert (outcome.exit_code, caplog.text.count(warning)) == (0, 3)


def test_riders_aboard_are_delivered_even_against_a_rule():
    plan = solve(STREET, **QUICK).plan
    short = STREET.model_copy(update={"vehicles": (van(max_distance=12),)})
    result = solve(short, start=plan, now=4, **QUICK)
    assert result.figures["served"] == 3
    assert result.broken == ("vehicle van: distance 20 exceeds 12",)


RULE_FILE = """import math
import darpmip

def make(instance):
    last = len(instance.requests) - {back}

    def step(state, stop):
        return math.inf if stop.request == last else 0.0

    return darpmip.RouteRule("not that one", step)
"""


def test_the_commands_take_a_rule_from_a_file_and_notice_its_edits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    darpmip.write_instance(STREET, "day.json")

    def run(command, rule="rule.py:make"):
        return CliRunner().invoke(app, [*command.split(), "--route-rule", rule])

    for back, name in ((1, "c"), (2, "b")):
        (tmp_path / "rule.py").write_text(RULE_FILE.format(back=back))
        assert run("solve day.json -o plan.json --iterations 50 --workers 1").exit_code == 1
        assert [entry.request for entry in darpmip.read_plan("plan.json").unserved] == [name]
    (tmp_path / "rule.py").write_text(RULE_FILE.format(back=1))
    assert 'the rule "not that one" forbids it' in run("check day.json plan.json").output
    assert "no file holds" in str(run("convert day.json").exception)
    assert "has no 'other'" in str(run("solve day.json", "rule.py:other").exception)
    assert "must be a darpmip.RouteRule" in str(run("solve day.json", "rule.py:math").exception)
    (tmp_path / "rule.py").write_text(RULE_FILE.format(back="one"))
    assert "rule.py, line 5: NameError" in str(run("solve day.json").exception)
