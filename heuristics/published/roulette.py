"""Roulette-wheel selection of operators with adaptive weights (Ropke and Pisinger, 2006).

A group of operators is an array of `OPERATOR` records, and an operator is known by its index. A
*segment* is the fixed number of iterations between two updates of the weights. Searches without a
roulette wheel use the same records for their statistics.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from darpmip.heuristics.jit.decorators import Records, inlined, kernel, record
from darpmip.heuristics.jit.randomness import Rng, uniform

OPERATOR = record(
    weight=float,
    score=float,  # the sum of its scores in this segment
    uses=np.int64,  # in this segment
    calls=np.int64,  # in the whole run
    successes=np.int64,  # the calls that improved the solution
)
MIN_WEIGHT = 1e-3  # Every operator keeps some chance of being chosen.


def new_operators(count: int) -> Records:
    """Return a group of operators with equal weights."""
    operators = np.zeros(count, OPERATOR)
    operators["weight"] = 1 / count
    return operators


def dispatcher(operators: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    """Return a kernel `(index, search, count)` that calls `operators[index](search, count)`.

    A kernel cannot index a sequence of kernels, so the choice is built as a binary tree of them.
    """
    if len(operators) == 1:
        only = operators[0]
        return kernel(lambda index, search, count: only(search, count))
    half = len(operators) // 2
    first_half = dispatcher(operators[:half])
    second_half = dispatcher(operators[half:])

    @kernel
    def dispatch(index: int, search: Any, count: int) -> None:
        if index < half:
            first_half(index, search, count)
        else:
            second_half(index - half, search, count)

    return dispatch


@kernel
def choose_operator(operators: Records, rng: Rng) -> int:
    """Return the index of a random operator, with probabilities in proportion to the weights."""
    total = 0.0
    for index in range(len(operators)):
        total += operators[index].weight
    remaining = uniform(rng) * total
    for index in range(len(operators) - 1):
        remaining -= operators[index].weight
        if remaining < 0:
            return index
    return len(operators) - 1


@inlined
def score_of_accepted(parameters: Any, is_best: bool, is_better: bool) -> float:
    """Return the score that operators earn for an accepted solution."""
    if is_best:
        return parameters.score_best
    return parameters.score_better if is_better else parameters.score_accepted


@kernel
def record_call(operators: Records, index: int, score: float, success: bool) -> None:
    """Count one call of an operator, with the score that it earned."""
    operator = operators[index]
    operator.calls += 1
    operator.uses += 1
    operator.successes += success
    operator.score += score


@kernel
def update_weights(operators: Records, reaction: float) -> None:
    """End a segment: move each weight by the share `reaction` towards the operator's mean score."""
    for index in range(len(operators)):
        operator = operators[index]
        if operator.uses:
            operator.weight += reaction * (operator.score / operator.uses - operator.weight)
            operator.weight = max(operator.weight, MIN_WEIGHT)
        operator.score = 0.0
        operator.uses = 0
