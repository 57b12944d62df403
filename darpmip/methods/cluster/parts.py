"""Cuts a solution into parts that can be improved apart, and joins their solutions again.

A *part* is some of the vehicles, the requests on their routes, and some unserved requests. It is an
instance of its own, with its own numbering. What ties its requests to those of other parts is
turned into its own data, so that any solutions of the parts fit together:

- A stay between two parts becomes a deadline and a release (see `network.releases`).
- A request whose booking continues in another part weighs as much as that whole booking.
- An unserved request joins the part of the requests that it is linked with. If those lie in
  several parts, it waits for another split.
"""

import random
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints
from darpmip.heuristics.lns.splitting import split_by_place
from darpmip.network.building import build_network
from darpmip.network.links import Links
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.releases import releases_of, under_releases, with_releases
from darpmip.network.time_windows import with_tight_windows
from darpmip.problem.instance import Instance

NO_PART = -1
SAMPLED_STOPS = 16  # of each part, by which its distance from an unserved request is judged


class Part(NamedTuple):
    """A Part is all that a worker needs to know. Only the first two fields use the whole's numbers.

    Attributes:
        stops: The number in the whole network of each pickup, and then of each drop-off.
        vehicles: The number in the whole network of each vehicle.
        instance: These requests and vehicles alone.
        tours: Their present tours.
        earliest: By stop, the opening of the window that replaces the instance's.
        latest: By stop, the closing of that window.
        weight: By request, the weight that replaces its priority.
    """

    stops: Ints
    vehicles: list[int]
    instance: Instance
    tours: Tours
    earliest: Floats
    latest: Floats
    weight: Ints

    def network(self) -> Network:
        network = build_network(self.instance)
        depots = slice(len(self.stops), None)
        return replace(
            network,
            earliest=np.r_[self.earliest, network.earliest[depots]],
            latest=np.r_[self.latest, network.latest[depots]],
            weight=self.weight,
        )


def can_split(instance: Instance) -> bool:
    """Tell whether the solutions of an instance can be cut into small parts.

    Transfers and a share that must be served concern the whole plan. A user's rule knows the
    requests by their numbers in the whole instance, and a matrix would have to go with every part.
    """
    has_separate_routes = instance.problem in ("darp", "sarp") and not instance.route_rules
    return has_separate_routes and instance.travel.time is None


def split_into_parts(
    network: Network, tours: Tours, shares: Sequence[int], rng: random.Random
) -> list[Part]:
    """Return a part for each share, with routes in that ratio, or fewer if the routes are few."""
    busy = [vehicle for vehicle, tour in enumerate(tours) if tour]
    fleets = [fleet for fleet in split_by_place(network, tours, busy, shares, rng) if fleet] or [[]]
    part_of = np.full(network.requests, NO_PART)
    for number, fleet in enumerate(fleets):
        part_of[[stop for k in fleet for stop in tours[k] if stop < network.requests]] = number
    _assign_unserved(network, part_of, len(fleets), rng)

    idle = [vehicle for vehicle, tour in enumerate(tours) if not tour]
    rng.shuffle(idle)
    decoupled = _decoupled(network, tours, part_of)
    return [
        _part(
            decoupled, tours, np.flatnonzero(part_of == number), fleet + idle[number :: len(fleets)]
        )
        for number, fleet in enumerate(fleets)
    ]


def with_every_release(network: Network, tours: Tours) -> Tours:
    """Return a part's tours with releases, even if its windows alone keep its stays."""
    if releases_of(tours) is not None:
        return tours
    return with_releases(tours, with_tight_windows(network).earliest[: network.requests])


def join_parts(tours: Tours, improved: Iterable[tuple[Part, Tours]]) -> Tours:
    """Return the tours that were split, with the new tours of some parts in place of the old.

    The new tours are results of `with_every_release`.
    """
    joined = list(tours)
    releases = releases_of(tours)
    releases = None if releases is None else releases.copy()
    for part, new_tours in improved:
        stops = part.stops.tolist()
        for vehicle, tour in zip(part.vehicles, new_tours, strict=True):
            joined[vehicle] = tuple(stops[stop] for stop in tour)
        if releases is not None:
            releases[stops[: len(stops) // 2]] = releases_of(new_tours)
    return with_releases(joined, releases)


def _assign_unserved(network: Network, part_of: Ints, count: int, rng: random.Random) -> None:
    """Give the requests that have no part one of `count`, together with those tied to them."""
    is_served = part_of != NO_PART
    unserved = np.flatnonzero(~is_served)
    if count == 1 or not len(unserved):
        part_of[unserved] = 0
        return
    distances = []
    for number in range(count):
        sample = rng.choices(np.flatnonzero(part_of == number).tolist(), k=SAMPLED_STOPS)
        distances.append(network.time[np.array(sample)[:, None], unserved].min(axis=0))
    ties = _ties(network)
    bundle = _bundles(ties, is_served)
    part_of_bundle = dict(zip(bundle[unserved], np.argmin(distances, axis=0), strict=True))

    required: dict[int, int] = {}  # by bundle, the part of the served requests that it is tied to
    for one, other in np.r_[ties, ties[:, ::-1]]:
        if is_served[other] and not is_served[one]:
            agrees = required.setdefault(bundle[one], part_of[other]) == part_of[other]
            required[bundle[one]] = part_of[other] if agrees else NO_PART
    part_of_bundle |= required
    part_of[unserved] = [part_of_bundle[label] for label in bundle[unserved]]


def _ties(network: Network) -> Ints:
    """Return a row for each two requests that a link or a booking ties together."""
    booked = [pair for pair in enumerate(network.booking.tolist()) if pair[0] != pair[1]]
    stays = [(stay.leader, stay.follower) for stay in network.links.stays]
    return np.array([*booked, *stays, *network.links.pairs], np.int64).reshape(-1, 2)


def _bundles(ties: Ints, is_served: NDArray[np.bool_]) -> Ints:
    """Return a label for each request, which is the same for unserved ones that are tied."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ones, others = ties[~is_served[ties].any(axis=1)].T
    graph = coo_array((np.ones(len(ones)), (ones, others)), shape=(len(is_served),) * 2)
    return connected_components(graph, directed=False)[1]


def _decoupled(network: Network, tours: Tours, part_of: Ints) -> Network:
    """Return the network whose windows and weights stand in for the ties between the parts."""
    crossing = (s for s in network.links.stays if part_of[s.leader] != part_of[s.follower])
    network = under_releases(replace(network, links=Links(tuple(crossing))), tours)
    booking = network.booking
    is_split = np.isin(booking, booking[part_of != part_of[booking]]) & ~network.may_outsource
    whole_weight = np.bincount(booking, network.weight).astype(np.int64)[booking]
    return replace(network, weight=np.where(is_split, whole_weight, network.weight))


def _part(network: Network, tours: Tours, requests: Ints, vehicles: list[int]) -> Part:
    whole = network.instance
    fields = {
        "requests": tuple(whole.requests[request] for request in requests),
        "vehicles": tuple(whole.vehicles[vehicle] for vehicle in vehicles),
        "set_aside": None,
    }
    stops = np.r_[requests, requests + network.requests]
    numbers = {stop: number for number, stop in enumerate(stops.tolist())}
    own_tours: list[Tour] = [tuple(numbers[stop] for stop in tours[k]) for k in vehicles]
    releases = releases_of(tours)
    return Part(
        stops=stops,
        vehicles=vehicles,
        instance=whole.model_copy(update=fields),
        tours=with_releases(own_tours, None if releases is None else releases[requests]),
        earliest=network.earliest[stops],
        latest=network.latest[stops],
        weight=network.weight[requests],
    )
