"""Helpers for the models' readers of published benchmark files, most of which are a plain sequence of numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Generated
from workbench.core.errors import InputError


@dataclass(frozen=True)
class Format:
    """A layout of a text file. Both functions take the file's path and its text."""

    id: str
    model: str
    recognises: Callable[[Path, str], bool]
    read: Callable[[Path, str], Generated]
    paired: bool = False  # a case has two files, in one folder


def lines_of(text: str) -> list[list[str]]:
    """The words of each line that has any."""
    return [words for line in text.replace("\0", " ").splitlines() if (words := line.split())]


def is_number(word: str) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return False


def numbered(prefix: str, **columns: Sequence[float] | Floats) -> pd.DataFrame:
    """A table whose ids are the prefix and 1, 2, 3 and so on."""
    table = pd.DataFrame(columns)
    table.insert(0, "id", [f"{prefix}{row + 1}" for row in range(len(table))])
    return table


class Numbers:
    """Hands out a file's numbers in order. An error names the file, the line and what was expected there."""

    def __init__(self, path: Path, text: str) -> None:
        self._name = path.name
        lines = enumerate(text.replace("\0", " ").splitlines(), start=1)
        self._words = [(number, word) for number, line in lines for word in line.split()]
        self._next = 0

    def take(self, count: int, what: str) -> Floats:
        words = self._words[self._next : self._next + count]
        if len(words) < count:
            raise InputError(
                f"{self._name} ends too early: {what} needs {count:,} numbers, and {len(words):,} are left."
            )
        for line, word in words:
            if not is_number(word):
                raise InputError(f"{self._name}, line {line}: '{word}' is not a number. Expected {what}.")
        self._next += count
        return np.array([float(word) for _, word in words])

    def count(self, what: str) -> int:
        """The next number, as a count. It must be whole, at least 1, and no more than the file has words."""
        value = self.take(1, what)[0]
        if not value.is_integer() or not 1 <= value <= len(self._words):
            line, word = self._words[self._next - 1]
            raise InputError(f"{self._name}, line {line}: '{word}' cannot be {what} in a file of this length.")
        return int(value)

    def rows(self, count: int, width: int, what: str) -> Floats:
        """The first `width` numbers of each of the next lines; the rest of a line is passed over."""
        rows = []
        for _ in range(count):
            rows.append(self.take(width, what))
            start, line = self._words[self._next - width][0], self._words[self._next - 1][0]
            if start != line:
                raise InputError(f"{self._name}, line {start}: too few numbers. Expected {width} for {what}.")
            while self._next < len(self._words) and self._words[self._next][0] == line:
                self._next += 1
        return np.array(rows).reshape(count, width)
