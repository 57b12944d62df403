"""Random numbers from a state that is passed in, so that each worker has its own stream.

The generator is SplitMix64 (Steele, Lea and Flood, 2014). NumPy's generators cannot be used,
because inside Numba they need the reference counting that kernels do without.
"""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, inlined, kernel, signed

Rng = NDArray[np.uint64]  # one element, the state of the generator

# This is 2**64 over the golden ratio. Its multiples spread evenly, so hashes use it too.
GOLDEN_RATIO_BITS = np.uint64(0x9E3779B97F4A7C15)


def new_rng(seed: int, stream: int) -> Rng:
    """Return the state of a generator. Different streams of one seed are independent."""
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def scramble(bits: np.uint64) -> np.uint64:
    """Return SplitMix64's mix of `bits`, which also serves as a hash function."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(rng: Rng) -> float:
    """Return a random number in [0, 1)."""
    rng[0] += GOLDEN_RATIO_BITS
    return float(signed(scramble(rng[0]) >> np.uint64(11))) * 2.0**-53


@inlined
def below(rng: Rng, limit: int) -> int:
    """Return a random integer in [0, limit)."""
    return int(uniform(rng) * limit)


@kernel
def shuffle(rng: Rng, items: Ints, count: int) -> None:
    """Shuffle the first `count` items in place (the Fisher-Yates shuffle)."""
    for at in range(1, count):
        other = below(rng, at + 1)
        items[at], items[other] = items[other], items[at]
