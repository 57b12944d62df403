"""The covering model on small pools whose best cover is known."""

import math
import random

import pytest

from darpmip.models.cover.diving import recombine
from darpmip.models.cover.terms import CoverEffort, CoverTerms
from darpmip.network.fragments import Piece

TERMS = CoverTerms(
    prizes=[0.0] * 3,
    fleet={0: 3},
    idle_cost={0: 0.0},
    weights=[1] * 3,
    bookings=[0, 1, 2],
    required=3,
    shortfall=0,
    penalty=100.0,
    allow_repeats=True,
)
EFFORT = CoverEffort(
    solver="highs",
    seconds=math.inf,
    node_limit=None,
    mip_columns=100,
    force_mip=True,
    dives=0,
    dive_columns=100,
    dive_penalty=10.0,
    seed=0,
)


def column(requests, cost, kind=0, count=3):
    """Return a route that serves these requests, out of `count` in all."""
    return Piece(kind, (*requests, *(request + count for request in requests)), cost)


def last_cover(terms, pool, incumbent, solver="highs"):
    """Return the last cover that one call sends, or the incumbent if it sends none."""
    covers = [incumbent]
    recombine(covers.append, terms, EFFORT._replace(solver=solver), pool, incumbent)
    return sorted(covers[-1])


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_request_may_be_covered_twice_only_where_that_is_safe(solver):
    overlapping = [column([0, 1], 4), column([1, 2], 4)]
    incumbent = [column([0, 1, 2], 10)]
    assert last_cover(TERMS, overlapping, incumbent, solver) == overlapping
    partitioning = TERMS._replace(allow_repeats=False)
    assert last_cover(partitioning, overlapping, incumbent, solver) == incumbent


def test_a_repeated_request_earns_and_counts_once():
    pool = [column([0, 1], 1), column([1], 1)]
    incumbent = [column([0, 1, 2], 10)]
    assert last_cover(TERMS, pool, incumbent) == incumbent
    assert last_cover(TERMS._replace(prizes=[5.0] * 3, required=0), pool, incumbent) == pool[:1]


def test_a_route_belongs_to_its_taxi_and_an_idle_taxi_costs_too():
    terms = TERMS._replace(fleet={0: 1, 1: 1}, idle_cost={0: 0.0, 1: 7.0}, required=2)
    pool = [column([0], 1), column([1], 1), column([1], 9, kind=1)]
    assert last_cover(terms, pool, [column([0, 1], 4)]) == [pool[0], pool[2]]


def test_serving_more_comes_before_cost():
    pool = [column([2], 50)]
    assert pool[0] in last_cover(TERMS._replace(shortfall=1), pool, [column([0, 1], 4)])


def test_the_lp_picks_the_best_columns_out_of_a_large_pool():
    rng = random.Random(0)
    count = 30
    planted = [column(range(first, first + 5), 10, count=count) for first in range(0, count, 5)]
    pool = [
        column(rng.sample(range(count), 5), rng.uniform(11, 30), count=count) for _ in range(900)
    ]
    terms = TERMS._replace(prizes=[0.0] * count, required=count, fleet={0: 6})
    terms = terms._replace(weights=[1] * count, bookings=[*range(count)])
    assert last_cover(terms, pool + planted, [column(range(count), 99, count=count)]) == planted


def test_a_dive_sends_routes_that_nearly_fit_where_none_fit_exactly():
    pairs = [column(pair, 1) for pair in ([0, 1], [1, 2], [0, 2])]
    sent = []
    terms = TERMS._replace(allow_repeats=False)
    effort = EFFORT._replace(dives=20, dive_penalty=2.0)
    recombine(sent.append, terms, effort, pairs, [column([0, 1, 2], 10)])
    assert sorted(sent) == sorted([pair] for pair in pairs)
