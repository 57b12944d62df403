"""The branching rules of branch and price, and strong branching to choose among them.

A branch limits the number of routes, whether a request is served, which vehicle type serves it, or
whether two requests share a route (Ryan and Foster, 1981). Each branch is a row of the master.
"""

import math
from collections.abc import Iterator

import numpy as np

from darpmip.models.routes.master import Master
from darpmip.models.routes.rows import ANY_KIND, INTEGRALITY_TOLERANCE, Row, Support, pair_weights
from darpmip.network.matrices import Floats

MAX_CANDIDATES = 12
# A request can change its vehicle type together with its whole route, at little cost. Branches on
# the type therefore count for less.
KIND_DISCOUNT = 0.7
MIN_INCREASE = 1e-6  # in the master's unit, so that a product of two increases is never zero

Branching = tuple[Row, Row]
"""The two branches on one fractional value: that which rounds it down, and that which rounds up."""


def candidate_branchings(support: Support) -> list[Branching]:
    """Return the most promising ways to branch. If there is none, the solution is integral."""

    def score(entry: tuple[Row, float]) -> float:
        row, value = entry
        discount = KIND_DISCOUNT if row.members and row.kind != ANY_KIND else 1.0
        return discount * support.score(row.members, abs(value - round(value)))

    branchings: dict[bytes, Branching] = {}
    for row, value in sorted(_fractional_rows(support), key=score, reverse=True):
        down = row._replace(upper=math.floor(value))
        up = row._replace(lower=math.ceil(value))
        branchings.setdefault(row.signature(support), (down, up))
        if len(branchings) == MAX_CANDIDATES:
            break
    return list(branchings.values())


def strong_branching(master: Master, branchings: list[Branching], cutoff: float) -> Branching:
    """Return the branching with the largest product of its two increases of the LP's objective.

    The increases are estimated from the present columns, without pricing. `cutoff` is the cost of
    the incumbent, and no increase counts for more than twice the gap to it.
    """
    base = master.solve().objective
    basis = master.basis

    def increase(branch: Row) -> float:
        master.add_rows([branch])
        objective = master.estimate_objective()
        master.drop_last_row(basis)
        return max(min(objective, 2 * cutoff - base) - base, MIN_INCREASE * master.unit)

    return max(branchings, key=lambda branches: increase(branches[0]) * increase(branches[1]))


def _fractional_rows(support: Support) -> Iterator[tuple[Row, float]]:
    """Yield each row, without limits, whose value in the solution is fractional, with the value."""
    routes = support.routes
    kinds = np.unique(routes.kinds).astype(int).tolist()
    if len(kinds) <= 1:
        kinds = []  # Rows for the only type would repeat those for any type.
    for kind in [ANY_KIND, *kinds]:
        weights = support.weights * ((routes.kinds == kind) | (kind == ANY_KIND))
        if _fractional_indices(weights.sum(keepdims=True)):
            yield Row((), kind), float(weights.sum())
        served = np.einsum("c,cr->r", weights, routes.visits)
        for (request,) in _fractional_indices(served):
            yield Row((request,), kind), float(served[request])
    pairs = np.triu(pair_weights(routes.visits, support.weights), 1)
    for first, second in _fractional_indices(pairs):
        yield Row((first, second)), float(pairs[first, second])


def _fractional_indices(values: Floats) -> list[list[int]]:
    return np.argwhere(np.abs(values - values.round()) > INTEGRALITY_TOLERANCE).tolist()
