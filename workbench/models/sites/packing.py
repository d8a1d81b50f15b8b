"""Fit whole customers into sites of limited capacity, by bin completion (Korf 2002).

1. Take the sites from the smallest to the largest.
2. List the sets of customers that fill the site without wasting more than the spare capacity that is left. A table of
   the sums that can be reached, one bit for each, keeps this from dead ends.
3. For each set, go on to the next site.

It finds plans where there is next to no spare capacity, and proves that a few large customers cannot all fit.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from workbench.core.arrays import Floats, Ints, padded
from workbench.core.errors import amount, listed

MOST_BITS = 2**18  # in a table of sums
MOST_SITES = 200  # each is a level of recursion
PROOF_STEPS, PROOF_CUSTOMERS = 1000, 40  # the most that a proof may take
MOST_COUNTED = 500  # the largest customers, among which a conflict is looked for


def packings(demand: Floats, capacity: Floats, appeal: Floats) -> Iterator[Ints | None]:
    """Each way to give every customer a site, and None after each step, so that the caller can stop.

    `appeal` is by customer and site. A site tries the customers with most appeal first, and never one with -inf.
    """
    capacity = padded(np.minimum(capacity, demand.sum()))
    scale, exact = _scale(demand, capacity.max())
    sizes, blur = np.rint(demand * scale).astype(int).tolist(), 0 if exact else len(demand) // 2 + 1
    order, chosen, needs = np.argsort(capacity, kind="stable").tolist(), np.full(len(demand), -1), demand.tolist()
    queues = [[at for at in np.argsort(-row, kind="stable").tolist() if row[at] > -np.inf] for row in appeal.T]

    def fill(level: int, left: set[int], spare: float) -> Iterator[Ints | None]:
        if not left:
            yield chosen.copy()
        elif level < len(order):
            site = order[level]
            room, queue = float(capacity[site]), [customer for customer in queues[site] if customer in left]
            low, high = max(0, int((room - spare) * scale + 0.5 * exact) - blur), int(room * scale + 1e-6) + blur
            for taken in _subsets(queue, sizes, low, high):
                waste = room - sum(needs[customer] for customer in taken)
                if 0 <= waste <= spare + 1e-9 * room:
                    chosen[taken] = site
                    yield from fill(level + 1, left.difference(taken), spare - waste)
                yield None

    return fill(0, set(range(len(demand))), float(capacity.sum() - demand.sum()))


def _scale(demand: Floats, largest: float) -> tuple[float, bool]:
    """A factor that makes the demands whole numbers, and whether it does so without rounding."""
    for factor in (1, 10, 100, 1000):
        if largest * factor <= MOST_BITS and np.allclose(demand * factor, np.rint(demand * factor), rtol=0, atol=1e-9):
            return factor, True
    return MOST_BITS / largest, False


def _subsets(items: list[int], sizes: list[int], low: int, high: int) -> Iterator[list[int]]:
    """The subsets whose sizes add up to between `low` and `high`. Those with the first items come first."""
    sums, mask = [1], (2 << high) - 1  # sums[k] has a bit for each sum that the last k items can make
    for item in reversed(items):
        sums.append((sums[-1] | sums[-1] << min(sizes[item], high + 1)) & mask)
    stack: list[tuple[int, int, list[int]]] = [(len(items), 0, [])]
    while stack:
        left, load, taken = stack.pop()
        least = max(0, low - load)
        if load > high or least > high - load or not sums[left] >> least & (2 << high - load - least) - 1:
            continue
        if left:
            item = items[-left]
            stack += [(left - 1, load, taken), (left - 1, load + sizes[item], [*taken, item])]
        else:
            yield taken


def packing_conflict(names: Sequence[str], demand: Floats, capacity: Floats, table: str) -> Iterator[str]:
    """The largest customers, if it is proved that the sites cannot hold them whole although they hold their sum."""
    if (
        not len(demand)
        or not len(capacity)
        or demand.sum() > padded(capacity.sum())
        or demand.max() > padded(capacity.max())
    ):
        return
    order = np.argsort(-demand, kind="stable")
    sizes = demand[order]
    if np.maximum(capacity - sizes[0], 0).sum() >= sizes.sum() or _first_fit(sizes, capacity):
        return
    count = next(
        (count for count in range(2, min(len(sizes), MOST_COUNTED) + 1) if _too_many(sizes[:count], capacity)), 0
    )
    if not count and _unpackable(sizes[:PROOF_CUSTOMERS], capacity):
        count = min(len(sizes), PROOF_CUSTOMERS)
        while _unpackable(sizes[: count - 1], capacity):
            count -= 1
    if count:
        needs = (
            amount(sizes[0]) if sizes[0] == sizes[count - 1] else f"{amount(sizes[count - 1])} to {amount(sizes[0])}"
        )
        yield (
            f"Customers {listed([names[at] for at in sorted(order[:count])])} need {needs} each from one site, and "
            f"no way of sharing them among the {table} fits the capacities. "
            "Raise a capacity, or split a customer into two rows."
        )


def _first_fit(sizes: Floats, capacity: Floats) -> bool:
    room = padded(capacity)
    for size in sizes:
        site = (room >= size).argmax()
        if room[site] < size:
            return False
        room[site] -= size
    return True


def _too_many(sizes: Floats, capacity: Floats) -> bool:
    """Whether the sites hold too few of these even taking the smallest, or those that take any are too small."""
    counts = np.searchsorted(np.cumsum(sizes[::-1]), padded(capacity), side="right")
    return bool(counts.sum() < len(sizes) or padded(capacity[counts > 0]).sum() < sizes.sum())


def _unpackable(sizes: Floats, capacity: Floats) -> bool:
    if len(capacity) > PROOF_CUSTOMERS or _first_fit(sizes, capacity):
        return False
    steps = list(islice(packings(sizes, capacity, np.zeros((len(sizes), len(capacity)))), PROOF_STEPS))
    return len(steps) < PROOF_STEPS and all(step is None for step in steps)
