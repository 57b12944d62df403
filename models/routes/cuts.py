"""The separation of subset-row cuts (Jepsen, Petersen, Spoorendonk and Pisinger, 2008).

For any three requests, at most one route of a plan serves two or more of them.
"""

from collections.abc import Iterator

import numpy as np

from darpmip.models.routes.rows import INTEGRALITY_TOLERANCE, Row, Support, pair_weights

MIN_VIOLATION = 0.05
MAX_CUTS_PER_REQUEST = 3  # in one round


def subset_row_cuts(support: Support, count: int) -> list[Row]:
    """Return up to `count` violated cuts, the best first, which differ in the routes they touch."""
    cuts: dict[bytes, Row] = {}
    cuts_by_request = np.zeros(len(support.times))
    for _, members in sorted(_violated_triples(support), reverse=True):
        if len(cuts) >= count:
            break
        if cuts_by_request[list(members)].max() >= MAX_CUTS_PER_REQUEST:
            continue
        cut = Row(members, upper=1.0)
        signature = cut.signature(support)
        if signature not in cuts:
            cuts[signature] = cut
            cuts_by_request[list(members)] += 1
    return list(cuts.values())


def _violated_triples(support: Support) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Yield the score and the three requests of each violated cut."""
    visits, weights = support.routes.visits, support.weights
    pairs = pair_weights(visits, weights)
    is_fractional = (pairs > INTEGRALITY_TOLERANCE) & (pairs < 1 - INTEGRALITY_TOLERANCE)
    for first in range(len(pairs)):
        others = np.flatnonzero(is_fractional[first, first + 1 :]) + first + 1
        with_first = pairs[first, others]
        all_pairs = with_first + with_first[:, None] + pairs[np.ix_(others, others)]
        # A route that serves all three is in all three pairs, but counts only once in the cut.
        all_three = pair_weights(visits[:, others], weights * visits[:, first])
        violation = all_pairs - 2 * all_three - 1
        for i, j in np.argwhere(np.triu(violation, 1) > MIN_VIOLATION).tolist():
            members = first, int(others[i]), int(others[j])
            yield support.score(members, violation[i, j]), members
