"""The operating rules, as the arrays that the kernels read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, Records, record
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.links.tables import build_link_tables
from darpmip.heuristics.rules.step_tables import Steps, build_steps
from darpmip.network.matrices import Floats, LazyMatrix
from darpmip.network.network import Network
from darpmip.network.periods import mirrored
from darpmip.problem.instance import Instance
from darpmip.problem.operating_rules import rules_in_use

# A break must begin between `opens` and `closes`. `max_before` limits the time from the route's
# start to the break, and `max_after` the time from the break's end to the route's end.
BREAK = record(opens=float, closes=float, duration=float, max_before=float, max_after=float)
# What applies to every arc into a node.
ARRIVAL = record(
    setup=float,  # the time that is added if the vehicle comes from another place
    driven=float,  # 0 at the end of a route that does not return to a depot, and otherwise 1
    place=np.int64,  # the same number for nodes at the same place; set only in traffic
)
PERIOD = record(begins=float, ends=float, factor=float)  # see `network.periods`
# The ordinary kernels handle these rules.
RULES_WITHOUT_KERNELS = {
    "fixed_cost",
    "distance_cost",
    "duration_cost",
    "private",
    "max_stops_between",
}


@passed_by_reference
class RuleTables(NamedTuple):
    """The arrays of the operating rules.

    A *layout* is one way to arrange a vehicle's seats, with a capacity for each unit of load. The
    *weight* of a request is how much it counts towards what must be served.
    """

    arrivals: Records  # an `ARRIVAL` by node, for traffic and for arcs from coordinates
    layouts: Floats  # by vehicle, layout and unit: how far its capacity is below `Data.capacity`
    may_serve: NDArray[np.bool_]  # by vehicle and request; empty if every vehicle may serve all
    extra_weight: Ints  # by request, its weight less one
    booked_with: Ints  # by request, the next request in a circular list of its booking
    # A `BREAK` by vehicle and break. They are sorted by `opens + duration`, except that those with
    # a finite `max_after` come last.
    breaks: Records
    steps: Steps  # the route rules
    linked: Records  # a `links.tables.LINKED` by request; empty if no link binds
    links: Records  # a `links.tables.LINK` for each end of a link that binds
    periods: Records  # the speed profile's `PERIOD`s; a second row has them with time reversed
    route_test: int  # the addresses of the tests in `heuristics.traffic`, or 0 without a profile
    insertion_test: int
    prices_riders: bool  # whether ride time or waiting aboard has a cost
    tests_routes: bool  # whether `riders.keeps_rules` has anything to do


def has_rule_kernels(instance: Instance) -> bool:
    """Tell whether `instance` uses an operating rule that needs the kernels of this package."""
    return bool(rules_in_use(instance).keys() - RULES_WITHOUT_KERNELS)


def needs_rule_kernels(network: Network) -> bool:
    """Tell whether `network` needs the kernels of this package.

    A network may give its requests weights, or have route rules, even where its instance does not.
    """
    has_weights = bool((network.weight != 1).any())
    return has_rule_kernels(network.instance) or has_weights or network.route_rules is not None


def build_rule_tables(network: Network) -> RuleTables | None:
    """Return the tables of `network`, or None if it needs no kernel of this package."""
    if not needs_rule_kernels(network):
        return None
    arrivals = np.zeros(len(network.service), ARRIVAL)
    if isinstance(network.time, LazyMatrix):
        arrivals["setup"] = network.time.setup
        arrivals["driven"] = ~network.time.open_ends
    periods, route_test, insertion_test = np.zeros((2, 0), PERIOD), 0, 0
    if traffic := network.traffic:
        from darpmip.heuristics.traffic.calls import addresses  # It imports this module.

        arrivals["setup"], arrivals["place"] = traffic.setup, traffic.place
        periods = np.array([traffic.periods, mirrored(traffic.periods)]).view(PERIOD)[..., 0]
        route_test, insertion_test = addresses()
    within = network.break_within[:, : network.breaks.shape[1]]
    breaks = np.concatenate([network.breaks, within], axis=2).view(BREAK)[..., 0]
    order = np.lexsort([breaks["opens"] + breaks["duration"], breaks["max_after"] < np.inf])
    linked, links = build_link_tables(network)
    return RuleTables(
        arrivals=arrivals,
        layouts=network.capacity[:, None] - network.layouts,
        may_serve=np.zeros((0, 0), np.bool_) if network.may_serve.all() else network.may_serve,
        extra_weight=network.weight - 1,
        booked_with=_circular_lists(network.booking),
        breaks=np.ascontiguousarray(np.take_along_axis(breaks, order, axis=1)),
        steps=build_steps(network.route_rules),
        linked=linked,
        links=links,
        periods=periods,
        route_test=route_test,
        insertion_test=insertion_test,
        prices_riders=bool((network.ride_cost + network.wait_cost).any()),
        tests_routes=_tests_routes(network),
    )


def _tests_routes(network: Network) -> bool:
    has_limits = network.layouts.shape[1] > 1 or network.breaks.size or network.route_rules
    return bool(has_limits or (network.weight != 1).any() or not network.may_serve.all())


def _circular_lists(booking: Ints) -> Ints:
    """Return each request's successor in a circular list of the requests of its booking.

    `booking` holds the first request of each request's booking.
    """
    following = np.arange(len(booking))
    for request, first in enumerate(booking.tolist()):
        if request != first:
            following[request], following[first] = following[first], request
    return following
