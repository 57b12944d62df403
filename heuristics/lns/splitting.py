"""The division of routes, or of requests, into groups that lie close together."""

import random
from collections.abc import Sequence
from itertools import chain

import numpy as np

from darpmip.network.network import Network, Tour


def split_by_place(
    network: Network,
    tours: Sequence[Tour],
    members: list[int],
    shares: Sequence[int],
    rng: random.Random,
) -> list[list[int]]:
    """Split `members`, which are indices of tours that are not empty, into a group for each share.

    The tours are sorted by how much nearer they run to one random stop than to another. That order
    is cut in two, and each side is split in the same way. The sizes of the groups are in the ratio
    of the shares. There are fewer groups than shares if the members do not suffice.
    """
    if len(shares) == 1 or len(members) < 2:
        return [members]
    here, there = (rng.choice(tours[member]) for member in rng.sample(members, 2))
    sizes = np.array([len(tours[member]) for member in members])
    stops = np.fromiter(chain.from_iterable(tours[member] for member in members), np.int64)
    differences = network.time[here, stops] - network.time[there, stops]
    means = np.add.reduceat(differences, sizes.cumsum() - sizes) / sizes
    ordered = np.array(members)[np.argsort(means, kind="stable")].tolist()

    half = len(shares) // 2
    cut = len(ordered) * sum(shares[:half]) // sum(shares)
    return [
        *split_by_place(network, tours, ordered[:cut], shares[:half], rng),
        *split_by_place(network, tours, ordered[cut:], shares[half:], rng),
    ]
