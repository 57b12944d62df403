"""The neighbour lists of large instances, for which k-d trees shortlist the candidates."""

import numpy as np
import pytest

import darpmip
from darpmip.heuristics.tables import neighbours
from darpmip.heuristics.tables.data import build_data
from darpmip.network.building import build_network


@pytest.mark.parametrize("options", [{}, {"realistic": True}, {"problem": "sarp"}], ids=str)
def test_the_trees_find_nearly_what_comparing_all_pairs_does(options, monkeypatch):
    network = build_network(darpmip.generate(requests=1500, **options))
    exact = neighbours.nearest_stops(network, data := build_data(network))
    monkeypatch.setattr(neighbours, "MAX_COMPARED", 0)
    quick = neighbours.nearest_stops(network, data)
    assert (quick[:, 0] == np.arange(3000)).all()
    assert all(len(set(row)) == len(row) for row in quick.tolist())
    assert np.mean([np.isin(a[:24], b).mean() for a, b in zip(exact, quick, strict=True)]) > 0.9
