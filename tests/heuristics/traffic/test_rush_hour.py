"""Small days with a rush hour, whose best plans can be worked out by hand."""

import pytest

import darpmip
from darpmip import InputError, Instance, Stop, solve
from darpmip.network.building import build_network
from darpmip.office.report.manifest import manifests
from support.instances import FAR_OFF, trip, van
from support.traffic import with_profile

SEARCH = {"method": "heuristic", "iterations": 200, "workers": 1}


def day(requests, vehicles=None, profile=((60, 0.5), (120, 1)), **rules):
    travel = {"metric": "manhattan", "speed_profile": profile}
    return Instance(travel=travel, rules=rules, vehicles=vehicles or [van()], requests=requests)


def times_of(plan):
    return [stop.time for route in plan.routes for stop in route.stops]


def test_the_rush_hour_takes_a_second_vehicle():
    requests = [
        trip("a", Stop(at=(0, 0), window=(60, 60)), (10, 0)),
        trip("b", Stop(at=(20, 0), window=(80, 90)), (10, 0)),
    ]
    instance = day(requests, [van("one"), van("two")])
    assert solve(with_profile(instance, None), **SEARCH).objective == 40
    result = solve(instance, method="exact", iterations=200, workers=1)
    assert (result.status, result.objective) == ("optimal", 60)


@pytest.mark.parametrize("origin", [0, FAR_OFF])
def test_a_ride_that_is_barely_too_long_waits_for_the_end_of_the_rush_hour(origin):
    """Raising the pickup by what the ride is too long would take 400,000 steps."""
    pickup = Stop(at=(0, 0), window=(origin + 60, origin + 100.5))
    profile = ((origin + 60, 0.5), (origin + 120, 1))
    instance = day([trip("a", pickup, (10, 0), max_ride=19.9999)], profile=profile)
    times = times_of(solve(instance, **SEARCH).plan)
    assert [time - origin for time in times] == pytest.approx([100.5, 100.5, 120.25, 130.25])


def test_paid_time_moves_an_untimed_trip_to_the_quickest_hour():
    profile = ((0, 0.5), (100, 2), (130, 1))
    result = solve(day([trip("a", (0, 0), (20, 0))], profile=profile, duration_weight=1), **SEARCH)
    assert times_of(result.plan) == pytest.approx([100, 100, 110, 120])
    assert result.objective == pytest.approx(60)


def test_a_trip_may_be_possible_only_above_normal_speed():
    request = trip("a", Stop(at=(0, 0), window=(60, 60)), Stop(at=(20, 0), window=(0, 70)))
    instance = day([request], profile=((60, 2),), excess_ride_weight=3)
    result = solve(instance, method="exact", iterations=0, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(40 - 3 * 10))


def test_the_reasons_name_the_traffic():
    requests = [
        trip("a", Stop(at=(0, 0), window=(60, 60)), (10, 0), priority=2),
        trip("b", Stop(at=(20, 0), window=(80, 90)), (10, 0)),
        trip("long", Stop(at=(0, 0), window=(70, 104)), (10, 0), max_ride=15),
        trip("late", Stop(at=(0, 0), window=(70, 80)), Stop(at=(10, 0), window=(0, 85))),
    ]
    result = solve(day(requests), method="exact", iterations=200, workers=1)
    assert result.status == "infeasible"
    alone = "impossible even alone: in the traffic at its time"
    assert {entry.request: entry.reason for entry in result.plan.unserved} == {
        "b": "fits only if traffic never slows the vehicles",
        "long": f"{alone} the ride takes 18, which is 3 over its limit",
        "late": f"{alone}, no vehicle keeps both its windows and all limits",
    }


def test_a_manifest_tells_slow_driving_from_waiting():
    requests = [trip("a", Stop(at=(0, 0), window=(100, 100)), Stop(at=(10, 0), window=(135, 135)))]
    instance = day(requests)
    (manifest,) = manifests(instance, solve(instance, **SEARCH).plan)
    assert (manifest.stops[2].arrival, manifest.stops[2].sets_off) == pytest.approx((120, 125))


def test_a_large_day_keeps_its_breaks_in_traffic(referee, tmp_path):
    plain = darpmip.generate(requests=260, realistic=True)
    instance = with_profile(plain, [[0, 1.2], [420, 0.7], [540, 1], [960, 0.8], [1080, 1.1]])
    assert not hasattr(build_network(instance).time, "shape")  # Arcs come from coordinates.
    result = solve(instance, method="heuristic", iterations=2000, workers=1)
    assert result.figures["served"] > 240
    assert any(stop.kind == "break" for route in result.plan.routes for stop in route.stops)
    darpmip.write_instance(instance, tmp_path / "day.json")
    referee(tmp_path / "day.json", result, "--partial")


def test_the_slack_schedule_mends_a_plan_for_constant_speed():
    instance = day([trip("a", Stop(at=(5, 0), window=(70, 70)), (15, 0))])
    plan = solve(with_profile(instance, None), **SEARCH).plan
    assert not darpmip.check(instance, plan)
    assert times_of(darpmip.reschedule(instance, plan)) == pytest.approx([60, 70, 90, 120])


@pytest.mark.parametrize(
    "method",
    [
        lambda instance: solve(instance, heuristic="vns"),
        lambda instance: solve(instance, heuristic="alns"),
        lambda instance: solve(instance, method="exact", formulation="event"),
        lambda instance: darpmip.build_milp(instance, "three-index"),
        lambda instance: darpmip.compare_slack(instance, []),
    ],
)
def test_a_method_that_would_ignore_the_profile_refuses_it(method):
    with pytest.raises(InputError, match=r"travel\.speed_profile: .* does not model"):
        method(day([trip()]))
