"""A population of good solutions that are kept different from one another.

The *distance* between two solutions is the share of the stops whose successors differ, which is a
broken-pairs distance.
"""

import random

import numpy as np
from numpy.typing import NDArray

from darpmip.network.network import Network, Solution


class Population:
    """A Population holds its solutions in `members`, sorted with the best first."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.members: list[Solution] = []
        self._successors = np.empty((0, 2 * network.requests), np.int32)  # by member and stop
        self._distances = np.empty((0, 0))  # between every two members

    def admit(self, solution: Solution, size: int, min_distance: float) -> None:
        """Add `solution` unless it is a duplicate, and then keep at most `size` members."""
        successors = self._successors_in(solution)
        to_members = (self._successors != successors).mean(axis=1)
        if not to_members.all():
            return
        count = len(self.members)
        distances = np.zeros((count + 1, count + 1))
        distances[:count, :count] = self._distances
        distances[count, :count] = distances[:count, count] = to_members

        candidates = [*self.members, solution]
        kept = _survivors(candidates, distances <= min_distance, size)
        self.members = [candidates[index] for index in kept]
        self._successors = np.vstack([self._successors, successors])[kept]
        self._distances = distances[np.ix_(kept, kept)]

    def parents(self, rng: random.Random) -> list[Solution]:
        """Return two different members at random, or the only member twice."""
        return rng.sample(self.members, 2) if len(self.members) > 1 else self.members * 2

    def _successors_in(self, solution: Solution) -> NDArray[np.int32]:
        """Return the successor of each stop, or -1 for a stop that is not served.

        The end of a route is written as -2 - kind, since vehicles of one kind are interchangeable.
        """
        successors = [-1] * self._successors.shape[1]
        for kind, tour in zip(self.network.kind.tolist(), solution.tours, strict=True):
            for stop, following in zip(tour, (*tour[1:], -2 - kind), strict=False):
                successors[stop] = following
        return np.array(successors, np.int32)


def _survivors(solutions: list[Solution], too_close: NDArray[np.bool_], size: int) -> list[int]:
    """Return the indices of the `size` solutions to keep, the best first.

    From the best solution down, each is preferred unless it is too close to a preferred one. The
    others fill any places that are left.
    """
    quality = [(solution.shortfall, solution.cost) for solution in solutions]
    ranking = sorted(range(len(solutions)), key=quality.__getitem__)
    crowded = np.zeros(len(solutions), bool)
    preferred: list[int] = []
    others: list[int] = []
    for index in ranking:
        if crowded[index]:
            others.append(index)
        else:
            preferred.append(index)
            crowded |= too_close[index]
    return sorted((preferred + others)[:size], key=ranking.index)
