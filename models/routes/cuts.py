"""Subset-row cuts (Jepsen et al., 2008): at most one route serves two of three requests."""

from collections.abc import Iterator

import numpy as np

from darpmip.models.routes.rows import FRACTIONAL, Row, Support, together

MIN_VIOLATION = 0.05
MAX_PER_REQUEST = 3  # in one round


def subset_row_cuts(support: Support, count: int) -> list[Row]:
    """Up to `count` violated cuts that differ in the routes that they touch."""
    cuts: dict[bytes, Row] = {}
    uses = np.zeros(len(support.times))
    for _, members in sorted(_violated(support), reverse=True):
        if len(cuts) >= count:
            break
        if uses[list(members)].max() < MAX_PER_REQUEST:
            cut = Row(members, upper=1.0)
            uses[list(members)] += cuts.setdefault(cut.effect(support), cut) is cut
    return list(cuts.values())


def _violated(support: Support) -> Iterator[tuple[float, tuple[int, ...]]]:
    visits, weights = support.routes.visits, support.weights
    pairs = together(visits, weights)
    partly = (pairs > FRACTIONAL) & (pairs < 1 - FRACTIONAL)
    for first in range(len(pairs)):
        others = np.flatnonzero(partly[first, first + 1 :]) + first + 1
        all_three = together(visits[:, others], weights * visits[:, first])
        with_first = pairs[first, others]
        excess = (
            with_first + with_first[:, None] + pairs[np.ix_(others, others)] - 2 * all_three - 1
        )
        for i, j in np.argwhere(np.triu(excess, 1) > MIN_VIOLATION).tolist():
            members = first, int(others[i]), int(others[j])
            yield support.promise(members, excess[i, j]), members
