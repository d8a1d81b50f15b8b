"""Each customer's nearest others."""

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.run.work import Work, filled


def nearest(travel: Floats, customers: int, ranks: slice) -> Work[Ints]:
    """By customer: those at these ranks by the cost there and back. It has rank 0 itself.

    Each cost carries its column in its last bits, so a plain sort will do, and ties fall alike on any machine.
    """
    bits, columns = customers.bit_length(), np.arange(customers)

    def ranked(rows: slice) -> Ints:
        keys = (travel[rows, :customers] + travel[:customers, rows].T).view(np.int64) >> bits << bits | columns
        np.fill_diagonal(keys[:, rows], columns[rows] - (1 << bits))
        return np.sort(keys, axis=1)[:, ranks] & (1 << bits) - 1

    return filled((customers, len(columns[ranks])), np.int64, ranked, customers)
