"""The first solution of a large instance, and the splitting by place on which it rests."""

import random

import numpy as np
import pytest

import darpmip
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.districts import fill_districts
from darpmip.heuristics.lns.splitting import split_by_place
from darpmip.heuristics.routing import routes
from darpmip.heuristics.workers import single_annealer
from darpmip.network.building import build_network
from darpmip.problem.instance import MAX_REQUESTS
from support.instances import trip, van
from support.oracle import route_cost


def row_of_trips(count, vans):
    trips = [trip(str(r), (r, 0), (r + 0.5, 0)) for r in range(count)]
    fleet = [van(str(k)) for k in range(vans)]
    return build_network(darpmip.Instance(vehicles=fleet, requests=trips))


def empty_annealer(network):
    annealer = single_annealer(network)
    annealer.load([()] * network.vehicles)
    return annealer


def test_groups_have_their_shares_and_lie_together():
    network = row_of_trips(60, 1)
    rides = [(r, r + 60) for r in range(60)]
    for seed in range(10):
        groups = split_by_place(network, rides, list(range(60)), [1, 2, 3], random.Random(seed))
        assert list(map(len, groups)) == [10, 20, 30]
        assert sorted(r for group in groups for r in group) == list(range(60))
    towns = [trip(str(r), (100 * (r % 2), 0), (100 * (r % 2), 0)) for r in range(2)] * 3
    towns = [each.model_copy(update={"id": str(r)}) for r, each in enumerate(towns)]
    network = build_network(darpmip.Instance(vehicles=[van()], requests=towns))
    rng = random.Random()
    rng.sample = lambda *_: [0, 1]  # One stop of each town decides.
    groups = split_by_place(network, [(r, r + 6) for r in range(6)], list(range(6)), [1, 1], rng)
    assert groups == [[0, 2, 4], [1, 3, 5]]


@pytest.mark.parametrize("realistic", [False, True])
def test_districts_give_feasible_tours_and_leave_all_vehicles_to_the_search(realistic):
    instance = darpmip.generate(requests=120, vehicles=24, realistic=realistic)
    annealer = empty_annealer(build_network(instance))
    fill_districts(annealer, lambda: False, district_size=30)
    solution = annealer.current()
    assert len(annealer.unserved) < 12
    costs = [route_cost(instance, k, tour) for k, tour in enumerate(solution.tours) if tour]
    assert solution.cost == pytest.approx(sum(costs))
    assert annealer.state.vehicles[: annealer.counters["vehicles"]].tolist() == list(range(24))


def test_each_district_has_vehicles_of_its_own():
    annealer = empty_annealer(row_of_trips(40, 8))
    fill_districts(annealer, lambda: False, district_size=10)
    assert sorted(len(tour) for tour in annealer.current().tours if tour) == [20] * 4


def test_a_request_that_names_its_vehicle_gets_it_before_the_districts_fill_it():
    def at_noon(number):
        request = trip(str(number), (number, 0), (number, 1))
        pickup = request.pickup.model_copy(update={"window": (720, 720)})
        named = (str(number),) if number < 4 else None
        return request.model_copy(update={"pickup": pickup, "vehicles": named})

    fleet = [van(str(k)) for k in range(12)]
    instance = darpmip.Instance(vehicles=fleet, requests=[at_noon(r) for r in range(16)])
    annealer = empty_annealer(build_network(instance))
    fill_districts(annealer, lambda: False, district_size=4)
    assert annealer.state.vehicle_of[:4].tolist() == [0, 1, 2, 3]


def test_a_small_instance_and_a_given_start_are_left_alone():
    annealer = empty_annealer(row_of_trips(40, 2))
    fill_districts(annealer, lambda: False, district_size=21)
    assert len(annealer.unserved) == 40
    annealer.load([(0, 40), ()])
    fill_districts(annealer, lambda: False, district_size=10)
    assert len(annealer.unserved) == 39


def test_the_pool_can_number_the_stops_of_the_largest_instance():
    pool = empty_annealer(row_of_trips(1, 1)).pool
    assert np.iinfo(pool.tours.dtype).max >= 2 * MAX_REQUESTS


def test_a_large_fleet_has_narrow_rows_that_a_fitter_widens_for_a_long_tour(monkeypatch):
    monkeypatch.setattr(routes, "MAX_STOPS_IN_A_FLEET", 200)
    network = row_of_trips(20, 20)
    tours = (tuple(stop for r in range(20) for stop in (r, r + 20)), *[()] * 19)
    assert not empty_annealer(network).has_width_for(tours)
    assert Fitter(network).fit(tours).tours == tours
