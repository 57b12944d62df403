"""Each built-in route rule on one street: its optimum, its verdict, its reason and its refusals."""

import pytest

import darpmip
from darpmip import Break, InputError, Instance, Stop, check, solve
from support.instances import trip, van

QUICK = {"method": "heuristic", "iterations": 300, "workers": 1}


def street(vehicle=None, a=None, b=None, rules=None):
    """Return two rides that overlap, whose windows make a board first and leave first."""
    times = {"a": (1, 5), "b": (2, 6)}
    requests = [
        trip(name, *(Stop(at=(x, 0), window=(x, x)) for x in times[name]), **fields or {})
        for name, fields in (("a", a), ("b", b))
    ]
    return Instance(vehicles=[van(**vehicle or {})], requests=requests, rules=rules or {})


RULED = {
    "max_distance": street({"max_distance": 11}),
    "max_trips": street({"max_trips": 1}),
    "last_in_first_out": street({"last_in_first_out": True}),
    "group": street(a={"group": "north"}, b={"group": "south"}),
    "apart_from": street(a={"apart_from": ["b"]}),
    "stops": street(rules={"max_stops_between": 0}),
    "break": street({"breaks": [Break(within=5.5, duration=0)]}),
}


@pytest.mark.parametrize("rule", RULED)
def test_a_rule_is_checked_kept_and_named_as_the_reason(rule):
    shared = solve(street(), **QUICK).plan
    assert {fault.rule for fault in check(RULED[rule], shared).violations} == {rule}
    (left_out,) = solve(RULED[rule], **QUICK).plan.unserved
    assert rule in left_out.reason
    with pytest.raises(InputError, match="the heuristic alns does not model"):
        solve(RULED[rule], heuristic="alns")
    if rule != "stops":
        with pytest.raises(InputError, match="three-index formulation does not model"):
            darpmip.build_milp(RULED[rule], "three-index")


@pytest.mark.parametrize(
    "instance",
    [
        street({"max_distance": 12, "max_trips": 2}, rules={"max_stops_between": 1}),
        street(a={"group": "north"}),
        street(a={"group": "north"}, b={"group": "north"}),
        street({"breaks": [Break(within=12, duration=30)]}),
    ],
)
def test_a_rule_that_is_just_met_changes_nothing(instance):
    result = solve(instance, **QUICK)
    assert (result.feasible, result.objective) == (True, 12)


def test_all_rules_that_keep_a_request_out_are_named():
    instance = street({"max_trips": 1, "max_distance": 50}, a={"apart_from": ["b"]})
    (left_out,) = solve(instance, **QUICK).plan.unserved
    named = [rule for rule in RULED if rule in left_out.reason]
    assert named == ["max_trips", "apart_from"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: street(a={"apart_from": ["c"]}), "there is no request 'c'"),
        (lambda: street(a={"apart_from": ["a"]}), "is the request itself"),
        (lambda: street({"max_trips": 1.5}), "max_trips"),
        (lambda: street({"max_distance": -1}), "max_distance"),
        (lambda: Break(duration=5), 'either "window" or "within"'),
        (lambda: Break(duration=5, window=(0, 9), within=9), "not both"),
        (lambda: Instance(**dict(RULED["group"]) | {"problem": "sarp", "rules": {}}), "only the"),
    ],
)
def test_bad_fields_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
