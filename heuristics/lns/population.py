"""Good plans that are kept apart from one another."""

import random

import numpy as np
from numpy.typing import NDArray

from darpmip.network.network import Network, Solution


class Population:
    """Members are sorted, the best first."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.members: list[Solution] = []
        self._successors = np.empty((0, 2 * network.requests), np.int32)
        self._apart = np.empty((0, 0))  # the share of stops whose successors differ

    def admit(self, solution: Solution, size: int, spacing: float) -> None:
        """Keep the best `size` plans that differ by more than `spacing`, then the next best."""
        successors = self._successors_in(solution)
        apart = (self._successors != successors).mean(axis=1)
        if not apart.all():
            return
        count, members = len(self.members), [*self.members, solution]
        table = np.zeros((count + 1, count + 1))
        table[:count, :count], table[count, :count], table[:count, count] = (
            self._apart,
            apart,
            apart,
        )

        ranking = sorted(range(count + 1), key=lambda index: members[index][:2])
        crowded, too_close = np.zeros(count + 1, bool), table <= spacing
        spaced: list[int] = []
        others: list[int] = []
        for index in ranking:
            if crowded[index]:
                others.append(index)
            else:
                spaced.append(index)
                crowded |= too_close[index]
        kept = sorted((spaced + others)[:size], key=ranking.index)
        self.members = [members[index] for index in kept]
        self._successors = np.vstack([self._successors, successors])[kept]
        self._apart = table[np.ix_(kept, kept)]

    def parents(self, rng: random.Random) -> list[Solution]:
        return rng.sample(self.members, 2) if len(self.members) > 1 else self.members * 2

    def _successors_in(self, solution: Solution) -> NDArray[np.int32]:
        """An end is known by its kind of vehicle, since such vehicles are interchangeable."""
        successors = [-1] * self._successors.shape[1]
        for kind, tour in zip(self.network.kind.tolist(), solution.tours, strict=True):
            for stop, following in zip(tour, (*tour[1:], -2 - kind), strict=False):
                successors[stop] = following
        return np.array(successors, np.int32)
