"""A crossover after the selective route exchange (SREX) of Nagata and Kobayashi (2010)."""

import random
from collections import Counter, defaultdict

from darpmip.network.network import Network, Tour, Tours

NOISE = 2  # the largest random addition to an overlap, in requests


def exchange_routes(
    network: Network, base: Tours, donor: Tours, max_share: float, rng: random.Random
) -> list[Tour]:
    """Return `base` with a few related routes replaced by their counterparts in `donor`.

    At most `max_share` of the routes that differ are replaced, but at least one. The requests of
    the donor's routes leave the other routes. Requests that only the replaced routes served are
    unserved in the child.
    """
    # A pickup stands for its request, unless the drop-off may lie in another route.
    counted = network.requests * (2 if network.has_hub else 1)
    base_vehicle = {
        stop: vehicle for vehicle, tour in enumerate(base) for stop in tour if stop < counted
    }
    donated = _aligned(network, donor, base_vehicle)
    differing = [vehicle for vehicle, tour in enumerate(donated) if tour != base[vehicle]]
    chosen = _choose_related(differing, _overlaps(donated, base_vehicle), max_share, rng)

    taken = {stop for vehicle in chosen for stop in donated[vehicle]}
    return [
        donated[vehicle] if vehicle in chosen else tuple(stop for stop in tour if stop not in taken)
        for vehicle, tour in enumerate(base)
    ]


def _overlaps(donated: list[Tour], base_vehicle: dict[int, int]) -> list[Counter[int]]:
    """Count, for every two vehicles, the requests that they serve in one parent each."""
    overlaps: list[Counter[int]] = [Counter() for _ in donated]
    for vehicle, tour in enumerate(donated):
        for stop in tour:
            if (other := base_vehicle.get(stop, vehicle)) != vehicle:
                overlaps[vehicle][other] += 1
                overlaps[other][vehicle] += 1
    return overlaps


def _choose_related(
    vehicles: list[int], overlaps: list[Counter[int]], max_share: float, rng: random.Random
) -> set[int]:
    """Choose some of `vehicles`, each time preferring one that overlaps with those chosen."""
    chosen: set[int] = set()
    if not vehicles:
        return chosen
    left = list(vehicles)
    overlap_with_chosen: Counter[int] = Counter()
    for _ in range(rng.randint(1, max(1, int(max_share * len(vehicles))))):
        vehicle = max(left, key=lambda other: overlap_with_chosen[other] + NOISE * rng.random())
        left.remove(vehicle)
        chosen.add(vehicle)
        overlap_with_chosen.update(overlaps[vehicle])
    return chosen


def _aligned(network: Network, donor: Tours, base_vehicle: dict[int, int]) -> list[Tour]:
    """Reassign the donor's tours among vehicles of the same kind, to match the base parent.

    The matching is greedy: a tour and a vehicle with the most requests in common are joined first.
    """
    kind = network.kind.tolist()
    shared = Counter(
        (origin, base_vehicle[stop])
        for origin, tour in enumerate(donor)
        for stop in tour
        if stop in base_vehicle and kind[base_vehicle[stop]] == kind[origin]
    )
    left = dict(enumerate(donor))
    placed = {}
    for (origin, vehicle), _ in shared.most_common():
        if origin in left and vehicle not in placed:
            placed[vehicle] = left.pop(origin)
    spare = defaultdict(list)
    for origin, tour in left.items():
        spare[kind[origin]].append(tour)
    return [
        placed[vehicle] if vehicle in placed else spare[kind[vehicle]].pop()
        for vehicle in range(len(donor))
    ]
