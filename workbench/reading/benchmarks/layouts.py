"""What the readers of published benchmark files share.

Most files are a plain sequence of numbers. Others have the layout of TSPLIB (Reinelt 1991), which VRPLIB extends: lines
of `KEY : value`, and then sections of numbers.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Case, Generated
from workbench.core.errors import InputError
from workbench.core.tables import numbered

_REMARKS = re.compile(r"(?im)^[ \t]*(NAME|COMMENT|TYPE|DISPLAY_DATA_TYPE|NODE_COORD_TYPE)[ \t]*:.*")
_WHOLE = "_whole"


@dataclass(frozen=True)
class Format:
    """A layout of a text file. Both functions take the file's path and its text."""

    id: str
    model: str
    recognises: Callable[[Path, str], bool]
    read: Callable[[Path, str], Generated]
    paired: bool = False  # a case has two files, in one folder
    notes: Callable[[Case], Iterable[str]] = lambda case: ()  # on what the format implies, and its files do not say


def lines_of(text: str) -> list[list[str]]:
    """The words of each line that has any."""
    return [words for line in text.splitlines() if (words := line.split())]


def is_number(word: str) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return False


class Numbers:
    """Hands out a file's numbers in order. An error names the file, the line and what was expected there."""

    def __init__(self, path: Path, text: str) -> None:
        self._name = path.name
        lines = enumerate(text.splitlines(), start=1)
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

    def sites(self, prefix: str, count: int, tier: str) -> pd.DataFrame:
        capacity, fixed_cost = self.take(2 * count, f"the capacities and fixed costs of the {tier}").reshape(-1, 2).T
        return numbered(prefix, capacity=capacity, fixed_cost=fixed_cost)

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


def kind_of(text: str) -> str | None:
    """A file's TYPE, such as TSP or CVRP. It is empty if the file names none, and None if this is no such file."""
    if not re.search(r"^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION\b", text, re.MULTILINE):
        return None
    named = re.search(r"^[ \t]*TYPE[ \t]*:[ \t]*(\S+)", text, re.MULTILINE)
    return named[1].upper() if named else ""


class Tsplib:
    """`head` holds the texts by key. `sections` holds each section's lines by its name, without `_SECTION`."""

    def __init__(self, path: Path, text: str) -> None:
        from vrplib.parse import parse_vrplib

        self.name = path.name
        # vrplib drops each line's first number, which says what node it is about, and knows few layouts of a matrix.
        # With a number put before them, and under names that it does not know, the sections come back whole.
        text = re.sub(r"(?m)^(?![ \t]*(?:$|#|EOF|.*:|.*_SECTION))", "0 ", "\n".join(text.splitlines()))
        text = _REMARKS.sub("", text).replace("_SECTION", f"{_WHOLE.upper()}_SECTION")
        try:
            parts = parse_vrplib(text, compute_edge_weights=False)
            self.head = {key.upper(): str(value) for key, value in parts.items() if not key.endswith(_WHOLE)}
            self.sections: dict[str, list[list[float]]] = {
                key.removesuffix(_WHOLE).upper(): [list(map(float, np.atleast_1d(line).tolist())) for line in lines]
                for key, lines in parts.items()
                if key.endswith(_WHOLE)
            }
        except (RuntimeError, ValueError) as error:
            layout = "It needs lines of KEY : value, and then sections of numbers."
            raise InputError(f"{self.name} cannot be read ({error}). {layout}") from None

    def number(self, key: str) -> float | None:
        if key in self.head and not is_number(self.head[key]):
            raise InputError(f"{self.name}: {key} must be a number, not '{self.head[key]}'.")
        return float(self.head[key]) if key in self.head else None

    def numbers(self, section: str) -> Floats:
        """All that a section holds, whatever its lines."""
        if section not in self.sections:
            raise InputError(f"{self.name} has no {section}_SECTION.")
        return np.array([number for line in self.sections[section] for number in line])

    def rows(self, section: str, width: int, count: int | None = None) -> Floats:
        """The `width` numbers that follow each line's id, in the order of the ids. `count` lines are expected."""
        numbers, lines = self.numbers(section), self.sections[section]
        where = f"{self.name}: {section}_SECTION"
        if odd := next((line for line in lines if len(line) != width + 1), None):
            raise InputError(f"{where} needs an id and {width} more on each line, and {odd[0]:g} has {len(odd) - 1}.")
        if count is not None and len(lines) != count:
            raise InputError(f"{where} has {len(lines):,} lines, but needs {count:,}.")
        rows = numbers.reshape(-1, width + 1)
        if len(np.unique(rows[:, 0])) < len(rows):
            raise InputError(f"{where} has an id on several lines.")
        return rows[rows[:, 0].argsort(), 1:]

    def refuse_others(self, keys: Collection[str], sections: Collection[str]) -> None:
        """Whatever the reader does not know could change the answer, so it is named and never dropped."""
        unknown = [key for key in self.head if key not in keys]
        unknown += [f"{name}_SECTION" for name in self.sections if name not in sections]
        if unknown:
            raise InputError(
                f"{self.name} has {', '.join(unknown)}, which the workbench does not model. "
                "Delete that from the file to solve the case without it."
            )
