"""Long work in short steps, so that a run can report or stop between two."""

from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

T = TypeVar("T")
Work = Generator[None, None, T]

BLOCK = 1_000_000  # entries of a matrix that are worked out in one step


def finished(work: Work[T]) -> T:
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value


def filled(shape: tuple[int, int], kind: type, rows: Callable[[slice], np.ndarray], width: int = 0) -> Work[np.ndarray]:
    """A matrix, made a block of `rows` at a time. Give `width` if a row is worked out from more entries than it has."""
    matrix: np.ndarray = np.empty(shape, kind)
    height = 1 + BLOCK // max(1, width, shape[1])
    for first in range(0, len(matrix), height):
        if first:
            yield
        block = slice(first, min(first + height, len(matrix)))
        matrix[block] = rows(block)
    return matrix
