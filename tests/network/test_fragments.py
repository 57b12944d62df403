import math
import random

import pytest

import darpmip
from darpmip import Instance, Stop
from darpmip.heuristics.fitting import Fitter
from darpmip.methods.cover_plans import solve_cover
from darpmip.models.cover.terms import CoverEffort
from darpmip.network.building import build_network
from darpmip.network.conversion import tours_of
from darpmip.network.fragments import join_pieces, split_into_pieces
from support.instances import changed, trip, van
from support.oracle import route_cost


def columns_in(network, tours):
    fitter = Fitter(network)
    fitter.fit(tours)
    return fitter.columns()


@pytest.mark.parametrize("seed", range(3))
def test_every_path_through_the_pieces_is_a_feasible_route_at_their_cost(seed):
    def without_duration(fields):
        for vehicle in fields["vehicles"]:
            vehicle["max_duration"] = None

    instance = changed(darpmip.generate(requests=40, seed=seed), without_duration)
    network, rng = build_network(instance), random.Random(seed)
    plans = darpmip.sample_plans(instance, 15, iterations=100)
    incumbent, *others = (columns_in(network, tours_of(network, plan)) for plan in plans)
    pool = [column for plan in others for column in plan]
    incumbent_pieces, pieces = split_into_pieces(network, incumbent, pool)
    assert sorted(c.tour for c in join_pieces(incumbent_pieces)) == sorted(
        c.tour for c in incumbent
    )

    known, new = {column.tour for column in (*incumbent, *pool)}, 0
    for _ in range(200):
        path = [rng.choice([p for p in (*incumbent_pieces, *pieces) if p.tail is None])]
        while path[-1].head:
            path.append(
                rng.choice([p for p in (*incumbent_pieces, *pieces) if p.tail == path[-1].head])
            )
        ((_, tour, cost),) = join_pieces(path)
        if len(set(tour)) == len(tour):
            assert route_cost(instance, 0, tour) == pytest.approx(cost)
            new += tour not in known
    assert new > 50


def test_splicing_joins_the_morning_of_one_route_to_the_afternoon_of_another():
    def fixed_time_request(name, x, time):
        return trip(name, Stop(at=(x, 0), window=(time, time)), (x, 1))

    times = {"early": 20, "noon": 100, "late": 200}
    requests = [
        fixed_time_request(f"{name} {x}", x, time) for x in (9, -9) for name, time in times.items()
    ]
    network = build_network(Instance(vehicles=[van("one"), van("other")], requests=requests))

    def plan(*routes):
        return [tuple(stop for r in route for stop in (r, r + 6)) for route in routes]

    fitter = Fitter(network)
    best = fitter.fit(plan((0, 1, 5), (3, 4, 2)))
    incumbent, pool = fitter.columns(), columns_in(network, plan((3, 1, 2), (0, 4, 5)))
    effort = CoverEffort("highs", math.inf, None, 100, True, 0, 100, 0.0, 0)
    whole, spliced = (
        solve_cover(fitter, best, incumbent, pool, effort, splice, lambda: False)
        for splice in (False, True)
    )
    assert all(cover.cost >= best.cost - 1e-6 for cover in whole)
    assert sorted(spliced[-1].tours) == plan((0, 1, 2), (3, 4, 5))
