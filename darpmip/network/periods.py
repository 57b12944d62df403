"""A speed profile as a list of periods, and what else a network needs to time its arcs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from darpmip.network.matrices import Floats
from darpmip.problem.instance import Stop
from darpmip.problem.travel import Travel


class Period(NamedTuple):
    """A Period is a time of constant speed. Its `factor` is that speed as a share of top speed."""

    begins: float
    ends: float
    factor: float


Periods = tuple[Period, ...]
"""Periods that follow each other, from minus infinity to infinity."""


class Traffic(NamedTuple):
    """Traffic holds a network's periods, and tells which part of an arc's time they stretch.

    Attributes:
        periods: The speed profile.
        setup: By node, the part of the time of an arc from another place that is spent parking.
        place: By node, a number that is the same for nodes at the same place.
    """

    periods: Periods
    setup: Floats
    place: NDArray[np.int64]

    @property
    def slowdown(self) -> float:
        """Return the most by which a drive can be longer than at top speed, as a factor."""
        return 1 / min(period.factor for period in self.periods)

    def setup_between(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Return the time to park at the end of each arc. The two arrays may broadcast."""
        tails, heads = np.asarray(origins), np.asarray(destinations)
        return self.setup[heads] * (self.place[tails] != self.place[heads])

    def later_by(self, offset: float) -> "Traffic":
        return self._replace(periods=shifted(self.periods, offset))


def build_traffic(travel: Travel, stops: Sequence[Stop]) -> Traffic | None:
    """Return the traffic between `stops`, which are given by node, or None without a profile."""
    if not travel.speed_profile:
        return None
    changes = [(-math.inf, 1.0)]
    for time, factor in travel.speed_profile:
        if factor != changes[-1][1]:
            changes.append((time, factor))
    ends = [time for time, _ in changes[1:]] + [math.inf]
    top_factor = travel.top_factor
    numbers: dict[object, int] = {}
    return Traffic(
        periods=tuple(
            Period(begins, end, factor / top_factor)
            for (begins, factor), end in zip(changes, ends, strict=True)
        ),
        setup=np.array([stop.setup for stop in stops]),
        place=np.array([numbers.setdefault(stop.at, len(numbers)) for stop in stops], np.int64),
    )


def shifted(periods: Periods, offset: float) -> Periods:
    """Return the periods with `offset` added to all their times."""
    return tuple(Period(begins + offset, ends + offset, factor) for begins, ends, factor in periods)


def mirrored(periods: Periods) -> Periods:
    """Return the periods on a clock that runs backwards, on which each time t becomes -t."""
    return tuple(Period(-ends, -begins, factor) for begins, ends, factor in reversed(periods))


def ends_of_drives(periods: Periods, leaves: Floats, driving: Floats) -> Floats:
    """Return when each drive ends. `driving` is its time at top speed."""
    arrives = np.array(leaves, float)
    remaining = np.array(np.broadcast_to(driving, arrives.shape))
    for _, ends, factor in periods:
        spent = np.minimum(remaining / factor, (ends - arrives).clip(0))
        arrives += spent
        remaining = (remaining - spent * factor).clip(0)
    return arrives


def starts_of_drives(periods: Periods, arrives: Floats, driving: Floats) -> Floats:
    """Return when each drive begins. This is the inverse of `ends_of_drives`."""
    return -ends_of_drives(mirrored(periods), -arrives, driving)
