"""Bounds for instances on which exact pricing is too slow.

Pricing takes far less time for somewhat fewer requests, and a bound for some requests holds for
all. So each rung keeps those with the highest duals, and more of them than the rung before.
"""

import math
from typing import NamedTuple

import numpy as np

from darpmip.methods.exact.generation import WIDTHS, Generator, OutOfRoom
from darpmip.problem.matrices import Floats

FIRST_SIZE = 32
GROWTH = 4.0  # of the time from one rung to the next
STEEPNESS = 7.0  # the labels grow with about this power of the requests
LAST_SHARE = 0.55  # of the time left, for the labelling of the last rung
PRECISION = 2e-3


class Rung(NamedTuple):
    size: int
    labels: int
    seconds: float


def climb(generator: Generator, duals: Floats, enough: int) -> Floats | None:
    """Returns the duals, if all requests could be priced with no more than `enough` labels."""
    proof, n = generator.proof, generator.network.requests
    everyone = np.ones(n, bool)
    duals = generator.settle(duals, everyone, min(proof.seconds_left / 7, n / 10), PRECISION)
    ranking = np.argsort(-duals[:n], kind="stable")
    rungs: list[Rung] = []
    size, allowance = min(n, FIRST_SIZE), 0.0
    while True:
        kept = np.zeros(n, bool)
        kept[ranking[:size]] = True
        own = duals.copy()
        own[:n] *= kept
        if allowance > 0.5 or size == n:
            own = generator.settle(own, kept, max(allowance / 3, 0.5), PRECISION)
        own = _deflated(generator, own, rungs[-1].labels if rungs else 0)
        began = proof.monitor.seconds
        try:
            bound, _ = generator.certify(own, generator.pricer.most_labels)
        except OutOfRoom:
            return None
        proof.monitor.raise_bound(bound)
        rungs.append(Rung(size, generator.labels, proof.monitor.seconds - began))
        print(
            f"{proof.monitor.seconds:.1f}",
            rungs[-1],
            allowance,
            bound,
            generator.estimate(own),
            own[:n].sum(),
            flush=True,
        ) if __import__("os").environ.get("V") else None
        if size == n:
            duals = own
            if generator.labels <= enough:
                return duals
        allowance = _allowance(rungs[-1].seconds, proof.seconds_left)
        size = min(n, _size_for(rungs, allowance, generator.pricer.most_labels))
        generator.labels = int(generator.labels * (size / rungs[-1].size) ** STEEPNESS)


def _deflated(generator: Generator, duals: Floats, labels: int) -> Floats:
    """One route that is too cheap counts against the bound for every vehicle. Lower duals cure that."""
    width = max(WIDTHS[0], min(WIDTHS[-1], labels // (100 * generator.network.requests)))
    for _ in range(2):
        generator.widen(duals, width)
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


def _size_for(rungs: list[Rung], seconds: float, most_labels: int) -> int:
    last = rungs[-1]
    factor = min(seconds / last.seconds, 0.7 * most_labels / last.labels)
    return max(1, round(last.size * factor ** (1 / STEEPNESS)))
