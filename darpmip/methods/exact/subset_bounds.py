"""Bounds for instances on which exact pricing of all requests is too slow.

Pricing takes far less time for somewhat fewer requests. On the network of `relax_for_pricing`, no
route gets worse by leaving a request out, so a bound for a subset of the requests holds for all of
them. Each *stage* therefore prices a larger subset than the one before, and sets the duals of the
other requests to zero. The subset has the requests with the best ratio of dual to labels caused.

`bound_by_subsets` spends all the time that is left on such stages. `bound_by_small_subset` is for a
fraction of that time, and never reads the clock itself.
"""

import math
from typing import NamedTuple

import numpy as np

from darpmip.methods.exact.column_generation import (
    BEAM_WIDTHS,
    SECONDS_PER_LABEL,
    ColumnGeneration,
    TooManyLabels,
)
from darpmip.methods.exact.dual_ascent import COLD_START, DualAscent
from darpmip.network.matrices import Floats

FIRST_SIZE = 32  # requests
TIME_GROWTH = 5.0  # from one stage to the next
TIME_EXPONENT = 8.0  # Time and labels grow with about this power of the number of requests.
LAST_STAGE_SHARE = 0.45  # of the time left, for the labelling of the last stage
MIN_SECONDS_TO_STABILISE = 0.5  # A quicker stage is not worth duals of its own.
SAMPLED_TIMES = 200  # at which the riders who may be aboard are counted
OVERLAP_EXPONENT = 4.0  # The labels at one time are taken to grow with this power of that count.
DUAL_SCALES = np.linspace(1, 0.7, 61)

# These are for `bound_by_small_subset`.
FIRST_SMALL_SIZE = 16  # requests
NEAR_SHARE = 0.15  # of all stops, which count as near one
SMALL_ROUNDS = 7  # The subset is sized so that there is time for so many rounds of dual ascent.
MAX_SIZE_GROWTH = 1.5  # from one round to the next
MIN_SIZE_GROWTH = 1.05  # A subset that could grow by less keeps its size.
MAX_LABEL_EXCESS = 4  # A round may take this many times the labels planned.


class Stage(NamedTuple):
    """A Stage is a finished exact pricing: its number of requests, its labels and its time."""

    size: int
    labels: int
    seconds: float


def bound_by_subsets(
    generation: ColumnGeneration, duals: Floats, max_easy_labels: int
) -> Floats | None:
    """Raise the bound by pricing ever larger subsets of the requests, beginning with `duals`.

    Return the duals once a stage holds all requests, and either needs at most `max_easy_labels` or
    shows the duals to be nearly feasible. Return None if no larger subset fits in memory.
    """
    proof = generation.proof
    n = generation.network.requests
    max_labels = generation.pricer.max_labels
    seconds = min(proof.seconds_left / 7, n / 10)
    duals = generation.stabilise(duals, kept=np.ones(n, bool), seconds=seconds)
    ranking = _rank_requests(generation, duals[:n])
    size = min(n, FIRST_SIZE)
    max_size = n
    last = Stage(size=0, labels=0, seconds=0.0)
    stage_seconds = 0.0
    while True:
        kept = np.isin(np.arange(n), ranking[:size])
        subset_duals = _duals_for_subset(generation, duals, kept, stage_seconds, last)
        began = proof.monitor.seconds
        estimate = generation.estimate_bound(subset_duals)
        try:
            bound = generation.price_exactly(subset_duals, max_labels)
        except TooManyLabels:
            size = max_size = (last.size + size) // 2
            if size <= last.size:
                return None
            continue
        proof.monitor.raise_bound(bound)
        last = Stage(size, generation.label_count, proof.monitor.seconds - began)
        if size == n:
            duals = subset_duals
            if last.labels <= max_easy_labels or generation.is_negligible(estimate - bound):
                return duals
        elif size == max_size:
            return None
        stage_seconds = _next_stage_seconds(last.seconds, proof.seconds_left)
        size = min(max_size, _next_size(last, stage_seconds, max_labels))
        # The next pricing sizes its beam and its store of labels by this forecast.
        generation.label_count = int(last.labels * (size / last.size) ** TIME_EXPONENT)


def bound_by_small_subset(generation: ColumnGeneration) -> None:
    """Raise the bound by dual ascent on as many requests as the time left allows.

    The subset grows with each round, until its labels are as many as can be afforded.
    """
    network = generation.network
    n = network.requests
    seconds = generation.proof.seconds_left / (SMALL_ROUNDS * len(network.fleet))
    labels = max(1, int(seconds / SECONDS_PER_LABEL))
    guess = generation.guess_duals()
    ranking = _rank_requests(generation, _remoteness(generation))
    duals = guess.copy()
    size, max_size = min(n, FIRST_SMALL_SIZE), n
    while size:
        duals[ranking[size:]] = 0.0
        ascent = DualAscent(generation, duals, COLD_START, MAX_LABEL_EXCESS * labels)
        ascent.servable[ranking[size:]] = False
        try:
            ascent.run(rounds=1)
            growth = min((labels / generation.label_count) ** (1 / TIME_EXPONENT), MAX_SIZE_GROWTH)
            if growth < MIN_SIZE_GROWTH or size == max_size:
                ascent.run()
                return
        except TooManyLabels:
            size = max_size = int(size / MIN_SIZE_GROWTH**2)
            continue
        duals = np.where(np.isin(np.arange(len(guess)), ranking[size:]), guess, ascent.duals)
        size = min(max_size, math.ceil(size * growth))


def _remoteness(generation: ColumnGeneration) -> Floats:
    """Return by request the mean length from its stops to the nearer ones of all stops.

    Remote requests cost much whichever others are served, so a small subset of them bounds well.
    """
    n = generation.network.requests
    count = 1 + int(NEAR_SHARE * 2 * n)
    lengths = generation.pricer.tables.length[: 2 * n, : 2 * n]
    by_stop = np.partition(lengths, count - 1, axis=1)[:, :count].mean(axis=1)
    return by_stop[:n] + by_stop[n:]


def _rank_requests(generation: ColumnGeneration, values: Floats) -> np.ndarray:
    """Return the requests in the order in which they enter the subset.

    A request causes many labels if many other riders can be aboard with its own. The requests with
    the lowest values for those labels are removed in small batches, and come last.
    """
    nodes = generation.pricer.tables.nodes
    n = len(values)
    earliest_pickup = nodes["earliest"][:n, None]
    latest_dropoff = nodes["latest"][n : 2 * n, None]
    times = np.linspace(earliest_pickup.min(), latest_dropoff.max(), SAMPLED_TIMES)
    may_be_aboard = (earliest_pickup <= times) & (times <= latest_dropoff)  # by request and time
    remaining = np.arange(n)
    removed = []
    while len(remaining):
        labels_by_time = may_be_aboard[remaining].sum(axis=0) ** OVERLAP_EXPONENT
        labels_by_request = (may_be_aboard[remaining] * labels_by_time).sum(axis=1)
        order = np.argsort(values[remaining] / np.sqrt(1 + labels_by_request))
        batch, remaining = np.split(remaining[order], [1 + n // 100])
        removed += batch.tolist()
    return np.array(removed[::-1])


def _duals_for_subset(
    generation: ColumnGeneration, duals: Floats, kept: np.ndarray, stage_seconds: float, last: Stage
) -> Floats:
    """Return duals for the requests in the mask `kept`, adapted to them if the stage is long."""
    duals = duals.copy()
    duals[: len(kept)] *= kept
    if stage_seconds > MIN_SECONDS_TO_STABILISE:
        seconds = min(stage_seconds / 2, 2 + 4 * last.seconds)
        duals = generation.stabilise(duals, kept, seconds)
    return _scale_down(generation, duals)


def _scale_down(generation: ColumnGeneration, duals: Floats) -> Floats:
    """Return the multiple of the duals that has the best estimated bound.

    A negative reduced cost lowers the bound once for every vehicle, so lower duals often do better.
    """
    affordable_width = generation.label_count // (200 * generation.network.requests)
    width = max(BEAM_WIDTHS[0], min(BEAM_WIDTHS[-1], affordable_width))
    for _ in range(2):
        generation.price_by_beam(duals, width)
        duals = max((scale * duals for scale in DUAL_SCALES), key=generation.estimate_bound)
    return duals


def _next_stage_seconds(last_seconds: float, seconds_left: float) -> float:
    """Return the time for the next stage, chosen so that a later one can end just in time."""
    if seconds_left == math.inf:
        return TIME_GROWTH * last_seconds
    seconds = LAST_STAGE_SHARE * seconds_left
    while seconds > 2 * TIME_GROWTH * last_seconds:
        seconds /= TIME_GROWTH
    return seconds


def _next_size(last: Stage, seconds: float, max_labels: int) -> int:
    """Return how many requests can probably be priced with this much time and this many labels."""
    factor = min(seconds / last.seconds, max_labels / last.labels)
    min_size = last.size + 1 if factor > 1 else last.size
    return max(min_size, round(last.size * factor ** (1 / TIME_EXPONENT)))
