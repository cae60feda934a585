"""A fast random generator for kernels. Its state is passed in, never global."""

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import signed
from agvshop.runtime.jit.kernels import kernel

Random = NDArray[np.uint64]


def new_random(*seeds: int) -> Random:
    # The padding gives each generator a cache line of its own, so threads do not slow each other.
    return np.random.SeedSequence(seeds).generate_state(16, np.uint64).astype(np.uint64)


@kernel
def random_bits(random: Random) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def below(random: Random, limit: int) -> int:
    """A whole number from 0 to limit - 1."""
    return signed((random_bits(random) >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32))


@kernel
def other_than(random: Random, limit: int, excluded: int) -> int:
    drawn = below(random, limit - 1)
    return drawn + (drawn >= excluded)


@kernel
def uniform(random: Random) -> float:
    return float(np.int64(random_bits(random) >> np.uint64(11))) / 2.0**53


@kernel
def coin(random: Random) -> bool:
    return signed(random_bits(random)) < 0
