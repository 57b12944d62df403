"""Why a plan leaves a request out. A rule is the obstacle if the request fits without it."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from darpmip.network.network import Network
from darpmip.network.unserved.impossible import why_impossible
from darpmip.network.unserved.reasons import FITS_WITHOUT_RULE, NO_ROOM
from darpmip.problem.operating_rules import rules_in_use

InsertionTest = Callable[[int], bool]
"""Tells whether an unserved request can be inserted into the plan."""


class UnservedReasons:
    """Explains the unserved requests of one plan.

    `insertion_test_in` returns the plan's insertion test under a given network, which is `network`
    itself or a copy with some rule lifted.
    """

    def __init__(
        self, network: Network, insertion_test_in: Callable[[Network], InsertionTest]
    ) -> None:
        self.network = network
        self._fits = insertion_test_in(network)
        self.rules = rules_in_use(self.network.instance)
        self._without = functools.cache(lambda rule: insertion_test_in(_relaxed(network, rule)))
        self._impossible = functools.cache(functools.partial(why_impossible, self.network))
        self._own = functools.cache(self._against_it_alone)

    def reason_for(self, request: int) -> str | None:
        """None if it fits, with all of its booking."""
        network = self.network
        mates = np.flatnonzero(network.booking == network.booking[request]).tolist()
        # What no plan can mend comes first.
        for cause_of in (self._impossible, self._own):
            if cause := cause_of(request):
                return cause
            for mate in mates if mates[1:] else ():
                if cause := cause_of(mate):
                    return f"{self._relation(mate, request, len(mates))}: {cause}"
        if mates[1:] and not self._fits(request):
            return f"{NO_ROOM} for the whole of its booking"
        return None

    def _against_it_alone(self, request: int) -> str | None:
        fits = self._without("booking") if "booking" in self.rules else self._fits
        if fits(request):
            return None
        for rule, cause in FITS_WITHOUT_RULE.items():
            if rule in self.rules and self._without(rule)(request):
                return cause
        return NO_ROOM

    def _relation(self, mate: int, request: int, size: int) -> str:
        opens, n = self.network.earliest, self.network.requests
        is_later = (max(opens[[mate, mate + n]]), mate) > (
            max(opens[[request, request + n]]),
            request,
        )
        what = "its booking" if size > 2 else "its return" if is_later else "its outward trip"
        return f"{what} cannot be served (trip {self.network.instance.requests[mate].id})"


def _relaxed(network: Network, rule: str) -> Network:
    """Without bookings, and without that rule."""
    network = network.without_bookings()
    if rule == "breaks":
        return replace(network, breaks=network.breaks[:, :0])
    if rule == "private":
        return replace(network, demand=np.c_[network.demand[:, :-1], np.zeros(network.requests)])
    if rule in ("needs", "vehicles"):
        return replace(network, may_serve=np.broadcast_to(True, network.may_serve.shape))
    return network
