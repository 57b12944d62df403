"""Nobody rides on, or sits at their stop, if getting off breaks no rule and costs no more."""

import math
import random

import pytest

import darpmip
from darpmip import Instance, Request, RouteRule, Stop, Vehicle, solve
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.shorter_rides import shorten_rides
from darpmip.network.building import build_network
from darpmip.problem.rides import rides_in
from support.instances import (
    PROBLEMS,
    awkward,
    random_tour,
    seeds,
    trip,
    van,
    with_operating_rules,
    with_service_weights,
)
from support.oracle import route_cost
from support.riding import needless_riders, shuttle

QUICK = {"method": "heuristic", "iterations": 500, "workers": 1}


def shortened(instance, *tours):
    return shorten_rides(Fitter(build_network(instance)), tours, give_up=lambda: False)


def test_on_a_timetabled_shuttle_every_ride_is_direct():
    doors = [(0, 0), (6, 0)]
    requests = [
        trip(str(k), Stop(at=doors[k % 2], window=(10 * k, 10 * k + 1)), doors[1 - k % 2])
        for k in range(6)
    ]
    day = Instance(vehicles=[van(capacity=8)], requests=requests)
    result = solve(day, **QUICK)
    assert result.objective == pytest.approx(36)
    assert [ride.time for ride in rides_in(day, result.plan)] == pytest.approx([6] * 6)


def test_a_rider_gets_off_before_another_boards_unless_that_makes_the_other_late():
    def order(latest_pickup):
        arriving = trip("a", (0, 0), Stop(at=(5, 0), service=3))
        leaving = trip("b", Stop(at=(5, 0), window=(0, latest_pickup)), (9, 0))
        return shortened(Instance(vehicles=[van()], requests=[arriving, leaving]), (0, 1, 2, 3))

    assert order(8) == ((0, 2, 1, 3),)
    assert order(7) == ((0, 1, 2, 3),)


def test_a_door_on_the_way_is_served_on_the_right_pass():
    """Out and back along one road, a rider gets off on the way out, or boards on the way back."""
    far = trip("far", (1, 0), (10, 0))
    alights, boards = trip("alights", (2, 0), (5, 0)), trip("boards", (6, 0), (0, 0))
    day = Instance(vehicles=[van()], requests=[far, alights, boards])
    assert shortened(day, (0, 1, 2, 3, 4, 5)) == ((0, 1, 4, 3, 2, 5),)


def _nobody_alights_second(state, stop):
    state[0] += 1
    return math.inf if state[0] == 2 and not stop.is_pickup and not stop.is_end else 0.0


def test_a_user_s_rule_is_kept():
    day = Instance(vehicles=[van()], requests=[trip("a"), trip("b", (4, 0), (9, 0))])
    assert shortened(day, (0, 1, 2, 3)) == ((0, 2, 1, 3),)
    ruled = day.with_route_rules([RouteRule("not second", _nobody_alights_second, size=1)])
    assert shortened(ruled, (0, 1, 2, 3)) == ((0, 1, 2, 3),)


def test_a_rider_from_the_hub_gets_off_at_the_first_visit():
    def stop(x, region, opens=None):
        return Stop(at=(x, 0), region=region, window=opens and (opens, opens))

    requests = [
        Request(id="guest", pickup=stop(-5, "west"), dropoff=stop(5, "east")),
        Request(id="out", pickup=stop(5, "east", 50), dropoff=stop(9, "east")),
        Request(id="back", pickup=stop(9, "east", 60), dropoff=stop(5, "east")),
    ]
    vehicles = [Vehicle(id=region, region=region, capacity=4) for region in ("west", "east")]
    day = Instance(problem="darpt", rules={"hub": (0, 0)}, vehicles=vehicles, requests=requests)
    assert shortened(day, (0,), (1, 2, 4, 5, 3)) == ((0,), (3, 1, 4, 2, 5))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_nobody_rides_needlessly_on_a_shuttle(problem):
    for seed in seeds(6, 200):
        day = shuttle(seed, problem)
        assert needless_riders(day, solve(day, seed=seed, **QUICK).plan) == [], seed


def test_reordering_keeps_every_rule_and_never_costs_more():
    changed = 0
    for seed in seeds(150, 3000):
        problem = PROBLEMS[seed % 3]
        day = with_operating_rules(awkward(problem, seed, requests=4, loose=True), seed)
        day = day.model_copy(update={"vehicles": day.vehicles[:1]})
        network = build_network(day)
        fitter = Fitter(network)
        (tour,) = fitter.fit([random_tour(random.Random(seed), range(4), 4)]).tours
        (new,) = shorten_rides(fitter, (tour,), give_up=lambda: False)
        if new != tour:
            changed += 1
            assert sorted(new) == sorted(tour), seed
            assert route_cost(day, 0, new) < math.inf, seed
            assert fitter.fit([new]).cost <= fitter.fit([tour]).cost + 1e-9, seed
    assert changed > 10


def test_a_proven_plan_stays_proven_where_time_has_a_price():
    for seed in seeds(4, 100):
        day = with_service_weights(shuttle(seed, requests=4), seed)
        result = darpmip.solve(day, method="exact", iterations=100, workers=1, time_limit=30)
        assert result.status == "optimal", seed
