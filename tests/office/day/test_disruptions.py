"""Replanning and offers on small days, whose places lie on a line so that answers are evident."""

import json
import os
import subprocess
import sys

import pytest

import darpmip
from darpmip import Day, InputError, Instance
from support.days import at, stop_times, with_requests
from support.instances import EXAMPLES, trip, van

FIRST_TRIP = trip("a", at(10, 110, 110), at(40, 0, 145))
SECOND_TRIP = trip("b", at(45, 160, 175), at(50))
DAY = Instance(vehicles=[van("v")], requests=[FIRST_TRIP, SECOND_TRIP])


def solve(instance, **options):
    return darpmip.solve(instance, iterations=500, workers=1, **options)


@pytest.fixture(scope="module")
def plan():
    return solve(DAY).plan


def test_without_disruptions_or_new_requests_nothing_changes():
    day = darpmip.generate(requests=8, vehicles=5)
    old = darpmip.solve(day, iterations=20_000).plan
    for now in (0, old.routes[0].stops[2].time):
        result = darpmip.solve(day, start=old, now=now, iterations=5000, seed=3)
        assert result.plan.routes == old.routes
        assert (result.changes.drivers, result.changes.riders) == ((), ())


def test_a_late_van_delivers_its_rider_and_says_by_how_much_it_misses(plan, tmp_path):
    result = solve(DAY, start=plan, now="2:00", late={"v": 25}, promise=4)
    assert stop_times(result.plan)["dropoff", "a"] == 165
    assert result.broken == (
        "vehicle v, stop 2 (dropoff of request a): misses its window by 20",
        "trip b: is fetched 10 later, 6 beyond the promise",
    )
    assert (result.status, result.feasible, result.changes.drivers) == ("partial", False, ("v",))
    assert "b: was 02:40 with v, now 02:50 with v" in str(result)
    page = darpmip.write_report(DAY, result.plan, tmp_path)[0]
    assert "misses its window by 20" in page.read_text()


def test_a_trip_is_served_a_little_late_but_not_hours_late(plan):
    assert stop_times(solve(DAY, start=plan, now=120, late={"v": 34}).plan)["pickup", "b"] == 179
    result = solve(DAY, start=plan, now=120, late={"v": 120})
    assert "trip b: was planned, and can no longer be served" in result.broken
    assert result.changes.riders[0].new_time is None


def test_a_van_out_of_service_delivers_its_rider_and_stays_out(plan):
    day = Instance(vehicles=[van("v"), van("spare", (20, 0))], requests=DAY.requests)
    first = solve(day, start=plan, now=120, out_of_service=["v"], promise=0)
    again = solve(day, start=first.plan, now=125)
    for result in (first, again):
        served = {r.vehicle: {s.request for s in r.stops} - {None} for r in result.plan.routes}
        assert (served, result.feasible) == ({"v": {"a"}, "spare": {"b"}}, True)
    assert (first.changes.drivers, first.changes.riders) == (("v", "spare"), ())


def test_a_cancellation_and_a_no_show_are_remembered(plan):
    first = solve(DAY, start=plan, now=111, no_shows=["a"]).plan
    second = solve(DAY, start=first, now=112, cancelled=["b"]).plan
    third = solve(DAY, start=second, now=113)
    assert {u.request: u.reason for u in third.plan.unserved} == {"a": "no-show", "b": "cancelled"}
    assert (stop_times(first)["pickup", "b"], third.broken) == (160, ())


def test_a_new_trip_that_would_break_a_promise_is_left_out(plan):
    new = trip("c", at(40, 160, 160), at(44))
    day = with_requests(DAY, [FIRST_TRIP, SECOND_TRIP, new])
    assert stop_times(solve(day, start=plan, now=120, promise=5).plan)["pickup", "b"] == 165
    (unserved,) = solve(day, start=plan, now=120, promise=4).plan.unserved
    assert (unserved.request, unserved.reason) == ("c", "would break a promise to another rider")
    assert Day(DAY, plan, 120, promise=4).offer(new, within=0).reason == unserved.reason
    assert Day(DAY, plan, 120, promise=5).offer(new, within=0)[0].moved == ("b",)


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (
            with_requests(DAY, [trip("x")]),
            {},
            "does not belong to this instance: they have no trip",
        ),
        (with_requests(DAY, [SECOND_TRIP]), {}, "trip a was picked up at 01:50, but is gone"),
        (
            with_requests(DAY, [trip("a", at(90)), SECOND_TRIP]),
            {},
            "v cannot have reached the pickup of a",
        ),
        (with_requests(DAY, [trip("a", at(10), load=9), SECOND_TRIP]), {}, "9 seats aboard"),
        (Instance(vehicles=[van("w")], requests=DAY.requests), {}, "v has set out, but is not in"),
        (DAY, {"cancelled": ["a"]}, "so it cannot be cancelled"),
        (DAY, {"late": {"w": 5}}, "there is no vehicle 'w'"),
        (DAY, {"now": "soon"}, "now: expected minutes"),
        (DAY, {"now": None, "promise": 5}, "need the time of day"),
        (DAY, {"method": "exact"}, "proves nothing"),
        (darpmip.generate("darpdp", requests=2), {}, 'not "darpdp"'),
    ],
)
def test_inconsistent_input_is_refused(plan, instance, options, message):
    with pytest.raises(InputError, match=message):
        solve(instance, start=plan, **{"now": 120} | options)


def test_offers_lie_near_the_time_asked_for_and_expire(plan):
    day = Day(DAY, plan, now=120)
    offers = day.offer(trip("c", at(50, 150, 155), at(0)))
    assert [(offer.pickup, offer.vehicle) for offer in offers] == [
        (152, "v"),
        (162, "v"),
        (172, "v"),
    ]
    assert [offer.added_cost for offer in offers] == [10, 10, 0]
    assert day.accept(offers[2]).drivers == ("v",)
    assert day.instance.requests[-1].pickup.window == (150, 172)
    with pytest.raises(InputError, match="the day has moved on"):
        day.accept(offers[0])
    soon = day.offer(trip("d", at(41, 141, 141), at(42)))[0]
    day.now = 141
    with pytest.raises(InputError, match="the day has moved on"):
        day.accept(soon)
    assert day.offer(trip("d", at(41, 0, 100))).reason == "its time has passed"
    assert day.offer(trip("d", load=7)).reason == "no vehicle has room for 7 seats"
    assert day.replan([trip("d", at(3))], iterations=99).plan == day.plan
    assert len(day.instance.requests) == 4


# This program books a trip and saves the day, but dies after a given number of file replacements.
CRASHING_PROGRAM = """
import os, sys, darpmip
day = darpmip.Day(darpmip.read_instance("day.json"), darpmip.read_plan("plan.json"))
day.accept(day.offer(darpmip.Request(id="c", pickup={"at": (1, 0)}, dropoff={"at": (2, 0)}))[0])
steps, replace = iter(range(int(sys.argv[1]), -1, -1)), os.replace
os.replace = lambda *names: replace(*names) if next(steps) else os._exit(9)
day.save("day.json", "plan.json")
"""


@pytest.mark.parametrize(("steps", "trips"), [(0, 2), (1, 2), (2, 3), (3, 3)])
def test_a_crash_leaves_both_files_old_or_both_new(plan, tmp_path, steps, trips):
    Day(DAY, plan).save(tmp_path / "day.json", tmp_path / "plan.json")
    done = subprocess.run(
        [sys.executable, "-P", "-c", CRASHING_PROGRAM, str(steps)], cwd=tmp_path, check=False
    )
    assert done.returncode == (9 if steps < 3 else 0)
    instance = darpmip.read_instance(tmp_path / "day.json")
    assert len(instance.requests) == trips
    assert darpmip.check(instance, darpmip.read_plan(tmp_path / "plan.json")).ok


def test_a_dispatchers_morning_on_the_command_line(tmp_path):
    def run(*words, status=0):
        command = [sys.executable, "-P", "-m", "darpmip", *map(str, words)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    sheets = ["--fleet", EXAMPLES / "fleet.csv", "--speed", 30]
    run("solve", EXAMPLES / "trips.csv", *sheets, "--iterations", 3000, "-o", "plan.json")
    updated = (EXAMPLES / "trips.csv").read_text().replace("will call", "11:00")
    (tmp_path / "updated.csv").write_text(updated)
    replan = ["--start", "plan.json", "--now", "10:15", "--promise", 10, "--late", "Van 1=1"]
    assert "T22: was not planned, now 1" in run(
        "solve", "updated.csv", *sheets, *replan, "-o", "plan.json"
    )

    run("convert", "updated.csv", *sheets, "-o", "day.json")
    offer = ["offer", "day.json", "plan.json", "--from", "52.37,4.89", "--to", "52.35,4.92"]
    before = sorted(os.listdir(tmp_path))  # noqa: PTH208
    assert "No offer: its time has passed" in run(*offer, "--pickup", "9:00", status=1)
    assert "is booked as offer 1" in run(*offer, "--appointment", "12:30", "--accept", 1)
    assert "meets every rule" in run("check", "day.json", "plan.json")
    assert json.loads((tmp_path / "day.json").read_text())["requests"][-1]["dropoff"]["window"] == [
        720,
        750,
    ]
    assert sorted(os.listdir(tmp_path)) == before  # noqa: PTH208
