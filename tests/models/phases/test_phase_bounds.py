"""Tests of the lower bounds from the order of trips at a hub."""

import math
from itertools import islice

import numpy as np
import pytest

from darpmip import Instance, Stop, solve
from darpmip.models.phases.cases import rising_bounds
from darpmip.models.phases.separation import violated_cuts
from darpmip.network.building import build_network
from support.hub import awkward_hub, optimum, roomy_hub
from support.instances import seeds, trip

WEST, EAST = Stop(at=(-10, 0), region="A"), Stop(at=(10, 0), region="B")


def bounds_of(instance, rounds=None):
    return [each.bound for each in islice(rising_bounds(build_network(instance)), rounds)]


def shuttle(requests, fleet="AABB", seats=9):
    return Instance(
        problem="darpt",
        rules={"hub": (0, 0)},
        vehicles=[{"id": f"{r}{k}", "region": r, "capacity": seats} for k, r in enumerate(fleet)],
        requests=requests,
    )


def test_no_bound_exceeds_the_enumerated_optimum():
    tight = 0
    for seed in seeds(25, 200):
        shortfall, distance = optimum(instance := awkward_hub(seed))
        bounds = bounds_of(instance)
        assert bounds == sorted(bounds), seed
        if not shortfall:
            assert bounds[-1] <= distance + 1e-9, seed
            tight += bounds[-1] > distance - 1e-6
    assert tight


def test_no_bound_exceeds_the_cost_of_a_larger_plan():
    for seed in seeds(4, 60):
        instance = roomy_hub(seed, 9)
        plan = solve(instance, method="heuristic", iterations=1000, workers=1).plan
        if not plan.unserved:
            bound = bounds_of(instance, rounds=60)[-1]
            assert 0.5 * plan.objective < bound <= plan.objective + 1e-9, seed


def test_traffic_both_ways_needs_a_third_trip():
    both_ways = [trip("east", WEST, EAST), trip("west", EAST, WEST)]
    bounds = bounds_of(shuttle(both_ways))
    assert (min(filter(None, bounds)), bounds[-1]) == pytest.approx((40, 60))
    assert bounds_of(shuttle(both_ways, fleet="AB"))[-1] == math.inf


def test_riders_who_do_not_fit_one_vehicle_need_more_trips():
    riders = [trip(name, WEST, EAST) for name in "abc"]
    assert bounds_of(shuttle(riders, seats=2))[-1] == pytest.approx(80)


def test_trips_that_take_no_time_may_wait_for_each_other():
    instance = Instance(
        problem="darpt",
        travel={"time": [[0, 0], [0, 0]], "distance": [[0, 5], [5, 0]]},
        rules={"hub": 0},
        vehicles=[{"id": region, "region": region, "capacity": 2} for region in "AB"],
        requests=[
            trip(origin, Stop(at=1, region=origin), Stop(at=1, region=destination))
            for origin, destination in ("AB", "BA")
        ],
    )
    assert bounds_of(instance)[-1] == pytest.approx(optimum(instance)[1]) == 20


def test_a_half_used_subtour_is_cut_off():
    edges = np.zeros((4, 4))
    edges[:3, :3] = 0.5 * (1 - np.eye(3))
    cuts = violated_cuts(edges, np.array([0.5, 0.5, 0.5, 1.0]), np.zeros((4, 0)))
    assert [cut.members.tolist() for cut in cuts] == [[True, True, True, False]]
