"""The neighbour lists of large instances, for which k-d trees shortlist the candidates."""

import numpy as np
import pytest

import darpmip
from darpmip.heuristics.tables import neighbours
from darpmip.heuristics.tables.data import build_data
from darpmip.network.building import build_network
from support.instances import trip, van


@pytest.mark.parametrize("options", [{}, {"realistic": True}, {"problem": "sarp"}], ids=str)
def test_the_trees_find_nearly_what_comparing_all_pairs_does(options, monkeypatch):
    network = build_network(darpmip.generate(requests=1500, **options))
    exact = neighbours.nearest_stops(network, data := build_data(network))
    monkeypatch.setattr(neighbours, "MAX_COMPARED", 0)
    quick = neighbours.nearest_stops(network, data)
    assert (quick[:, 0] == np.arange(3000)).all()
    assert all(len(set(row)) == len(row) for row in quick[:, ::2].tolist())
    assert np.mean([np.isin(a[:12], b).mean() for a, b in zip(exact, quick, strict=True)]) > 0.9


def neighbours_by_trees(trips, monkeypatch):
    monkeypatch.setattr(neighbours, "MAX_COMPARED", 0)
    network = build_network(darpmip.Instance(vehicles=(van(),), requests=trips))
    return neighbours.nearest_stops(network, build_data(network))


def test_every_second_neighbour_is_of_a_request_that_goes_the_same_way(monkeypatch):
    trips = [trip(str(r), (r / 100, 0), (0, 50 if r % 2 else -50)) for r in range(300)]
    similar = neighbours_by_trees(trips, monkeypatch)[:, 1::2]
    stops = np.arange(600)[:, None]
    assert (similar != stops).all()
    assert (similar % 2 == stops % 2).all()
    assert (similar // 300 == stops // 300).all()


def test_stops_at_one_place_do_not_all_get_the_same_neighbours(monkeypatch):
    found = neighbours_by_trees([trip(str(r)) for r in range(300)], monkeypatch)
    assert set(found[:, 1:].flat) == set(range(600))
