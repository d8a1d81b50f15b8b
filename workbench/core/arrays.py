"""Array types, a dot product on one core, and the tolerance of capacities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
THREADED = 10_000  # OpenBLAS shares out the product of longer vectors among its threads


def dot(first: Floats, second: Floats) -> float:
    """For a search's inner loop. Threads that wait for a busy core would make it far slower."""
    return float(first @ second if len(first) <= THREADED else np.einsum("i,i", first, second))


def padded(capacity: Any) -> Any:
    """A capacity for searches to compare with, so that 0.1 + 0.2 fits into 0.3."""
    return capacity * (1 + 1e-10) + 1e-10


def fits(load: Any, capacity: Any) -> Any:
    """The re-check's test of a capacity. It is looser than `padded`, as solvers round too."""
    return load <= capacity * (1 + 1e-7) + 1e-7
