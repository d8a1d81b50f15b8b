"""Orthogonal arrays (Rao 1947): in any two columns, every pair of levels occurs equally often.

1. Fit the factors to each of Taguchi's standard arrays, splitting a column where that helps.
2. Construct the full factorial, a Latin square, and crossings of two smaller arrays.
3. Take the array with the fewest rows.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.errors import InputError

MOST_TRIALS = 2_000
L12_MIXED = ("000011112222", "001100110011", "001101011100", "010101100101", "010110010110")


def orthogonal_array(levels: Sequence[int]) -> tuple[str, Ints]:
    """The name of the smallest array that fits factors with so many levels, and its column for each factor."""
    name, array = _smallest(tuple(sorted(levels, reverse=True)))
    if array is None:
        remedy = "Use fewer factors, or give them all 2, 3, 4 or 5 levels."
        raise InputError(
            f"No orthogonal array of up to {MOST_TRIALS:,} trials fits the levels {list(levels)}. {remedy}"
        )
    order = np.argsort([-count for count in levels], kind="stable")
    return name, array[:, np.argsort(order)]


@cache
def _smallest(levels: tuple[int, ...]) -> tuple[str, Ints | None]:
    """`levels` is in descending order. A standard array wins a tie with a constructed one."""
    fits = [(array, fit) for array in _tables() if (fit := _fitted(array, levels)) is not None]
    standard = [(_name(len(array), _columns(array, levels)), fit) for array, fit in fits]
    made = [(_name(len(array), levels), array) for array in _constructed(levels)]
    return min(standard + made, key=lambda named: len(named[1]), default=("", None))


@cache
def _tables() -> list[Ints]:
    import pydoe

    arrays = [np.array(pydoe.get_orthogonal_array(name)) for name in pydoe.list_orthogonal_arrays()]
    l8 = np.array(pydoe.get_orthogonal_array("L8(2^7)"))
    arrays.append(np.column_stack([2 * l8[:, 0] + l8[:, 1], l8[:, 3:]]))  # two columns and their interaction as one
    arrays.append(np.array([list(map(int, column)) for column in L12_MIXED]).T)
    return sorted(arrays, key=np.max)  # where several fit, the one that needs no column split comes first


def _columns(array: Ints, levels: Sequence[int]) -> Sequence[int]:
    """The levels to show in an array's name: those of all its columns, or the factors' if a column was split."""
    own = (array.max(axis=0) + 1).tolist()
    return own if Counter(levels) <= Counter(own) else levels


def _fitted(array: Ints, levels: Sequence[int]) -> Ints | None:
    """Give each factor a column, splitting one of four or six levels where no other is left."""
    free, taken = list(array.T), []
    for count in levels:
        sizes = [column.max() + 1 for column in free]
        if count in sizes:
            taken.append(free.pop(sizes.index(count)))
        elif count == 2 and 4 in sizes:
            high, low = np.divmod(free.pop(sizes.index(4)), 2)
            taken.append(high)
            free += [low, high ^ low]
        elif count in (2, 3) and 6 in sizes:
            rest, part = np.divmod(free.pop(sizes.index(6)), count)
            taken.append(part)
            free.append(rest)
        else:
            return None
    return np.column_stack(taken)


def _constructed(levels: tuple[int, ...]) -> Iterator[Ints]:
    """Full factorials, Latin squares, and the crossing of two smaller arrays."""
    if math.prod(levels) <= MOST_TRIALS:
        yield np.array(list(product(*map(range, levels))))
    if len(levels) >= 3 and levels[0] * levels[1] <= MOST_TRIALS:
        first, second = np.array(list(product(range(levels[0]), range(levels[1])))).T
        prime = all(levels[0] % divisor for divisor in range(2, levels[0]))
        if len(levels) == 3 and levels[0] % levels[2] == levels[1] % levels[2] == 0:
            yield np.column_stack([first, second, (first + second) % levels[2]])
        elif prime and len(set(levels)) == 1 and len(levels) <= levels[0] + 1:
            yield np.column_stack([first, *((k * first + second) % levels[0] for k in range(len(levels) - 1))])
    kinds = sorted(set(levels))
    for chosen in (kind for size in range(1, len(kinds) // 2 + 1) for kind in combinations(kinds, size)):
        inside = np.isin(levels, chosen)
        left, right = (_smallest(tuple(np.array(levels)[side].tolist()))[1] for side in (inside, ~inside))
        if left is not None and right is not None and len(left) * len(right) <= MOST_TRIALS:
            crossed = np.empty((len(left) * len(right), len(levels)), np.int64)
            crossed[:, inside], crossed[:, ~inside] = np.repeat(left, len(right), 0), np.tile(right, (len(left), 1))
            yield crossed


def _name(trials: int, levels: Sequence[int]) -> str:
    return f"L{trials}({' '.join(f'{level}^{count}' for level, count in sorted(Counter(levels).items()))})"
