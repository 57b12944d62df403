import pytest

from darpmip import Instance, Plan, Stop, check
from support.instances import trip, van

STOPS = [("start", None, 0), ("pickup", "a", 1), ("dropoff", "a", 4), ("end", None, 8)]


def plan(stops=STOPS, objective=8, vehicle="van", **fields):
    visits = [dict(zip(("kind", "request", "time"), stop, strict=True)) for stop in stops]
    return Plan(objective=objective, routes=[{"vehicle": vehicle, "stops": visits}], **fields)


def faults(candidate, request=None, vehicle=None, **fields):
    instance = Instance(vehicles=[vehicle or van()], requests=[request or trip()], **fields)
    return [(fault.rule, fault.amount) for fault in check(instance, candidate).violations]


def test_accepts_a_plan_that_meets_every_limit_exactly():
    request = trip(pickup=Stop(at=(1, 0), window=(1, 1)), max_ride=3, load=4)
    assert faults(plan(), request, van(shift=(0, 8), max_duration=8)) == []


@pytest.mark.parametrize(
    ("request_", "vehicle", "expected"),
    [
        (trip(max_ride=2.5), van(), ("ride", 0.5)),
        (trip(pickup=Stop(at=(1, 0), window=(3, 9))), van(), ("window", 2)),
        (trip(dropoff=Stop(at=(4, 0), window=(0, 3))), van(), ("window", 1)),
        (trip(pickup=Stop(at=(1, 0), service=2)), van(), ("travel", 2)),
        (trip(load=6), van(), ("capacity", 2)),
        (trip(load={"wheelchairs": 1}), van(), ("capacity", 1)),
        (trip(), van(max_duration=5), ("duration", 3)),
        (trip(), van(shift=(0, 7)), ("shift", 1)),
    ],
)
def test_names_the_broken_rule_and_its_size(request_, vehicle, expected):
    assert faults(plan(), request_, vehicle) == [expected]


def test_says_where_a_rule_is_broken():
    verdict = check(Instance(vehicles=[van()], requests=[trip(max_ride=2)]), plan())
    assert "vehicle van, stop 2 (dropoff of request a): ride time 3 exceeds 2 (by 1)" in str(
        verdict
    )


def test_accepts_rounding_error_up_to_the_tolerance():
    assert faults(plan(), trip(max_ride=3 - 9e-6)) == []
    assert faults(plan(), trip(max_ride=3 - 2e-5)) != []


@pytest.mark.parametrize(
    ("candidate", "rule"),
    [
        (plan(objective=7), "objective"),
        (plan(vehicle="bus"), "fleet"),
        (plan(STOPS[1:]), "route"),
        (plan([STOPS[0], ("pickup", "z", 1), STOPS[3]]), "route"),
        (plan([STOPS[0], STOPS[1], STOPS[3]]), "pairing"),
        (plan([STOPS[0], STOPS[2], STOPS[1], STOPS[3]]), "pairing"),
        (plan([STOPS[0], *STOPS[1:3], *STOPS[1:]]), "pairing"),
        (plan(unserved=[{"request": "a"}]), "unserved"),
        (Plan(objective=0, routes=[]), "unserved"),
        (Plan(objective=0, routes=[], unserved=[{"request": "a"}]), "coverage"),
        (Plan(objective=8, routes=plan().routes * 2), "fleet"),
    ],
)
def test_finds_faults_of_structure(candidate, rule):
    assert rule in dict(faults(candidate))


def test_share_a_ride_profit_has_four_parts():
    instance = Instance(
        problem="sarp",
        vehicles=[van()],
        requests=[trip(), trip("b", (1, 0), (4, 0), kind="parcel")],
    )
    stops = [*STOPS[:2], ("pickup", "b", 1), ("dropoff", "b", 4), ("dropoff", "a", 5.5)]
    figures = check(instance, plan([*stops, ("end", None, 10)])).figures
    assert figures["passenger_revenue"] == pytest.approx(3.5 + 2.7 * 3)
    assert figures["parcel_revenue"] == pytest.approx(2.33 + 0.9 * 3)
    assert figures["distance_cost"] == pytest.approx(0.6 * 8)
    assert figures["detour_discount"] == pytest.approx(3.5 * 0.5)
    assert figures["objective"] == pytest.approx(11.6 + 5.03 - 4.8 - 1.75)

    strict = Instance(**dict(instance) | {"rules": {"max_stops_between": 1}})
    assert "stops" in {v.rule for v in check(strict, plan([*stops, ("end", None, 10)])).violations}


def test_drivers_pay_for_lateness_and_always_drive():
    instance = Instance(problem="darpdp", vehicles=[van(arrive_by=6)], requests=[trip()])
    verdict = check(instance, plan(objective=40 * 8 + 60 * 2))
    assert verdict.ok
    assert (verdict.figures["empty_distance"], verdict.figures["coverage"]) == (5, 1)
    two = Instance(problem="darpdp", vehicles=[van(), van("idle")], requests=[trip()])
    assert [fault.where for fault in check(two, plan(objective=320)).violations] == ["vehicle idle"]


def test_a_sarp_request_without_a_direct_way_has_no_fare():
    ways = [[0, 1, None], [None, 0, 1], [1, None, 0]]
    requests = [trip("a", 0, 2, kind="parcel"), trip("b", 1, 2, kind="parcel")]
    instance = Instance(
        problem="sarp", travel={"time": ways}, vehicles=[van(at=0)], requests=requests
    )
    stops = [("pickup", "a", 0), ("pickup", "b", 1), ("dropoff", "a", 2), ("dropoff", "b", 2)]
    verdict = check(instance, plan([("start", None, 0), *stops, ("end", None, 3)]))
    assert "no fare" in verdict.violations[0].detail
    assert verdict.objective == pytest.approx(2.33 + 0.9 - 3 * 0.6)
