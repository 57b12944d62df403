"""Proofs under route rules on instances that are too large to enumerate, and at their extremes."""

import math

import pytest

import darpmip
from darpmip import InputError, Instance, RouteRule, solve
from darpmip.methods.exact import root
from support.instances import changed, seeds, trip, van
from support.route_rules import EMPTY_DRIVING, EVEN_TRIPS, LAST_IN_FIRST_OUT

PROOF = {"method": "exact", "iterations": 200, "workers": 1}
COLD_PROOF = PROOF | {"warm_start": False}


def _range_of_90(state, stop):
    state[0] += stop.distance
    return math.inf if state[0] > 90 else 0.0


def _odd_and_even_apart(state, stop):
    if not stop.is_end:
        state[stop.request % 2] += 1 if stop.is_pickup else -1
    return math.inf if state[0] and state[1] else 0.0


def _set_last_in_first_out(fields):
    for vehicle in fields["vehicles"]:
        vehicle["last_in_first_out"] = True


def _set_range(fields):
    for vehicle in fields["vehicles"]:
        vehicle["max_distance"] = 90


def _set_groups(fields):
    for number, request in enumerate(fields["requests"]):
        request["group"] = "ab"[number % 2]


TWINS = {
    "last_in_first_out": (_set_last_in_first_out, LAST_IN_FIRST_OUT),
    "max_distance": (_set_range, RouteRule("range", _range_of_90, smaller_is_better=True)),
    "group": (_set_groups, RouteRule("apart", _odd_and_even_apart, size=2)),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_built_in_rule_has_the_optimum_of_its_twin_which_promises_less(name):
    """The twin gets neither dominance by subsets of riders nor the lookahead on detours."""
    set_fields, twin = TWINS[name]
    binding = 0
    for seed in seeds(2, 12):
        day = darpmip.generate(requests=12, vehicles=4, seed=seed)
        built_in = solve(changed(day, set_fields), **COLD_PROOF)
        stated = solve(day, route_rules=[twin], **COLD_PROOF)
        assert (built_in.status, stated.status) == ("optimal", "optimal"), seed
        assert built_in.objective == pytest.approx(stated.objective), seed
        binding += built_in.objective > solve(day, **PROOF).objective + 1e-6
    assert binding


def test_a_root_that_begins_without_the_users_rules_ends_at_the_same_optimum(monkeypatch):
    day = darpmip.generate(requests=10).with_route_rules([EMPTY_DRIVING, EVEN_TRIPS])
    direct = solve(day, **PROOF)
    relaxations = []
    relax = root.relax_for_pricing
    monkeypatch.setattr(root, "MAX_EASY_LABELS", 1)
    monkeypatch.setattr(root, "relax_for_pricing", lambda n: relaxations.append(n) or relax(n))
    by_relaxation = solve(day, **COLD_PROOF)
    assert relaxations
    assert (direct.status, by_relaxation.status) == ("optimal", "optimal")
    assert by_relaxation.objective == pytest.approx(direct.objective)


def _vast_toll(state, stop):
    return 1e7 if stop.is_pickup else 0.0


def test_a_vast_cost_is_not_taken_for_infeasibility_nor_the_reverse():
    street = Instance(vehicles=[van()], requests=[trip(name) for name in "abc"])
    toll = RouteRule("toll", _vast_toll)
    result = solve(street, route_rules=[toll], **COLD_PROOF)
    assert (result.status, result.figures["rule_cost"]) == ("optimal", 3e7)
    assert solve(street, route_rules=[toll, EVEN_TRIPS], **COLD_PROOF).status == "infeasible"


def _fails_with_three_aboard(state, stop):
    state[0] += 1 if stop.is_pickup else -1
    return math.nan if state[0] == 3 else 0.0


def test_a_step_that_fails_in_the_labels_is_explained():
    street = Instance(vehicles=[van()], requests=[trip(name) for name in "abc"])
    with pytest.raises(InputError, match=r'"mine": test_rule_states.py, line \d+: returns nan'):
        solve(street, route_rules=[RouteRule("mine", _fails_with_three_aboard)], **COLD_PROOF)
