"""Branches: on the number of routes, on who serves a request, and on two requests sharing one."""

import math
from collections.abc import Iterator

import numpy as np

from darpmip.models.routes.master import Master
from darpmip.models.routes.rows import ANY, FRACTIONAL, Row, Support, together
from darpmip.network.matrices import Floats

CANDIDATES = 12

Split = tuple[Row, Row]


def splits_of(support: Support) -> list[Split]:
    """The most promising ways to split a solution. If there are none, it is a plan."""

    def promise(entry: tuple[Row, float]) -> float:
        row, value = entry
        # A request can change its kind of vehicle together with all its route, at little cost.
        discount = 0.7 if row.members and row.kind != ANY else 1.0
        return discount * support.promise(row.members, abs(value - round(value)))

    splits: dict[bytes, Split] = {}
    for row, value in sorted(_fractional(support), key=promise, reverse=True):
        sides = row._replace(upper=math.floor(value)), row._replace(lower=math.ceil(value))
        splits.setdefault(row.effect(support), sides)
        if len(splits) == CANDIDATES:
            break
    return list(splits.values())


def strongest(master: Master, splits: list[Split], cutoff: float) -> Split:
    """The split whose two sides raise the LP most, as far as its present columns tell."""
    base, basis = master.solve().objective, master.basis

    def rise(side: Row) -> float:
        master.add_rows([side])
        objective = master.glance()
        master.drop_last_row(basis)
        return max(min(objective, 2 * cutoff - base) - base, 1e-6 * master.unit)

    return max(splits, key=lambda sides: rise(sides[0]) * rise(sides[1]))


def _fractional(support: Support) -> Iterator[tuple[Row, float]]:
    def among(values: Floats) -> list[list[int]]:
        return np.argwhere(np.abs(values - values.round()) > FRACTIONAL).tolist()

    routes, weights, _ = support
    kinds = np.unique(routes.kinds).astype(int).tolist()
    for kind in [ANY, *kinds] if len(kinds) > 1 else [ANY]:
        own = weights * ((routes.kinds == kind) | (kind == ANY))
        if among(own.sum(keepdims=True)):
            yield Row((), kind), float(own.sum())
        served = np.einsum("c,cr->r", own, routes.visits)
        yield from ((Row((r,), kind), float(served[r])) for (r,) in among(served))
    pairs = np.triu(together(routes.visits, weights), 1)
    yield from ((Row((r, s)), float(pairs[r, s])) for r, s in among(pairs))
