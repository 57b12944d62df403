"""This module finds out why a request does not fit into one given plan.

An operating rule is named as the reason if the request would fit without that rule.
"""

import functools
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from darpmip.network.network import UNLIMITED_STOPS, Network
from darpmip.network.unserved.impossible import why_impossible, why_not_alone
from darpmip.network.unserved.reasons import (
    FITS_WITHOUT_RULE,
    INTERRUPTED,
    LEFT_OUT_BY_THE_MODEL,
    NO_ROOM,
    NOT_WORTH_ITS_COST,
)
from darpmip.problem.operating_rules import rules_in_use

InsertionTest = Callable[[int], bool]
"""Tells whether an unserved request can be inserted into the plan."""


def why_left_out_by_a_model(network: Network, request: int) -> str:
    """Return the reason for a request that a user's model leaves out, by rules of its own."""
    return why_impossible(network, request) or LEFT_OUT_BY_THE_MODEL


class UnservedReasons:
    """UnservedReasons explains the unserved requests of one plan.

    `insertion_test_in` returns the plan's insertion test under a given network, which is `network`
    itself or a copy with some rule lifted. `possible` holds requests of which it is known that a
    vehicle with no other work can serve them.
    """

    def __init__(
        self,
        network: Network,
        insertion_test_in: Callable[[Network], InsertionTest],
        possible: Collection[int] = (),
    ) -> None:
        self.network = network
        self._possible = possible
        self._bookings: dict[int, list[int]] = {}  # their required requests, by the first of each
        for request in np.flatnonzero(~network.may_outsource).tolist():
            self._bookings.setdefault(int(network.booking[request]), []).append(request)
        self.rules = set(rules_in_use(network.instance))
        if network.hub_can_overflow:
            self.rules.add("hub_capacity")
        self._fits = insertion_test_in(network)
        self._test_without = functools.cache(
            lambda rule: insertion_test_in(_without_rule(network, rule))
        )
        self._resources = network.route_rules.resources if network.route_rules else ()
        self._test_without_route_rules = functools.cache(
            lambda *names: insertion_test_in(_without_route_rules(network, names))
        )
        self._why_impossible = functools.cache(self._find_why_impossible)
        self._why_no_room = functools.cache(self._find_why_no_room)

    def explain(self, request: int, is_complete: bool) -> str:
        """Return why a request is unserved, even if it fits.

        A request that fits is left out of a complete plan only for its cost, and out of an
        incomplete one only if the solve was interrupted.
        """
        return self.reason_for(request) or (NOT_WORTH_ITS_COST if is_complete else INTERRUPTED)

    def reason_for(self, request: int) -> str | None:
        """Return why a request is unserved, or None if it fits with the rest of its booking."""
        booking = self._bookings.get(int(self.network.booking[request]), [])
        partners = [other for other in booking if other != request]
        # An obstacle that holds in every plan is named before one that holds only in this plan.
        for cause_of in (self._why_impossible, self._why_no_room):
            if cause := cause_of(request):
                return cause
            for partner in partners:
                if cause := cause_of(partner):
                    return f"{self._describe_partner(partner, request, len(booking))}: {cause}"
        if partners and not self._fits(request):
            return f"{NO_ROOM} for the whole of its booking"
        return None

    def _find_why_impossible(self, request: int) -> str | None:
        return None if request in self._possible else why_impossible(self.network, request)

    def _find_why_no_room(self, request: int) -> str | None:
        """Return why a request does not fit even without its booking, or None if it does."""
        fits = self._test_without("booking") if "booking" in self.rules else self._fits
        if fits(request):
            return None
        for rule, reason in FITS_WITHOUT_RULE.items():
            if rule in self.rules and self._test_without(rule)(request):
                return reason
        if cause := self._route_rules_in_the_way(request):
            return cause
        if request not in self._possible and (cause := why_not_alone(self.network, request)):
            return f"{NO_ROOM}, and it cannot be driven alone: {cause}"
        return NO_ROOM

    def _route_rules_in_the_way(self, request: int) -> str | None:
        """Return the reasons of the route rules without which a request would fit, or None.

        Beginning with all rules, each is put back if the request still fits under it.
        """
        lifted = [each.name for each in self._resources]
        if not lifted or not self._test_without_route_rules(*lifted)(request):
            return None
        for name in tuple(lifted):
            others = [other for other in lifted if other != name]
            if others and self._test_without_route_rules(*others)(request):
                lifted = others
        return "; ".join(each.reason for each in self._resources if each.name in lifted)

    def _describe_partner(self, partner: int, request: int, booking_size: int) -> str:
        """Return the words which say that another request of the booking cannot be served."""
        network = self.network

        def order_in_time(number: int) -> tuple[float, int]:
            return max(network.earliest[[number, number + network.requests]]), number

        if booking_size > 2:
            subject = "its booking"
        elif order_in_time(partner) > order_in_time(request):
            subject = "its return"
        else:
            subject = "its outward trip"
        return f"{subject} cannot be served (trip {network.instance.requests[partner].id})"


def _without_route_rules(network: Network, names: Collection[str]) -> Network:
    """Return the network without its bookings and without the named route rules."""
    rules = network.route_rules
    if rules:
        rules = rules.without([each for each in rules.resources if each.name in names])
    return replace(network.without_bookings(), route_rules=rules)


def _without_rule(network: Network, rule: str) -> Network:
    """Return the network without its bookings and without one operating rule."""
    network = network.without_bookings()
    if rule == "breaks":
        return replace(network, breaks=network.breaks[:, :0])
    if rule == "follows":
        return replace(network, links=network.links.without_stays())
    if rule == "same_vehicle_as":
        return replace(network, links=replace(network.links, pairs=()))
    if rule == "speed_profile":
        return replace(network, traffic=None)
    if rule == "private":  # Privacy is the last unit of the demand.
        return replace(network, demand=np.c_[network.demand[:, :-1], np.zeros(network.requests)])
    if rule == "max_stops_between":
        return replace(network, max_stops=np.full(network.requests, UNLIMITED_STOPS))
    if rule == "hub_capacity":
        return replace(network, hub_capacity=np.inf)
    if rule in ("needs", "vehicles"):
        return replace(network, may_serve=np.broadcast_to(True, network.may_serve.shape))
    return network
