"""Improvise the strategic choices: which factories are open, and which supplier feeds each."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.kernels import inner_kernel, kernel
from workbench.core.random import Stream, below, uniform
from workbench.models.cost_time.state import NONE, Data

FACTORIES_PLAYED = 6
CUSTOMERS_SHAKEN = 3


class Rates(NamedTuple):
    hmcr: float
    par: float
    bandwidth: float


@kernel
def improvise(data: Data, solution: Ints, memory: Ints, place: float, rates: Rates, stream: Stream) -> None:
    """Play a few factories of a solution anew, and move a few of its customers at random. It may then need mending.

    The memory's rows run along the front, and those near the solution's own `place`, from 0 to 1, are recalled most.
    """
    customers, factories = data.delivery.shape
    supplier_of = solution[customers:]
    for _ in range(1 + below(stream, min(FACTORIES_PLAYED, factories))):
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
    for _ in range(int(uniform(stream) * (CUSTOMERS_SHAKEN + 1))):
        solution[below(stream, customers)] = below(stream, factories)


@inner_kernel
def _close(supplier_of: Ints, factory: int, stream: Stream) -> None:
    """Another factory drawn at random, if it is idle, opens in its place."""
    other = below(stream, len(supplier_of))
    if supplier_of[other] == NONE:
        supplier_of[other] = supplier_of[factory]
    supplier_of[factory] = NONE


@inner_kernel
def _adjusted(ranked: Ints, supplier: int, bandwidth: float, stream: Stream) -> int:
    """A step round the ring of a factory's choices: closed, and then its suppliers from the cheapest to the dearest."""
    rank = 0
    for index in range(len(ranked)):
        if ranked[index] == supplier:
            rank = index + 1
    step = max(1, int(np.rint(uniform(stream) * bandwidth * len(ranked))))
    rank = (rank + (step if uniform(stream) < 0.5 else -step)) % (len(ranked) + 1)
    return ranked[rank - 1] if rank else NONE
