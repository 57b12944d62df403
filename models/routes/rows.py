"""The rows that cuts and branches add to the master.

All rows have one form, which pricing can follow with a price for a request or a bit in each label.
No row forbids an arc, so a route may still leave any stop out, and dominance stays strong.
"""

import math
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import Floats

ANY_KIND = -1
INTEGRALITY_TOLERANCE = 1e-6
MIN_TIME_SPREAD = 0.05  # This share of the day is added to the spread of a row's requests.


class RouteMatrix(NamedTuple):
    """A RouteMatrix describes some columns of the master."""

    visits: Floats  # by column and request, how often the route serves the request
    kinds: Floats  # by column, the vehicle type


class Support(NamedTuple):
    """A Support holds the columns that have a positive weight in a solution of the master."""

    routes: RouteMatrix
    weights: Floats  # by column
    times: Floats  # by request, the middle of its pickup window as a share of the day

    def score(self, members: tuple[int, ...], violation: float) -> float:
        """Return how promising a violated row on these requests is.

        Requests that are near in time score higher. The LP evades a row on requests that are far
        apart at no cost, by letting routes exchange their tails.
        """
        times = [self.times[request] for request in members] or [0.0]
        return violation / (MIN_TIME_SPREAD + max(times) - min(times))


class Row(NamedTuple):
    """A Row keeps a number of routes between `lower` and `upper`.

    It counts the routes of the vehicle type `kind`, or of all types. Without `members` it counts
    all of those routes. With one member, it counts those that serve this request. With two or
    three, it counts those that serve at least two of them.
    """

    members: tuple[int, ...]
    kind: int = ANY_KIND
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def is_cut(self) -> bool:
        """Whether the row is a subset-row cut, and not a branch or a limit on the fleet."""
        return len(self.members) == 3

    def coefficients(self, routes: RouteMatrix) -> Floats:
        """Return the coefficient of each route in this row."""
        if self.members:
            visits = routes.visits[:, self.members].sum(axis=1)
            counts = visits // min(len(self.members), 2)
        else:
            counts = np.ones(len(routes.visits))
        return counts if self.kind == ANY_KIND else counts * (routes.kinds == self.kind)

    def signature(self, support: Support) -> bytes:
        """Return a key that is equal for rows with the same coefficients on the support."""
        return self.coefficients(support.routes).tobytes()


def pair_weights(visits: Floats, weights: Floats) -> Floats:
    """Return, for each two requests, the total weight of the routes that serve both.

    Here and in the master, `einsum` replaces `@`, whose threads would compete with the workers.
    """
    return np.einsum("cr,cs->rs", visits * weights[:, None], visits)
