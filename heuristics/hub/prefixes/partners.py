"""The search for the cheapest prefix of the other region that fits a given one.

The package's docstring explains the terms. Two prefixes are *partners* if no rider is slow in both.
A prefix is tested against 64 candidates at once, each of which has one bit of a word.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from darpmip.heuristics.hub.prefixes.state import WORD
from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, signed
from darpmip.network.matrices import Floats

Sets = NDArray[np.uint64]  # one set in each row


def cheapest_partners(
    slow: Sets, limits: Floats, candidates: Sets, costs: Floats
) -> tuple[Floats, int]:
    """Return, for each set of slow riders, the least cost of a candidate that shares none of them.

    A cost that is not below the set's limit is given as infinity. Also return the number of words
    that were tested, which measures the work.
    """
    order = np.argsort(costs, kind="stable")
    riders = WORD * max(slow.shape[1], candidates.shape[1])
    having = np.zeros((-(-len(order) // WORD), riders), np.uint64)
    least = np.full(len(slow), np.inf)
    scratch = np.zeros(riders, np.int64)
    words = _scan(slow, limits, candidates[order], costs[order], having, scratch, least)
    return least, words


@entry_point
def _scan(
    slow: Sets,
    limits: Floats,
    candidates: Sets,
    costs: Floats,
    having: Sets,
    riders: Ints,
    least: Floats,
) -> int:
    """Fill `least`, from candidates in the order of their costs.

    `having` gets, for each block of 64 candidates and each rider, those that have the rider.
    """
    for candidate in range(len(costs)):
        bit = np.uint64(1) << np.uint64(candidate % WORD)
        for index in range(_list_members(candidates, candidate, riders)):
            having[candidate // WORD, riders[index]] |= bit
    words = 0
    for row in range(len(slow)):
        count = _list_members(slow, row, riders)
        for block in range(len(having)):
            if costs[block * WORD] >= limits[row]:
                break
            clashing = np.uint64(0)
            for index in range(count):
                clashing |= having[block, np.uint32(riders[index])]
            words += count
            if ~clashing:
                first = block * WORD + signed(trailing_zeros(~clashing))
                if first < len(costs) and costs[first] < limits[row]:
                    least[row] = costs[first]
                break
    return words


@inlined
def _list_members(sets: Sets, row: int, members: Ints) -> int:
    """Write the members of one set into `members`, and return their number."""
    count = 0
    for word in range(sets.shape[1]):
        bits = sets[row, word]
        while bits:
            members[count] = word * WORD + signed(trailing_zeros(bits))
            count += 1
            bits &= bits - np.uint64(1)
    return count
