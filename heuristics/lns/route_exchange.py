"""A child of two plans, after the selective route exchange of Nagata and Kobayashi."""

import random
from collections import Counter, defaultdict

from darpmip.network.network import Network, Tour, Tours


def exchange_routes(
    network: Network, base: Tours, donor: Tours, most_share: float, rng: random.Random
) -> list[Tour]:
    """`base` with a few interwoven routes replaced by their counterparts in `donor`.

    The donor's requests leave the other routes. Those that only the replaced routes served
    are unserved in the child.
    """
    # A pickup stands for its request, unless the drop-off may lie in another route.
    counted = network.requests * (2 if network.has_hub else 1)
    carrier = {stop: k for k, tour in enumerate(base) for stop in tour if stop < counted}
    donated = _aligned(network, donor, carrier)
    ties: defaultdict[int, Counter[int]] = defaultdict(Counter)
    for vehicle, tour in enumerate(donated):
        for stop in tour:
            if (other := carrier.get(stop, vehicle)) != vehicle:
                ties[vehicle][other] += 1
                ties[other][vehicle] += 1

    open_to = [vehicle for vehicle, tour in enumerate(donated) if tour != base[vehicle]]
    pull: Counter[int] = Counter()
    chosen = set()
    for _ in range(rng.randint(1, max(1, int(most_share * len(open_to)))) if open_to else 0):
        vehicle = max(open_to, key=lambda other: pull[other] + 2 * rng.random())
        open_to.remove(vehicle)
        chosen.add(vehicle)
        pull.update(ties[vehicle])

    taken = {stop for vehicle in chosen for stop in donated[vehicle]}
    return [
        donated[vehicle] if vehicle in chosen else tuple(s for s in tour if s not in taken)
        for vehicle, tour in enumerate(base)
    ]


def _aligned(network: Network, donor: Tours, carrier: dict[int, int]) -> list[Tour]:
    """Each tour moved to the vehicle of its kind with which it has most requests in common."""
    kind = network.kind.tolist()
    shared = Counter(
        (origin, carrier[stop])
        for origin, tour in enumerate(donor)
        for stop in tour
        if stop in carrier and kind[carrier[stop]] == kind[origin]
    )
    left, placed = dict(enumerate(donor)), {}
    for (origin, vehicle), _ in shared.most_common():
        if origin in left and vehicle not in placed:
            placed[vehicle] = left.pop(origin)
    spare = defaultdict(list)
    for origin, tour in left.items():
        spare[kind[origin]].append(tour)
    return [placed[k] if k in placed else spare[kind[k]].pop() for k in range(len(donor))]
