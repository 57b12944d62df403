"""The compiled feasibility test and insertion, against the oracle on random routes."""

import math
import random

import pytest

from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.annealer import Annealer, Subproblem
from darpmip.heuristics.lns.tuning import FULL_COOLING
from darpmip.heuristics.routing.pool import best_columns
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.tables.neighbours import nearest_stops
from darpmip.models.slack_lp import best_schedules
from darpmip.network.breaks import fixed_route
from darpmip.network.building import build_network
from support.instances import PROBLEMS, awkward, random_tour, seeds
from support.oracle import insertions, route_cost

REQUESTS = 7


def cases(problem, quick, thorough):
    """Yield random networks in which every vehicle can reach its end, each with a generator."""
    for seed in seeds(quick, thorough):
        network = build_network(awkward(problem, seed, REQUESTS, loose=seed % 3 > 0))
        if not network.stranded:
            yield network, random.Random(seed)


def only_first_vehicle(network, tour):
    """Return tours in which the first vehicle drives `tour` and the others are idle."""
    return (tour, *[()] * (network.vehicles - 1))


def annealer_for(network):
    data = build_data(network)
    return Annealer(network, data, nearest_stops(network, data), seed=0, stream=0, longest_tour=0)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_feasibility_and_cost_agree_with_the_oracle(problem):
    verdicts = []
    for network, rng in cases(problem, 150, 1500):
        fitter = Fitter(network)
        idle = fitter.fit(only_first_vehicle(network, ())).cost - network.idle_cost(0)
        for _ in range(12):
            tour = random_tour(rng, rng.sample(range(REQUESTS), rng.randint(1, 5)), REQUESTS)
            cost, fitted = (
                route_cost(network.instance, 0, tour),
                fitter.fit(only_first_vehicle(network, tour)),
            )
            verdicts.append(cost < math.inf)
            assert (fitted.tours[0] == tour) == verdicts[-1]
            if verdicts[-1]:
                assert fixed_route(network, 0, tour).allows(fitter.schedule(0, tour))
                # Where rides are priced, the kernel's schedule is feasible but not always best.
                assert fitted.cost - idle >= cost - 1e-6
                assert problem == "sarp" or fitted.cost - idle == pytest.approx(cost)
    assert 0.05 < sum(verdicts) / len(verdicts) < 0.95


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_lp_is_feasible_exactly_when_the_compiled_test_says_so(problem):
    verdicts = set()
    for network, rng in cases(problem, 60, 600):
        fitter = Fitter(network)
        for _ in range(4):
            tour = random_tour(rng, rng.sample(range(REQUESTS), rng.randint(1, 3)), REQUESTS)
            path = network.path(0, tour)
            loads = [
                sum(network.demand[r] for r, on, off in network.rides(path) if on <= at < off)
                for _, at, _ in network.rides(path)
            ]
            crowded = any((load > network.capacity[0]).any() for load in loads)
            if crowded or any(b - a - 1 > network.max_stops[r] for r, a, b in network.rides(path)):
                continue  # The LP knows only times, and this tour fails for another reason.
            verdicts.add(fits := fitter.fit(only_first_vehicle(network, tour)).tours[0] == tour)
            assert (best_schedules({0: fixed_route(network, 0, tour)}) is not None) == fits
    assert verdicts == {True, False}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_insertion_finds_the_cheapest_feasible_place(problem):
    found = []
    for network, rng in cases(problem, 120, 1500):
        annealer, instance = annealer_for(network), network.instance
        annealer.restrict_to(Subproblem(range(REQUESTS), [0], 0))
        for _ in range(3):
            annealer.load(
                only_first_vehicle(
                    network, random_tour(rng, rng.sample(range(REQUESTS), 4), REQUESTS)
                )
            )
            tour = annealer.current().tours[0]
            for request in annealer.unserved[:3]:
                costs = [route_cost(instance, 0, t) for t in insertions(tour, request, REQUESTS)]
                expected = min(costs) - route_cost(instance, 0, tour)
                actual = annealer.insertion_cost(request)
                found.append(expected < math.inf)
                assert (actual < math.inf) == found[-1]
                # The filters only estimate how waiting changes the price of rides and lateness.
                if problem == "darp" or (problem == "darpdp" and network.metric):
                    assert actual == pytest.approx(expected, abs=1e-6)
    assert 0.1 < sum(found) / len(found) < 0.9


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_running_totals_and_the_pool_stay_correct(problem):
    for network, _ in cases(problem, 25, 200):
        annealer, fitter = annealer_for(network), Fitter(network)
        annealer.load(only_first_vehicle(network, ()))
        annealer.anneal(400, FULL_COOLING)
        for solution in (annealer.current(), annealer.best()):
            stops = [stop for tour in solution.tours for stop in tour]
            assert len(stops) == len(set(stops))
            assert fitter.fit(solution.tours).tours == solution.tours
            assert fitter.fit(solution.tours).cost == pytest.approx(solution.cost, abs=1e-6)
        served = {stop for tour in annealer.current().tours for stop in tour}
        assert sorted(annealer.unserved) == sorted(set(range(REQUESTS)) - served)
        for column in best_columns(annealer.pool, 10):
            prizes = sum(network.prize[stop] for stop in column.tour if stop < REQUESTS)
            assert (
                route_cost(network.instance, column.kind, column.tour)
                <= column.cost - prizes + 1e-6
            )
