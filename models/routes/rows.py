"""The rows that cuts and branches add to the master.

All are of one shape, which pricing can follow with a price for each request or a bit in each label.
No arc is ever forbidden, so a route may still leave a stop out, and dominance stays strong.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from darpmip.problem.matrices import Floats

ANY = -1
FRACTIONAL = 1e-6
LEAST_VIOLATION = 0.05
MOST_CUTS_PER_REQUEST = 3  # in one round


class Routes(NamedTuple):
    """Some columns of the master."""

    visits: Floats  # by column and request
    kinds: Floats


class Row(NamedTuple):
    """Limits how many routes of a `kind` there are, or how many serve one or two `members`."""

    members: tuple[int, ...]
    kind: int = ANY
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def is_cut(self) -> bool:
        return len(self.members) == 3

    def coefficients(self, routes: Routes) -> Floats:
        counts = routes.visits[:, self.members].sum(axis=1)
        counts = counts // min(len(self.members), 2) if self.members else counts + 1
        return counts if self.kind == ANY else counts * (routes.kinds == self.kind)


def subset_row_cuts(routes: Routes, weights: Floats, count: int) -> list[Row]:
    """Of three requests, at most one route serves two or more (Jepsen et al., 2008)."""
    together, found = _together(routes, weights), []
    partly = (together > FRACTIONAL) & (together < 1 - FRACTIONAL)
    for first in range(len(together)):
        others = np.flatnonzero(partly[first, first + 1 :]) + first + 1
        visits, pairs = routes.visits[:, others], together[first, others]
        all_three = _together(Routes(visits, routes.kinds), weights * routes.visits[:, first])
        excess = pairs + pairs[:, None] + together[np.ix_(others, others)] - 2 * all_three - 1
        for i, j in np.argwhere(np.triu(excess, 1) > LEAST_VIOLATION).tolist():
            found.append((-round(excess[i, j], 6), (first, int(others[i]), int(others[j]))))

    cuts: list[Row] = []
    uses, seen = np.zeros(len(together)), set()
    for _, members in sorted(found):
        cut = Row(members, upper=1.0)
        effect = cut.coefficients(routes).tobytes()
        if effect not in seen and uses[list(members)].max() < MOST_CUTS_PER_REQUEST:
            seen.add(effect)
            uses[list(members)] += 1
            cuts.append(cut)
            if len(cuts) == count:
                break
    return cuts


def branches(routes: Routes, weights: Floats, count: int) -> list[tuple[Row, Row]]:
    """Up to `count` ways to split a fractional solution, each as the rows of its two sides.

    If there are none, the solution is a plan.
    """
    ranked = sorted(_fractional(routes, weights), key=lambda entry: abs(entry[1] % 1 - 0.5))
    splits: dict[bytes, tuple[Row, Row]] = {}
    for row, value in ranked:
        sides = row._replace(upper=math.floor(value)), row._replace(lower=math.ceil(value))
        splits.setdefault(row.coefficients(routes).tobytes(), sides)
        if len(splits) == count:
            break
    return list(splits.values())


def _fractional(routes: Routes, weights: Floats) -> Iterator[tuple[Row, float]]:
    def among(values: Floats) -> list[list[int]]:
        return np.argwhere(np.abs(values - values.round()) > FRACTIONAL).tolist()

    kinds = np.unique(routes.kinds).astype(int).tolist()
    for kind in [ANY, *kinds] if len(kinds) > 1 else [ANY]:
        own = weights * ((routes.kinds == kind) | (kind == ANY))
        if among(own.sum(keepdims=True)):
            yield Row((), kind), float(own.sum())
        served = np.einsum("c,cr->r", own, routes.visits)
        yield from ((Row((r,), kind), float(served[r])) for (r,) in among(served))
    together = np.triu(_together(routes, weights), 1)
    yield from ((Row((r, s)), float(together[r, s])) for r, s in among(together))


def _together(routes: Routes, weights: Floats) -> Floats:
    """For two requests, the weight of the routes that serve both."""
    return np.einsum("cr,cs->rs", routes.visits * weights[:, None], routes.visits)
