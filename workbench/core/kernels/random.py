"""Random numbers for kernels. A stream is a plain array, which costs far less to pass than a NumPy generator."""

import numpy as np
from numpy.typing import NDArray

from workbench.core.kernels.compiling import inner_kernel

Stream = NDArray[np.uint64]


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@inner_kernel
def uniform(stream: Stream) -> float:
    """A number from 0 to below 1, by SplitMix64."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inner_kernel
def below(stream: Stream, count: int) -> int:
    """A whole number from 0 to `count` − 1."""
    return int(uniform(stream) * count)
