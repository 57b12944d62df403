"""Tests of the passes over a label graph, against a list of all its paths."""

import numpy as np
import pytest

import darpmip
from darpmip.heuristics.pricing.graph import build_tables
from darpmip.heuristics.pricing.label_graph import END
from darpmip.heuristics.pricing.path_distribution import PathDistribution
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.network.building import build_network
from darpmip.network.prices import Prices

N = 7
SHIFT = np.random.default_rng(0).normal(size=N)


@pytest.fixture(scope="module")
def labelled():
    network = build_network(darpmip.generate(requests=N, vehicles=1, seed=1))
    pricer = Pricer(network, build_tables(network, False), np.zeros(1, bool), 10**7, 0)
    prices = Prices(0, np.full(N, 20.0), [], 0.0, False)
    return pricer.label(prices, np.inf, max_labels=10**4, graph_margin=1.0)


def all_paths(graph, vertex):
    if vertex == END:
        return [[]]
    arcs = range(graph.first_arc[vertex], graph.first_arc[vertex + 1])
    return [[arc, *rest] for arc in arcs for rest in all_paths(graph, graph.arcs["head"][arc])]


def costs_and_visits(graph):
    paths = all_paths(graph, graph.vertices - 1)
    visits = np.array([np.bincount(graph.arcs["request"][p], minlength=N + 1)[:N] for p in paths])
    return paths, np.array([graph.arcs["cost"][path].sum() for path in paths]), visits


def test_the_cheapest_path_is_the_cheapest_route(labelled):
    paths, costs, _ = costs_and_visits(labelled.graph)
    assert len(paths) > 50
    assert costs.min() == pytest.approx(labelled.least_reduced_cost)


def test_pruning_keeps_the_paths_near_the_cheapest(labelled):
    graph = labelled.graph
    _, costs, visits = costs_and_visits(graph)
    shifted = np.sort(costs - visits @ SHIFT)
    pruned = graph.subgraph(graph.cheapest_paths(SHIFT) <= 5.0)
    _, costs, visits = costs_and_visits(pruned)
    near = shifted[shifted < shifted[0] + 5.0]
    assert len(near) <= len(costs) < len(shifted)
    assert np.sort(costs - visits @ SHIFT)[: len(near)] == pytest.approx(near)


def test_the_soft_minimum_and_its_moments_are_those_of_all_paths(labelled):
    _, costs, visits = costs_and_visits(labelled.graph)
    weights = np.exp(-(costs - visits @ SHIFT) / 4.0)
    probabilities = weights / (1 + weights.sum())
    routes, pairs = PathDistribution(labelled.graph, N), np.zeros((N, N), np.float32)
    assert routes.evaluate(SHIFT, 4.0) == pytest.approx(-4.0 * np.log(1 + weights.sum()))
    mean = routes.visits(1.0, pairs)
    assert mean == pytest.approx(probabilities @ visits, abs=1e-5)
    products = (visits.T * probabilities) @ visits
    assert pairs + pairs.T + np.diag(mean) == pytest.approx(products, abs=2e-3)


def test_a_cold_distribution_draws_the_cheapest_route(labelled):
    routes = PathDistribution(labelled.graph, N)
    routes.evaluate(np.zeros(N), 1e-6)
    assert routes.sample(3, np.random.default_rng(0)) == [labelled.tours[0]] * 3
