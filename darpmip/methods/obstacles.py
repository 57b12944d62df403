"""Why a plan leaves a request out. A rule is the obstacle if the request fits without it."""

import functools
from dataclasses import replace

import numpy as np

from darpmip.heuristics.fitting import Fitter
from darpmip.problem.network import Network, Tours
from darpmip.problem.operating import rules_in_use
from darpmip.problem.reasons import NO_ROOM, WITHOUT_THE_RULE, why_impossible


class Obstacles:
    """`fitter` holds the plan, whose `tours` these are."""

    def __init__(self, fitter: Fitter, tours: Tours) -> None:
        self.network, self.fitter, self.tours = fitter.network, fitter, tours
        self.rules = rules_in_use(self.network.instance)
        self._without = functools.cache(self._fitter_without)
        self._impossible = functools.cache(functools.partial(why_impossible, self.network))
        self._own = functools.cache(self._against_it_alone)

    def against(self, request: int) -> str | None:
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
        if mates[1:] and not self.fitter.has_room_for(request):
            return f"{NO_ROOM} for the whole of its booking"
        return None

    def _against_it_alone(self, request: int) -> str | None:
        fitter = self._without("booking") if "booking" in self.rules else self.fitter
        if fitter.has_room_for(request):
            return None
        for rule, cause in WITHOUT_THE_RULE.items():
            if rule in self.rules and self._without(rule).has_room_for(request):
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

    def _fitter_without(self, rule: str) -> Fitter:
        fitter = Fitter(_relaxed(self.network, rule), max(map(len, self.tours), default=0))
        fitter.fit(self.tours)
        return fitter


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
