"""The rows that cuts and branches add to the master.

All are of one shape, which pricing can follow with a price for each request or a bit in each label.
No arc is ever forbidden, so a route may still leave a stop out, and dominance stays strong.
"""

import math
from typing import NamedTuple

import numpy as np

from darpmip.network.matrices import Floats

ANY = -1
FRACTIONAL = 1e-6
NEAR = 0.05  # of the day


class Routes(NamedTuple):
    """Some columns of the master."""

    visits: Floats  # by column and request
    kinds: Floats


class Support(NamedTuple):
    """The routes that a solution of the master uses."""

    routes: Routes
    weights: Floats
    times: Floats  # by request, as a share of the day

    def promise(self, members: tuple[int, ...], violation: float) -> float:
        """A row about requests far apart in time is evaded for free: routes swap their tails."""
        times = [self.times[request] for request in members] or [0.0]
        return violation / (NEAR + max(times) - min(times))


class Row(NamedTuple):
    """Limits the routes of a `kind`: all, or those that serve its one member, or two of them."""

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

    def effect(self, support: Support) -> bytes:
        """Equal for rows that touch the same routes."""
        return self.coefficients(support.routes).tobytes()


def together(visits: Floats, weights: Floats) -> Floats:
    """For two requests, the weight of the routes that serve both.

    Here and in the master, `einsum` stands for `@`, whose threads would fight the workers.
    """
    return np.einsum("cr,cs->rs", visits * weights[:, None], visits)
