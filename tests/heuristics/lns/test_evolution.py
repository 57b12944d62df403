"""The two crossovers and the population."""

import random

import numpy as np

import darpmip
from darpmip.heuristics.lns.population import Population
from darpmip.heuristics.lns.route_exchange import exchange_routes
from darpmip.heuristics.lns.time_crossover import TimedTours, cross_at_time, requests_around
from darpmip.heuristics.workers import single_annealer
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of
from darpmip.network.network import Solution


def test_a_route_exchange_mixes_the_parents_and_holds_no_stop_twice():
    instance = darpmip.generate(requests=40)
    network = build_network(instance)
    base, donor = (tours_of(network, p) for p in darpmip.sample_plans(instance, 2, iterations=50))
    for seed in range(20):
        child = exchange_routes(network, base, donor, 0.5, random.Random(seed))
        stops = [stop for tour in child for stop in tour]
        assert len(stops) == len(set(stops))
        assert tuple(child) != base
        for tour, old in zip(child, base, strict=True):
            assert tour in donor or list(tour) == [stop for stop in old if stop in tour]


def test_a_time_crossover_keeps_one_parents_morning_and_the_others_afternoon():
    instance = darpmip.generate(requests=40)
    network = build_network(instance)
    annealer = single_annealer(network)
    parents = []
    for plan in darpmip.sample_plans(instance, 2, iterations=50):
        annealer.load(tours := tours_of(network, plan))
        parents.append(TimedTours(tours, *annealer.time_bounds()))
    first, second = parents
    time = np.median(first.middle[:80])
    assert tuple(cross_at_time(network, first, first, time)) == first.tours

    near = requests_around(first, 40, time, 0.25)
    apart = [min(abs(first.middle[s] - time) for s in (r, r + 40)) for r in range(40)]
    assert set(np.flatnonzero(near)) == set(np.argsort(apart)[:10])

    child = cross_at_time(network, first, second, time)
    stops = [stop for tour in child for stop in tour]
    assert 60 < len(stops) == len(set(stops))
    for tour, own in zip(child, first.tours, strict=True):
        morning = [stop for stop in own if first.middle[stop] < time and stop in stops]
        afternoon = list(tour[len(morning) :])
        assert list(tour[: len(morning)]) == morning
        assert afternoon in [[s for s in other if s in afternoon] for other in second.tours]
        assert all(tour.index(s) < tour.index(s + 40) for s in tour if s < 40)


def test_the_population_prefers_a_distant_solution_to_a_cheaper_similar_one():
    population = Population(build_network(darpmip.generate(requests=4, vehicles=1)))
    best = Solution(0, 1.0, ((0, 4, 1, 5, 2, 6, 3, 7),))
    similar = Solution(0, 2.0, ((0, 4, 1, 5, 2, 3, 6, 7),))
    distant = Solution(0, 3.0, ((3, 2, 1, 0, 7, 6, 5, 4),))
    for solution in (distant, best, best, similar):
        population.admit(solution, size=2, min_distance=0.5)
    assert population.members == [best, distant]
    population.admit(similar, size=2, min_distance=0.0)
    assert population.members == [best, similar]
