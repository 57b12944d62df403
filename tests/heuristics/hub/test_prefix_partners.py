"""Tests of the search for the cheapest prefix that shares no slow rider with a given one."""

import numpy as np

from darpmip.heuristics.hub.prefixes.partners import cheapest_partners


def as_words(masks):
    return np.packbits(masks, axis=1, bitorder="little").view(np.uint64)


def test_the_partners_equal_a_comparison_of_all_pairs():
    rng = np.random.default_rng(0)
    own, others = rng.random((300, 128)) < 0.2, rng.random((200, 192)) < 0.2
    costs, limits = rng.integers(0, 100, 200).astype(float), rng.uniform(0, 150, 300)
    fits = ~(own[:, None] & others[:, :128]).any(axis=2)
    least = np.where(fits, costs, np.inf).min(axis=1)
    assert 50 < (least < limits).sum() < 250
    for floors in (np.zeros(300), least):
        found, _ = cheapest_partners(as_words(own), floors, limits, as_words(others), costs)
        assert found.tolist() == np.minimum(least, limits).tolist()
