"""One small case for each operating rule, and what is said when a rule is broken or misused."""

import json

import pytest

import darpmip
from darpmip import InputError, Instance, Plan, Stop, solve
from darpmip.office.report.manifest import manifests, schedule_table
from support.instances import changed, trip, van


def on_a_line(vehicles, *requests, **rules):
    fleet = vehicles if isinstance(vehicles, list) else [van(**vehicles)]
    return Instance(travel={"metric": "manhattan"}, rules=rules, vehicles=fleet, requests=requests)


def at(x, *window, y=0, **fields):
    return Stop(at=(x, y), window=window or None, **fields)


LUNCH = {"breaks": [{"window": (20, 30), "duration": 30}]}
FOLDING = {"capacity": [{"seats": 5}, {"seats": 2, "wheelchairs": 1}]}
# By rule, an instance and its optimal objective
CASES = {
    "breaks": (
        on_a_line(LUNCH, trip("a", at(5, 5, 10), at(20)), trip("b", at(10, 10, 90), at(30))),
        60,
    ),
    "setup": (on_a_line({}, *(trip(r, at(5, 30, 30, setup=2), at(15, setup=2)) for r in "ab")), 30),
    "capacity": (
        on_a_line(
            FOLDING,
            trip("a", at(2), at(12), load={"wheelchairs": 1}),
            trip("b", at(3), at(11), load=2),
            trip("c", at(4), at(10), load=3),
        ),
        36,
    ),
    "private": (
        on_a_line({}, trip("a", at(2), at(12), private=True), trip("b", at(3), at(11))),
        40,
    ),
    "needs": (
        on_a_line(
            [van("near"), van("far", (30, 0), skills=["lift"])],
            trip("a", at(2), at(4), needs=["lift"]),
            trip("b", at(5), at(6), vehicles=["near"]),
        ),
        68,
    ),
    "returns": (on_a_line({"returns": False}, trip("a", at(2), at(12))), 12),
    "max_ride_factor": (
        on_a_line(
            {},
            trip("a", at(0, 0, 0), at(10)),
            trip("b", at(5, y=5), at(10)),
            max_ride_factor=1.5,
            max_ride_extra=2,
        ),
        40,
    ),
    "booking": (
        on_a_line(
            {"shift": (0, 100)},
            trip("out", at(2, 10, 20), at(12), booking="x"),
            trip("back", at(12, 95, 99), at(2), booking="x"),
            trip("c", at(1), at(3)),
        ),
        6,
    ),
    "priority": (
        on_a_line(
            {"capacity": 1},
            trip("a", at(1, 20, 20), at(3)),
            trip("b", at(0, 20, 20, y=9), at(0, y=19), priority=5),
        ),
        38,
    ),
}
UNSERVED = {"booking": ["out", "back"], "priority": ["a"]}


def planned(instance, **options):
    return solve(instance, iterations=3000, workers=1, **options)


@pytest.mark.parametrize("method", ["matheuristic", "exact"])
@pytest.mark.parametrize("rule", CASES)
def test_each_rule_gives_its_optimum(rule, method):
    instance, objective = CASES[rule]
    result = planned(instance, method=method)
    assert result.objective == pytest.approx(objective)
    assert [entry.request for entry in result.plan.unserved] == UNSERVED.get(rule, [])
    assert method != "exact" or result.status == ("infeasible" if rule in UNSERVED else "optimal")


@pytest.mark.parametrize(
    ("rule", "broken"),
    [
        ("breaks", "break"),
        ("setup", "travel"),
        ("capacity", "capacity"),
        ("private", "private"),
        ("needs", "skills"),
        ("max_ride_factor", "ride"),
        ("booking", "booking"),
    ],
)
def test_the_checker_catches_a_plan_made_without_the_rule(rule, broken):
    def relax(fields):
        fields["rules"] = {}
        for vehicle in fields["vehicles"]:
            vehicle.update(breaks=[], capacity={"seats": 9, "wheelchairs": 9})
        for request in fields["requests"]:
            request.update(private=False, needs=[], vehicles=None, booking=None)
            request["pickup"]["setup"] = request["dropoff"]["setup"] = 0

    instance = CASES[rule][0]
    plan = planned(changed(instance, relax)).plan
    assert broken in {violation.rule for violation in darpmip.check(instance, plan).violations}


@pytest.mark.parametrize(
    ("stops", "fault"),
    [
        ([("pickup", 5), (0, 20), ("dropoff", 65)], "somebody is aboard"),
        ([("pickup", 5), ("dropoff", 20), (0, 31)], "time 31 exceeds 30"),
        ([("pickup", 5), ("dropoff", 20), (1, 20)], "has no break 1"),
        ([("pickup", 5), ("dropoff", 20), (0, 20), (0, 50)], "more than once"),
    ],
)
def test_the_checker_names_what_is_wrong_with_a_break(stops, fault):
    visits = [
        {"kind": kind, "request": "a", "time": time}
        if isinstance(kind, str)
        else {"kind": "break", "index": kind, "time": time}
        for kind, time in stops
    ]
    visits = [{"kind": "start", "time": 0}, *visits, {"kind": "end", "time": 200}]
    plan = Plan(objective=40, routes=[{"vehicle": "van", "stops": visits}])
    assert fault in str(darpmip.check(on_a_line(LUNCH, trip("a", at(5), at(20))), plan))


BUSY = trip("busy", at(5, 20, 20), at(15), priority=9)


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (on_a_line({}, trip(needs=["lift"])), "no vehicle has a lift"),
        (
            on_a_line(
                [van("1", skills=["lift"]), van("2", skills=["escort"])],
                trip(needs=["lift", "escort"]),
            ),
            "no vehicle has both a lift and an escort",
        ),
        (
            on_a_line([van("car"), van("bus", capacity=9)], trip(load=6, vehicles=["car"])),
            "no vehicle that may serve it has room for 6 seats",
        ),
        (on_a_line(FOLDING, trip(load={"seats": 3, "wheelchairs": 1})), "no vehicle has room for"),
        (CASES["booking"][0], "its return cannot be served (trip back): impossible even alone"),
        (
            on_a_line(LUNCH, trip("a", at(5, 15, 15), at(25))),
            "fits only if the driver skips the break",
        ),
        (
            on_a_line({}, BUSY, trip("a", at(5, 20, 20), at(9), private=True)),
            "a private ride is shared",
        ),
        (
            on_a_line(
                [van("1"), van("2")],
                BUSY.model_copy(update={"vehicles": ("1",)}),
                trip("a", at(0, 20, 20), at(9), vehicles=["1"]),
            ),
            "fits only into a vehicle that may not serve it",
        ),
        (on_a_line({}, trip("a", at(1), at(5, setup=3), max_ride=6)), "the direct ride takes 7"),
    ],
)
def test_a_reason_names_the_true_obstacle(instance, reason):
    assert reason in planned(instance).plan.unserved[0].reason


def test_a_schedule_shows_the_break_and_it_survives_rescheduling(tmp_path):
    instance = CASES["breaks"][0]
    (result := planned(instance)).save(tmp_path / "plan.json")
    assert darpmip.read_plan(tmp_path / "plan.json") == result.plan
    rows = schedule_table(instance, manifests(instance, result.plan)[0])[1]
    assert ["00:30", "break until 01:00"] in [row[:2] for row in rows]
    legend = darpmip.plot_timeline(instance, result.plan).legends[0]
    assert "break" in [text.get_text() for text in legend.get_texts()]
    for plan in (
        darpmip.reschedule(instance, result.plan, "eight-step"),
        *darpmip.sample_plans(instance, 1),
    ):
        assert darpmip.check(instance, plan).ok


@pytest.mark.parametrize("rule", ["setup", "private", "returns", "max_ride_factor"])
def test_a_published_search_keeps_the_rules_that_the_network_expresses(rule):
    instance, objective = CASES[rule]
    assert solve(instance, heuristic="alns", iterations=200).objective == pytest.approx(objective)


@pytest.mark.parametrize("rule", ["breaks", "capacity", "needs", "booking", "priority"])
def test_a_published_search_refuses_the_others_by_name(rule):
    with pytest.raises(InputError, match=rf"\.{rule}: the heuristic vns does not model"):
        solve(CASES[rule][0], heuristic="vns")


def test_models_that_would_ignore_a_break_refuse_it():
    instance = CASES["breaks"][0]
    with pytest.raises(InputError, match="breaks: the event formulation"):
        darpmip.build_milp(instance, "event")


@pytest.mark.parametrize(
    ("holder", "fields", "message"),
    [
        ("vehicles", {"brakes": []}, 'brakes.*did you mean "breaks"'),
        ("requests", {"breaks": []}, r"breaks.*unknown key here"),
        ("vehicles", {"breaks": [{"window": [1, 2], "durations": 3}]}, 'did you mean "duration"'),
        (
            "vehicles",
            {"breaks": [{"window": [2, 1], "duration": 3}]},
            r"breaks\[0\].window.*opens at 2",
        ),
        ("vehicles", {"capacity": []}, "capacity.*must not be empty"),
        ("vehicles", {"capacity": [2, {"seats": -1}]}, r"capacity\[1\].seats"),
        ("vehicles", {"returns": "no"}, "returns.*expected true or false"),
        ("vehicles", {"returns": False, "end": [1, 1]}, 'has no "end"'),
        ("vehicles", {"skills": "lift"}, "skills.*expected a list"),
        ("requests", {"vehicles": ["bus"]}, "there is no vehicle 'bus'"),
        ("requests", {"priority": 0}, "priority.*greater than 0"),
        (None, {"rules": {"max_ride_extras": 1}}, 'did you mean "max_ride_extra"'),
        (None, {"problem": "darpdp", "rules": {}}, 'breaks: only the problem "darp" has it'),
    ],
)
def test_bad_values_are_named(tmp_path, holder, fields, message):
    darpmip.write_instance(CASES["breaks"][0], file := tmp_path / "day.json")
    content = json.loads(file.read_text())
    (content[holder][0] if holder else content).update(fields)
    file.write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        darpmip.read_instance(file)
