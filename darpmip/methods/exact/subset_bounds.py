"""Bounds for instances on which exact pricing is too slow.

Pricing takes far less time for somewhat fewer requests, and a bound for some requests holds for
all. So each rung keeps more of them than the one before: those whose duals are worth their labels.
"""

import math
from typing import NamedTuple

import numpy as np

from darpmip.methods.exact.column_generation import PRECISION, WIDTHS, ColumnGeneration, OutOfRoom
from darpmip.network.matrices import Floats

FIRST_SIZE = 32
GROWTH = 5.0  # of the time from one rung to the next
STEEPNESS = 8.0  # that time grows with about this power of the requests
LAST_SHARE = 0.45  # of the time left, for the labelling of the last rung
SETTLE_FROM = 0.5  # seconds; a quicker rung is not worth new duals
MOMENTS, CROWDING = 200, 4.0


class Rung(NamedTuple):
    size: int
    labels: int
    seconds: float


def climb(generator: ColumnGeneration, duals: Floats, easy: int) -> Floats | None:
    """Returns the duals, once they hold for all requests or pricing them all is `easy`.

    Returns None if no higher rung fits in memory.
    """
    proof, n = generator.proof, generator.network.requests
    seconds = min(proof.seconds_left / 7, n / 10)
    duals = generator.stabilise(duals, np.ones(n, bool), seconds)
    ranking, size = _ranking(generator, duals[:n]), min(n, FIRST_SIZE)
    rung, allowance, highest = Rung(0, 0, 0.0), 0.0, n
    while True:
        kept, own = np.isin(np.arange(n), ranking[:size]), duals.copy()
        own[:n] *= kept
        if allowance > SETTLE_FROM:
            seconds = min(allowance / 2, 2 + 4 * rung.seconds)
            own = generator.stabilise(own, kept, seconds)
        own = _deflated(generator, own, generator.labels)
        began, hoped = proof.monitor.seconds, generator.estimate(own)
        try:
            bound = generator.price_exactly(own, generator.pricer.most_labels)
        except OutOfRoom:
            size = highest = (rung.size + size) // 2
            if size <= rung.size:
                return None
            continue
        proof.monitor.raise_bound(bound)
        rung = Rung(size, generator.labels, proof.monitor.seconds - began)
        if size == n:
            duals = own
            if rung.labels <= easy or hoped - bound <= PRECISION * n * generator.scale:
                return duals
        elif size == highest:
            return None
        allowance = _allowance(rung.seconds, proof.seconds_left)
        factor = min(allowance / rung.seconds, generator.pricer.most_labels / rung.labels)
        size = min(highest, max(size + (factor > 1), round(size * factor ** (1 / STEEPNESS))))
        generator.labels = int(rung.labels * (size / rung.size) ** STEEPNESS)


def _ranking(generator: ColumnGeneration, duals: Floats) -> np.ndarray:
    """The requests, the last to be left out first. One causes labels where many may be aboard."""
    sites, n = generator.pricer.tables.sites, len(duals)
    boards, alights = sites["earliest"][:n, None], sites["latest"][n : 2 * n, None]
    moments = np.linspace(boards.min(), alights.max(), MOMENTS)
    aboard, left, dropped = (boards <= moments) & (moments <= alights), np.arange(n), []
    while len(left):
        crowd = aboard[left].sum(axis=0) ** CROWDING
        order = np.argsort(duals[left] / np.sqrt(1 + (aboard[left] * crowd).sum(axis=1)))
        batch, left = np.split(left[order], [1 + n // 100])
        dropped += batch.tolist()
    return np.array(dropped[::-1])


def _deflated(generator: ColumnGeneration, duals: Floats, labels: int) -> Floats:
    """A route that is too cheap lowers the bound once for every vehicle. Lower duals cure that."""
    width = max(WIDTHS[0], min(WIDTHS[-1], labels // (200 * generator.network.requests)))
    for _ in range(2):
        generator.price_by_beam(duals, width)
        duals = max((share * duals for share in np.linspace(1, 0.7, 61)), key=generator.estimate)
    return duals


def _allowance(last: float, left: float) -> float:
    """Seconds for the next rung, such that a later one can end just in time."""
    if left == math.inf:
        return GROWTH * last
    allowance = LAST_SHARE * left
    while allowance > 2 * GROWTH * last:
        allowance /= GROWTH
    return allowance
