"""Measure the millions of insertion tests per second of four feasibility tests.

    python benchmarks/insertion_tests.py FILE...

Twenty requests are removed from a good plan. Each method then finds the cheapest feasible insertion
of each request into each route. One test is one pair of positions for the pickup and the drop-off,
whether the method evaluates that pair or rules it out together with others.
"""

import sys
import time

import numpy as np

import darpmip
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.jit.decorators import entry_point, inlined, kernel, signed
from darpmip.heuristics.published.alns.constant_time import find_shortest_insertion, preprocess
from darpmip.heuristics.published.context import INSERTION
from darpmip.heuristics.published.eight_step import evaluate_with_stops
from darpmip.heuristics.published.soft_constraints import new_soft_constraints
from darpmip.heuristics.routing.insertion import draft_insertion, has_room, scan
from darpmip.heuristics.routing.routes import draft_row, row_of, size_of
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of

METHODS = ("eight-step", "eight-step with prefilter", "constant-time", "lns")
EIGHT_STEP, PREFILTERED_EIGHT_STEP, CONSTANT_TIME, LNS = range(len(METHODS))
REMOVED_REQUESTS = 20
REPEATS = 100
TOLERANCE = 1e-7


@kernel
def _eight_step_cost(data, routes, soft, request, vehicle, prefilter):
    """Return the least cost of the insertions that the eight-step scheme finds feasible.

    The prefilter is the constant-time test of windows and capacity, which ignores ride limits.
    """
    row = row_of(routes, vehicle)
    arcs = size_of(routes, vehicle) - 1
    visits = routes.visits[row]
    nodes = data.nodes
    dropoff = request + data.requests
    best = np.inf
    for i in range(arcs):
        # `last` is the stop before the drop-off, and `at_last` is its earliest time.
        departure = visits[i].earliest + nodes[visits[i].node].service
        at_last = max(nodes[request].earliest, departure + data.time[visits[i].node, request])
        last = request
        for j in range(i, arcs):
            if j > i:
                arrival = at_last + nodes[last].service + data.time[last, visits[j].node]
                at_last = max(arrival, visits[j].earliest)
                last = signed(visits[j].node)
            if prefilter:
                latest = visits[j].latest if j > i else nodes[request].latest
                if at_last > latest + TOLERANCE or not has_room(data, routes, row, j, request):
                    break
                arrival = at_last + nodes[last].service + data.time[last, dropoff]
                onward = nodes[dropoff].service + data.time[dropoff, visits[j + 1].node]
                latest = min(nodes[dropoff].latest, visits[j + 1].latest - onward)
                if max(nodes[dropoff].earliest, arrival) > latest + TOLERANCE:
                    continue
            value = evaluate_with_stops(data, routes, soft, vehicle, request, i, dropoff, j, np.inf)
            if value == routes.rows[draft_row(routes)].cost:  # There are no penalties.
                best = min(best, value - routes.rows[row].cost)
    return best


@inlined
def _lns_cost(data, routes, request, vehicle, rng):
    """Return the least cost by the filters of `lns`, with an exact scan if their choice fails."""
    for attempt in range(2):
        is_exact = attempt == 1
        cost, i, j, _ = scan(data, routes, request, vehicle, np.inf, is_exact, 0.0, rng)
        if cost == np.inf or draft_insertion(data, routes, request, vehicle, i, j) < np.inf:
            break
    return cost


@entry_point
def find_insertions(data, routes, soft, latest_times, insertions, rng, requests, method, repeats):
    """Find the cheapest insertion of each request into each route, `repeats` times."""
    for _ in range(repeats):
        for vehicle in range(data.vehicles):
            if method == CONSTANT_TIME:
                preprocess(data, routes, latest_times, vehicle)
            for request in requests:
                insertion = insertions[request, vehicle]
                if method == CONSTANT_TIME:
                    find_shortest_insertion(data, routes, latest_times, request, vehicle, insertion)
                elif method == LNS:
                    insertion.cost = _lns_cost(data, routes, request, vehicle, rng)
                else:
                    prefilter = method == PREFILTERED_EIGHT_STEP
                    insertion.cost = _eight_step_cost(
                        data, routes, soft, request, vehicle, prefilter
                    )


def measure(file):
    """Return each method's tests per second on one instance."""
    instance = darpmip.read_instance(file)
    network = build_network(instance)
    plan = darpmip.solve(instance, iterations=20_000, workers=1, method="heuristic").plan
    requests = np.random.default_rng(0).permutation(network.requests)[:REMOVED_REQUESTS]
    tours = [
        tuple(stop for stop in tour if stop % network.requests not in requests)
        for tour in tours_of(network, plan)
    ]
    tests = len(requests) * sum((len(tour) + 1) * (len(tour) + 2) // 2 for tour in tours)

    annealer = Fitter(network)._annealer
    annealer.load(tours)
    data, routes = annealer.data, annealer.routes
    width = routes.visits.shape[1]
    soft = new_soft_constraints(data, routes)
    latest_times = np.zeros((width, width))
    insertions = np.zeros((network.requests, network.vehicles), INSERTION)
    arrays = (data, routes, soft, latest_times, insertions, annealer.state.rng, requests)
    rates = []
    for method in range(len(METHODS)):
        find_insertions(*arrays, method, repeats=1)  # compiles, and warms the caches
        started = time.perf_counter()
        find_insertions(*arrays, method, repeats=REPEATS)
        rates.append(REPEATS * tests / (time.perf_counter() - started))
    return rates


def main():
    print(f"| file | {' | '.join(METHODS)} |")
    print(f"| --- |{' ---: |' * len(METHODS)}")
    for file in sys.argv[1:]:
        cells = [f"{rate / 1e6:,.1f}" for rate in measure(file)]
        print(f"| {file} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
