"""Operators that are chosen by number, with their weights and statistics."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from darpmip.heuristics.jit.decorators import Records, kernel, record
from darpmip.heuristics.jit.randomness import Rng, uniform

OPERATOR = record(weight=float, score=float, uses=np.int64, calls=np.int64, successes=np.int64)


def new_operators(count: int) -> Records:
    operators = np.zeros(count, OPERATOR)
    operators["weight"] = 1 / count
    return operators


def one_of(operators: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    """A kernel `(index, searcher, size)` that calls `operators[index](searcher, size)`."""
    if len(operators) == 1:
        only = operators[0]
        return kernel(lambda index, s, size: only(s, size))
    half = len(operators) // 2
    low, high = one_of(operators[:half]), one_of(operators[half:])
    return kernel(lambda i, s, size: low(i, s, size) if i < half else high(i - half, s, size))


@kernel
def spin(operators: Records, rng: Rng) -> int:
    total = 0.0
    for index in range(len(operators)):
        total += operators[index].weight
    ball = uniform(rng) * total
    for index in range(len(operators) - 1):
        ball -= operators[index].weight
        if ball < 0:
            return index
    return len(operators) - 1


@kernel
def credit(operators: Records, index: int, score: float, success: bool) -> None:
    """Count a call. It is a success if it improved the current plan."""
    operator = operators[index]
    operator.calls += 1
    operator.uses += 1
    operator.successes += success
    operator.score += score


@kernel
def reweigh(operators: Records, reaction: float) -> None:
    """End a segment: move each weight towards the operator's mean score."""
    for index in range(len(operators)):
        operator = operators[index]
        if operator.uses:
            operator.weight += reaction * (operator.score / operator.uses - operator.weight)
            operator.weight = max(operator.weight, 1e-3)
        operator.score, operator.uses = 0.0, 0
