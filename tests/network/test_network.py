import math
import random

import numpy as np
import pytest

from darpmip import Instance, Stop, Travel
from darpmip.network.building import build_network
from darpmip.network.matrices import travel_matrices
from darpmip.network.unserved.impossible import why_not_alone
from support.instances import PROBLEMS, awkward, trip, van
from support.oracle import route_cost


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "haversine"])
def test_matrices_agree_with_the_travel_between_two_places(metric):
    rng, travel = random.Random(0), Travel(metric=metric, speed=0.4)
    places = [(rng.uniform(-179, 179), rng.uniform(-80, 80)) for _ in range(6)]
    time, length, unit = travel_matrices(travel, places, np.zeros(6), np.zeros(6, bool))
    for i, a in enumerate(places):
        for j, b in enumerate(places):
            assert (length[i, j] * unit, time[i, j]) == pytest.approx(travel.between(a, b))


def test_a_degree_of_latitude_is_111_km():
    assert Travel(metric="haversine").between((5, 52), (5, 53))[0] == pytest.approx(111.195, 1e-5)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_request_has_a_reason_exactly_when_no_vehicle_can_do_it_alone(problem):
    seen = set()
    for seed in range(150):
        instance = awkward(problem, seed)
        network, n = build_network(instance), len(instance.requests)
        for r in range(n):
            costs = [route_cost(instance, k, (r, r + n)) for k in range(network.vehicles)]
            seen.add(impossible := min(costs) == math.inf)
            assert bool(why_not_alone(network, r)) == impossible
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("request_", "vehicle", "words"),
    [
        (trip(load={"wheelchairs": 2}), van(), "no vehicle has room for 2 wheelchairs"),
        (trip(max_ride=2), van(), "takes 3, which is 1 over its limit"),
        (trip(dropoff=Stop(at=(4, 0), window=(0, 1))), van(), "window is missed by 2"),
        (trip(pickup=Stop(at=(9, 0), window=(0, 2))), van(), "van, gets there 7 too late"),
        (trip(), van(shift=(0, 6)), "end its shift 2 too late"),
        (trip(), van(max_duration=5), "out 3 longer"),
    ],
)
def test_a_reason_names_the_limit_and_the_amount(request_, vehicle, words):
    network = build_network(Instance(vehicles=[vehicle], requests=[request_]))
    assert words in why_not_alone(network, 0)
