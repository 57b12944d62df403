import random

import darpmip
from darpmip.heuristics.lns.crossover import exchange_routes
from darpmip.heuristics.lns.population import Population
from darpmip.problem.assembly import tours_of
from darpmip.problem.network import Solution
from darpmip.problem.numbering import build_network


def test_a_child_mixes_its_parents_and_holds_no_stop_twice():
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


def test_the_population_prefers_a_distant_plan_to_a_cheaper_near_twin():
    population = Population(build_network(darpmip.generate(requests=4, vehicles=1)))
    best = Solution(0, 1.0, ((0, 4, 1, 5, 2, 6, 3, 7),))
    twin = Solution(0, 2.0, ((0, 4, 1, 5, 2, 3, 6, 7),))
    distant = Solution(0, 3.0, ((3, 2, 1, 0, 7, 6, 5, 4),))
    for solution in (distant, best, best, twin):
        population.admit(solution, size=2, spacing=0.5)
    assert population.members == [best, distant]
    population.admit(twin, size=2, spacing=0.0)
    assert population.members == [best, twin]
