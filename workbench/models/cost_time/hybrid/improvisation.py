"""Improvise the strategic choices (Geem et al. 2001): which factories are open, and which supplier feeds each.

1. Pick a few factories of a solution at random.
2. With probability `hmcr`, copy a factory's supplier, or its closure, from the memory. Otherwise draw it at random.
3. With probability `par`, adjust a copied choice to a supplier of similar cost, or close or open the factory.
4. Move a few customers at random.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.models.cost_time.state import NONE, Data

MOST_FACTORIES = 6
MOST_CUSTOMERS = 3


class Rates(NamedTuple):
    hmcr: float
    par: float
    bandwidth: float


@kernel
def improvise(data: Data, solution: Ints, memory: Ints, place: float, rates: Rates, stream: Stream) -> None:
    """Change `solution` in place. It may need repair afterwards.

    `place` is the solution's position along the front, from 0 to 1. Rows of the memory near it are recalled most often.
    """
    customers, factories = data.delivery.shape
    supplier_of = solution[customers:]
    for _ in range(1 + below(stream, min(MOST_FACTORIES, factories))):
        factory = below(stream, factories)
        if uniform(stream) < rates.hmcr:
            row = int((place + (uniform(stream) - place) * uniform(stream)) * len(memory))
            supplier_of[factory] = memory[min(row, len(memory) - 1), factory]
            if uniform(stream) < rates.par:
                supplier_of[factory] = _adjusted(data.ranked[factory], supplier_of[factory], rates.bandwidth, stream)
        elif supplier_of[factory] != NONE and uniform(stream) < 0.5:
            _close(supplier_of, factory, stream)
        else:
            supplier_of[factory] = below(stream, data.supply.shape[1])
    for _ in range(int(uniform(stream) * (MOST_CUSTOMERS + 1))):
        solution[below(stream, customers)] = below(stream, factories)


@inner_kernel
def _close(supplier_of: Ints, factory: int, stream: Stream) -> None:
    """Close a factory. Draw another at random, and if that one is idle, open it instead."""
    other = below(stream, len(supplier_of))
    if supplier_of[other] == NONE:
        supplier_of[other] = supplier_of[factory]
    supplier_of[factory] = NONE


@inner_kernel
def _adjusted(ranked: Ints, supplier: int, bandwidth: float, stream: Stream) -> int:
    """Take a random step along a circular list: closed, and then the suppliers from cheapest to costliest."""
    rank = 0
    for index in range(len(ranked)):
        if ranked[index] == supplier:
            rank = index + 1
    step = max(1, int(np.rint(uniform(stream) * bandwidth * len(ranked))))
    rank = (rank + (step if uniform(stream) < 0.5 else -step)) % (len(ranked) + 1)
    return ranked[rank - 1] if rank else NONE
