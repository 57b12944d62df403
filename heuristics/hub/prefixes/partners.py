"""The search for the cheapest prefix of the other region that fits a given one.

The package's docstring explains the terms. Two prefixes are *partners* if no rider is slow in both.
A prefix is tested against 64 candidates at once, each of which has one bit of a word.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from darpmip.heuristics.hub.prefixes.state import ROUNDING_ERROR, WORD
from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, signed
from darpmip.network.matrices import Floats

Sets = NDArray[np.uint64]  # one set in each row


def cheapest_partners(
    slow: Sets, floors: Floats, limits: Floats, candidates: Sets, costs: Floats
) -> tuple[Floats, int]:
    """Return, for each set of slow riders, the least cost of a candidate that shares none of them.

    The candidates below the set's floor must be known to share one. A cost above the set's limit is
    given as that limit. Also return the number of words tested, which measures the work.
    """
    order = np.argsort(costs, kind="stable")
    riders = WORD * max(slow.shape[1], candidates.shape[1])
    having = np.zeros((-(-len(order) // WORD), riders), np.uint64)
    costs = costs[order]
    first_blocks = np.searchsorted(costs[WORD - 1 :: WORD], floors - ROUNDING_ERROR)
    least = limits.copy()
    scratch = np.zeros(riders, np.int64)
    words = _scan(slow, first_blocks, candidates[order], costs, having, scratch, least)
    return least, words


@entry_point
def _scan(
    slow: Sets,
    first_blocks: Ints,
    candidates: Sets,
    costs: Floats,
    having: Sets,
    riders: Ints,
    least: Floats,
) -> int:
    """Lower `least` to the costs of the cheapest partners. The candidates are sorted by cost.

    `having` gets, for each block of 64 candidates and each rider, those that have the rider.
    """
    for candidate in range(len(costs)):
        bit = np.uint64(1) << np.uint64(candidate % WORD)
        for index in range(_list_members(candidates, candidate, riders)):
            having[candidate // WORD, riders[index]] |= bit
    words = 0
    for row in range(len(slow)):
        count = _list_members(slow, row, riders)
        for block in range(first_blocks[row], len(having)):
            if costs[block * WORD] >= least[row]:
                break
            clashing = np.uint64(0)
            for index in range(count):
                clashing |= having[block, np.uint32(riders[index])]
            words += count
            if ~clashing:
                first = block * WORD + signed(trailing_zeros(~clashing))
                if first < len(costs):
                    least[row] = min(least[row], costs[first])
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
