"""The fields `follows`, `stay` and `same_vehicle_as`: their validation, files and verdicts."""

import json

import pytest

import darpmip
from darpmip import InputError, Instance, Plan, Route, Stop, Unserved, Visit
from support.instances import trip, van


def round_trip(**link):
    out = trip("out", (0, 0), Stop(at=(5, 0), service=2))
    return Instance(
        vehicles=[van("a"), van("b")], requests=[out, trip("back", (5, 0), (0, 0), **link)]
    )


def route(vehicle, request, *times):
    kinds = {"start": None, "pickup": request, "dropoff": request, "end": None}
    visits = [
        Visit(kind=k, request=r, time=t) for (k, r), t in zip(kinds.items(), times, strict=True)
    ]
    return Route(vehicle=vehicle, stops=visits)


def two_vans(fetched):
    back = route("b", "back", 0, fetched, fetched + 5, fetched + 5)
    return Plan(objective=20, routes=[route("a", "out", 0, 0, 5, 12), back])


def test_the_stay_counts_from_the_end_of_service():
    day = round_trip(follows="out", stay=30)
    assert darpmip.check(day, two_vans(37)).ok
    (fault,) = darpmip.check(day, two_vans(36)).violations
    assert (fault.rule, fault.amount) == ("follows", 1)
    assert "request back" in fault.where
    assert "request out" in fault.detail


def test_two_vehicles_are_named_where_one_was_asked_for():
    (fault,) = darpmip.check(round_trip(same_vehicle_as="out"), two_vans(37)).violations
    assert fault.rule == "same_vehicle_as"
    assert "vehicle b" in fault.where
    assert "vehicle a" in fault.detail


def test_a_link_to_an_unserved_request_asks_nothing():
    day = round_trip(follows="out", stay=30, same_vehicle_as="out")
    unserved = [Unserved(request="out", reason="no room")]
    plan = Plan(objective=10, routes=[route("b", "back", 0, 5, 10, 10)], unserved=unserved)
    assert [fault.rule for fault in darpmip.check(day, plan).violations] == ["coverage"]


def test_links_are_written_only_where_they_are_used(tmp_path):
    day = round_trip(follows="out", stay=30, same_vehicle_as="out")
    darpmip.write_instance(day, file := tmp_path / "day.json")
    assert darpmip.read_instance(file) == day
    assert not {"follows", "stay", "same_vehicle_as"} & {
        *json.loads(file.read_text())["requests"][0]
    }


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"follows": "gone"}, r"requests\[1\].follows: there is no request 'gone'"),
        ({}, {"same_vehicle_as": "x"}, r"requests\[1\].same_vehicle_as: there is no request 'x'"),
        ({"follows": "out"}, {}, r"requests\[0\].follows: 'out' is the request itself"),
        (
            {"follows": "back"},
            {"follows": "out"},
            r"\[0\].follows.*'out' follows 'back' follows 'out'",
        ),
        ({}, {"stay": 5}, r"requests\[1\].*name that one in \"follows\""),
        ({}, {"follows": "out", "stay": -1}, r"requests\[1\].stay"),
        ({"outsourcing_cost": -1}, {}, r"requests\[0\].outsourcing_cost"),
    ],
)
def test_a_bad_field_is_refused_with_its_place(first, second, message, tmp_path):
    darpmip.write_instance(round_trip(), file := tmp_path / "day.json")
    content = json.loads(file.read_text())
    for request, fields in zip(content["requests"], (first, second), strict=True):
        request.update(fields)
    file.write_text(json.dumps(content))
    with pytest.raises(InputError, match=message) as error:
        darpmip.read_instance(file)
    assert "day.json" in str(error.value)


def test_other_problems_refuse_links():
    with pytest.raises(ValueError, match=r'requests\[1\].follows: only the problem "darp"'):
        Instance(**dict(round_trip(follows="out")) | {"problem": "sarp", "rules": {}})
