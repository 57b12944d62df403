"""The speed profile in files and in the checker."""

import json
import random

import pytest

import darpmip
from darpmip import InputError, Instance, Plan, Stop
from darpmip.problem.speed_profile import end_of_drive, start_of_drive
from support.instances import trip, van


@pytest.mark.parametrize(
    ("leaves", "arrives"),
    [(0, 10), (55, 70), (60, 80), (100, 112.5), (110, 115)],
    ids=["before", "into", "within", "out of", "after"],
)
def test_the_speed_changes_in_the_middle_of_a_drive(leaves, arrives):
    changes = ((60, 0.5), (110, 2))
    assert end_of_drive(changes, leaves, 10) == arrives
    assert start_of_drive(changes, arrives, 10) == leaves


def test_leaving_later_never_arrives_sooner():
    rng = random.Random(0)
    changes = tuple((time, rng.uniform(0.1, 3)) for time in range(5, 60, 4))
    arrivals = [end_of_drive(changes, leaves / 4, 9) for leaves in range(280)]
    assert arrivals == sorted(arrivals)
    departures = [start_of_drive(changes, arrival, 9) for arrival in arrivals]
    assert departures == pytest.approx([leaves / 4 for leaves in range(280)])


@pytest.mark.parametrize(("dropoff", "rules"), [(31, []), (30.9, ["travel"]), (31.1, ["ride"])])
def test_traffic_stretches_neither_service_nor_setup_nor_the_ride_limit(dropoff, rules):
    instance = Instance(
        travel={"metric": "manhattan", "speed_profile": [[10, 0.5]]},
        rules={"max_ride_factor": 2, "max_ride_extra": 3, "excess_ride_weight": 1},
        vehicles=[van(returns=False)],
        requests=[trip("a", Stop(at=(10, 0), service=2), Stop(at=(18, 0), setup=3))],
    )
    stops = [
        {"kind": "start", "time": 0},
        {"kind": "pickup", "request": "a", "time": 10},
        {"kind": "dropoff", "request": "a", "time": dropoff},
        {"kind": "end", "time": dropoff},
    ]
    plan = Plan(objective=18 + (dropoff - 12 - 8), routes=[{"vehicle": "van", "stops": stops}])
    assert [fault.rule for fault in darpmip.check(instance, plan).violations] == rules


@pytest.mark.parametrize(
    ("profile", "problem", "message"),
    [
        ([[60, 1], [90, 0]], "darp", r"speed_profile\[1\]\[1\]: a factor .* not 0"),
        ([[60, -0.5]], "darp", r"speed_profile\[0\]\[1\]: a factor .* not -0.5"),
        ([[90, 0.5], [60, 1]], "darp", r"speed_profile: .* entry \[1\] has 60 after 90"),
        ([[60, 0.5], [60, 1]], "darp", r"speed_profile: the times must rise"),
        ([[-5, 0.5]], "darp", r"speed_profile\[0\]\[0\]"),
        ([["7:00", 0.5]], "darp", r"speed_profile\[0\]\[0\]"),
        ([[60]], "darp", r"speed_profile\[0\]"),
        ([60, 0.5], "darp", r"speed_profile\[0\]"),
        ([[60, 0.5]], "sarp", r'speed_profile: only the problem "darp" has it'),
    ],
)
def test_a_bad_profile_is_refused_with_its_place(profile, problem, message, tmp_path):
    travel = {"metric": "euclidean", "speed_profile": profile}
    content = {"format": "darpmip-instance/1", "problem": problem, "travel": travel}
    (file := tmp_path / "day.json").write_text(
        json.dumps(content | {"vehicles": [], "requests": []})
    )
    with pytest.raises(InputError, match=rf"day\.json: travel\.{message}"):
        darpmip.read_instance(file)
