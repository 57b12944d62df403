"""Insertion tests per second, for four ways to test.

    python benchmarks/insertion_tests.py FILE...

Each way finds the cheapest feasible insertion of 20 requests into every route of a good plan
without them. A test is one pair of positions, whether it is evaluated or ruled out wholesale.
"""

import sys
import time

import numpy as np

import darpmip
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.jit.decorators import entry_point, kernel
from darpmip.heuristics.published.alns.constant_time import cheapest, prepare
from darpmip.heuristics.published.searcher import OFFER
from darpmip.heuristics.published.soft import judge_with, new_soft
from darpmip.heuristics.routing.insertion import draft_insertion, has_room, scan
from darpmip.heuristics.routing.routes import draft_row, row_of, size_of
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of

WAYS = ("eight-step", "eight-step with prefilter", "constant-time", "lns")
REQUESTS, REPEATS = 20, 100


@kernel
def _eight_step(data, routes, soft, request, vehicle, prefilter):
    """The prefilter is the constant-time test of windows and capacity, without ride limits."""
    row, dropoff, best = row_of(routes, vehicle), request + data.requests, np.inf
    visits, nodes = routes.visits[row], data.nodes
    for i in range(size_of(routes, vehicle) - 1):
        leaves = visits[i].earliest + nodes[visits[i].node].service
        time, last = (
            max(nodes[request].earliest, leaves + data.time[visits[i].node, request]),
            request,
        )
        for j in range(i, size_of(routes, vehicle) - 1):
            if j > i:
                arrival = time + nodes[last].service + data.time[last, visits[j].node]
                time, last = max(arrival, visits[j].earliest), np.int64(visits[j].node)
            late = time > (visits[j].latest if j > i else nodes[request].latest) + 1e-7
            if prefilter and (late or not has_room(data, routes, row, j, request)):
                break
            ends = max(
                nodes[dropoff].earliest, time + nodes[last].service + data.time[last, dropoff]
            )
            onward = nodes[dropoff].service + data.time[dropoff, visits[j + 1].node]
            if (
                prefilter
                and ends > min(nodes[dropoff].latest, visits[j + 1].latest - onward) + 1e-7
            ):
                continue
            value = judge_with(data, routes, soft, vehicle, request, i, dropoff, j, np.inf)
            if value == routes.rows[draft_row(routes)].cost:
                best = min(best, value - routes.rows[row].cost)
    return best


@entry_point
def run(data, routes, soft, bounds, offers, rng, requests, way, repeats):
    for _ in range(repeats):
        for vehicle in range(data.vehicles):
            if way == 2:
                prepare(data, routes, bounds, vehicle)
            for request in requests:
                offer = offers[request, vehicle]
                if way < 2:
                    offer.cost = _eight_step(data, routes, soft, request, vehicle, way == 1)
                elif way == 2:
                    cheapest(data, routes, bounds, request, vehicle, offer)
                else:
                    for attempt in range(2):
                        cost, i, j = scan(
                            data, routes, request, vehicle, np.inf, attempt == 1, 0.0, rng
                        )
                        offer.cost = cost
                        if (
                            cost == np.inf
                            or draft_insertion(data, routes, request, vehicle, i, j) < np.inf
                        ):
                            break


def main():
    print(f"| file | {' | '.join(WAYS)} |\n| --- |{' ---: |' * len(WAYS)}")
    for file in sys.argv[1:]:
        network = build_network(instance := darpmip.read_instance(file))
        plan = darpmip.solve(instance, iterations=20_000, workers=1, method="heuristic").plan
        requests = np.random.default_rng(0).permutation(network.requests)[:REQUESTS]
        tours = [
            tuple(s for s in t if s % network.requests not in requests)
            for t in tours_of(network, plan)
        ]
        annealer = Fitter(network)._annealer
        annealer.load(tours)
        data, routes, width = annealer.data, annealer.routes, annealer.routes.visits.shape[1]
        offers = np.zeros((network.requests, network.vehicles), OFFER)
        memory = (
            data,
            routes,
            new_soft(data, routes),
            np.zeros((width, width)),
            offers,
            annealer.state.rng,
        )
        pairs = len(requests) * sum((len(t) + 1) * (len(t) + 2) // 2 for t in tours)
        rates = []
        for way in range(len(WAYS)):
            run(*memory, requests, way, 1)
            started = time.perf_counter()
            run(*memory, requests, way, REPEATS)
            rates.append(f"{REPEATS * pairs / (time.perf_counter() - started) / 1e6:,.1f}")
        print(f"| {file} | {' | '.join(rates)} |")


if __name__ == "__main__":
    main()
