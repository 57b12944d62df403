"""Tests of reduced-cost fixing against complete enumeration."""

import itertools
import math
import random

import numpy as np
import pytest

import darpmip
from darpmip.methods.exact import branch_and_price, fixing, node_solver
from darpmip.methods.exact.primal_heuristic import PrimalHeuristic
from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.root import RouteFormulation
from darpmip.methods.exact.tree import Node
from darpmip.methods.monitor import Monitor
from darpmip.models.routes.rows import Row
from darpmip.network.building import build_network
from darpmip.network.network import Solution
from support import links, route_rules
from support.instances import (
    PROBLEMS,
    awkward,
    seeds,
    trip,
    van,
    with_outsourcing,
    with_service_weights,
    with_vehicle_costs,
)
from support.oracle import optimum, orders, route_cost

REQUESTS = 3


def tiny(feature, seed):
    if feature == "route rules":
        return route_rules.mixture(seed, requests=REQUESTS)
    instance = awkward(feature if feature in PROBLEMS else "darp", seed, REQUESTS, loose=True)
    if feature == "priced time":
        return with_service_weights(instance, seed)
    if feature == "money":
        return with_outsourcing(with_vehicle_costs(instance, seed), seed)
    return instance


def all_plans(instance, network):
    """Return each complete plan's cost and tours, the cheapest first."""
    fleet = range(len(instance.vehicles))
    subsets = [s for size in range(4) for s in itertools.combinations(range(REQUESTS), size)]
    routes = {
        (k, subset): [
            (cost, tour)
            for tour in orders(subset, REQUESTS)
            if (cost := route_cost(instance, k, tour)) < math.inf
        ]
        for k in fleet
        for subset in subsets
    }
    plans = []
    for owners in itertools.product([None, *fleet], repeat=REQUESTS):
        pairs = list(zip(instance.requests, owners, strict=True))
        fares = sum(request.outsourcing_cost or 0 for request, owner in pairs if owner is None)
        options = (routes[k, tuple(r for r in range(REQUESTS) if owners[r] == k)] for k in fleet)
        for choice in itertools.product(*options):
            costs, tours = zip(*choice, strict=True)
            if not network.shortfall(tours):
                plans.append((sum(costs) + fares, tours))
    return sorted(plans)


def generation_with(network, incumbent):
    monitor = Monitor(math.inf, None)
    monitor.set_network(network)
    proof = Proof(monitor, math.inf)
    monitor.best = Solution(0, *incumbent)
    proof.can_prune = lambda _: False
    return RouteFormulation(proof, workers=1).new_generation(0)


def allowed(generation, network, tours):
    """Tell whether pricing still has all routes of a plan."""
    routes = [(int(kind), tour) for kind, tour in zip(network.kind, tours, strict=True) if tour]
    return all(generation.pricer.columns(kind, [tour]) for kind, tour in routes)


@pytest.mark.parametrize("feature", [*PROBLEMS, "priced time", "money", "route rules"])
def test_fixing_keeps_every_plan_that_is_as_good_as_the_incumbent(feature, monkeypatch):
    """The incumbent gets better twice, and each time has a cost that is the very threshold."""
    monkeypatch.setattr(fixing, "MAX_GAP_IN_REQUESTS", math.inf)
    monkeypatch.setattr(fixing, "GAP_SHRINKAGE", math.inf)
    lost_plans = removed_columns = 0
    for seed in seeds(4, 150):
        instance, rng = tiny(feature, seed), random.Random(seed)
        network = build_network(instance)
        if len(plans := all_plans(instance, network)) < 3:
            continue
        generation = generation_with(network, plans[-1])
        rows = [Row((0, 1, 2), upper=1.0)]
        node = Node(-math.inf, rows, generation.master.columns, np.ones(REQUESTS))
        for cutoff, tours in (plans[rng.randrange(len(plans)) // 3], plans[1], plans[0]):
            cutoff = min(cutoff, generation.proof.cutoff)
            generation.proof.monitor.best = Solution(0, cutoff, tours)
            generation.restart(node.columns)
            generation.master.add_rows(rows)
            _, lp = generation.converge(-math.inf, node.duals, lambda _: None)
            duals = lp.duals.copy()
            if seed % 2:  # Any duals will do, as long as the master has their cheapest routes.
                duals += [rng.uniform(-2, 1) for _ in duals]
                generation.price_exactly(generation.master.valid_duals(duals), 10**5)
            node = node._replace(columns=generation.master.columns)
            before = set(node.columns)
            node = fixing.fix_by_reduced_cost(
                generation, node, generation.master.valid_duals(duals)
            )
            generation.set_fixing(node.fixing)
            dropped = {(kind, tour) for kind, tour, _ in before.difference(node.columns)}
            for cost, tours in plans:
                if cost <= cutoff + 1e-9:
                    assert allowed(generation, network, tours), seed
                    assert dropped.isdisjoint(zip(network.kind.tolist(), tours, strict=True)), seed
        lost_plans += not allowed(generation, network, plans[-1][1])
        removed_columns += generation.counters.removed_columns
    assert lost_plans
    assert removed_columns or feature not in PROBLEMS


def odd_cycle(seed):
    """Return a day on which any two of three trips share a van, so that the root is fractional."""
    rng = random.Random(seed)

    def request(number):
        pickup = darpmip.Stop(at=(rng.uniform(9, 11), rng.uniform(0, 2)), window=(20, 26))
        return trip(str(number), pickup, (rng.uniform(18, 20), rng.uniform(0, 2)))

    vans = [van(str(k), capacity=2, max_trips=2) for k in range(3)]
    return darpmip.Instance(vehicles=vans, requests=[*map(request, range(REQUESTS))])


@pytest.mark.parametrize("is_linked", [False, True])
def test_the_tree_finds_the_optimum_after_fixing_for_a_worse_incumbent(is_linked, monkeypatch):
    monkeypatch.setattr(node_solver, "MAX_CUTS", 0)
    monkeypatch.setattr(fixing, "MAX_GAP_IN_REQUESTS", math.inf)
    monkeypatch.setattr(PrimalHeuristic, "add", lambda *_: None)
    monkeypatch.setattr(branch_and_price, "dive_while_it_pays", lambda *_: None)
    removed_arcs = 0
    for seed in seeds(3, 60):
        instance = links.with_links(odd_cycle(seed), seed) if is_linked else odd_cycle(seed)
        shortfall, objective = (links.linked_optimum if is_linked else optimum)(instance)
        if shortfall:
            continue
        result = darpmip.solve(instance, method="exact", iterations=1, workers=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(objective)), seed
        removed_arcs += result.proof.removed_arcs
    assert removed_arcs
