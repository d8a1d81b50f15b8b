"""The layout of TSPLIB (Reinelt 1991), which VRPLIB extends: lines of `KEY : value`, and sections of numbers."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.errors import InputError
from workbench.models.benchmark_files import is_number

_REMARKS = ("NAME", "COMMENT", "TYPE", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE")


def kind_of(text: str) -> str | None:
    """A file's TYPE, such as TSP or CVRP. It is empty if the file names none, and None if this is no such file."""
    if not re.search(r"^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION\b", text, re.MULTILINE):
        return None
    named = re.search(r"^[ \t]*TYPE[ \t]*:[ \t]*(\S+)", text, re.MULTILINE)
    return named[1].upper() if named else ""


class Tsplib:
    """`head` holds the texts by key. `sections` holds each section's lines by its name, without `_SECTION`."""

    def __init__(self, path: Path, text: str) -> None:
        self.name = path.name
        self.head: dict[str, str] = {}
        self.sections: dict[str, list[list[float]]] = {}
        section = None
        for number, line in enumerate(map(str.strip, text.lstrip("\ufeff").splitlines()), start=1):
            if line == "EOF":
                break
            key, colon, value = (part.strip() for part in line.partition(":"))
            if key.endswith("_SECTION") and not value:
                section = self.sections.setdefault(key.removesuffix("_SECTION"), [])
            elif colon:
                self.head[key.upper()], section = value, None
            elif line and not line.startswith("#"):
                wrong = line if section is None else next((word for word in line.split() if not is_number(word)), "")
                if wrong or section is None:
                    expected = "KEY : value, or a section" if section is None else "a number"
                    raise InputError(f"{self.name}, line {number}: expected {expected}, not '{wrong[:40]}'.")
                section.append([float(word) for word in line.split()])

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
        """The `width` numbers that follow each line's id, in the order of the file. `count` lines are expected."""
        numbers, lines = self.numbers(section), self.sections[section]
        where = f"{self.name}: {section}_SECTION"
        if odd := next((line for line in lines if len(line) != width + 1), None):
            raise InputError(f"{where} needs an id and {width} more on each line, and {odd[0]:g} has {len(odd) - 1}.")
        if count is not None and len(lines) != count:
            raise InputError(f"{where} has {len(lines):,} lines, but needs {count:,}.")
        return numbers.reshape(-1, width + 1)[:, 1:]

    def refuse_others(self, keys: Collection[str], sections: Collection[str]) -> None:
        """Whatever the reader does not know could change the answer, so it is named and never dropped."""
        unknown = [key for key in self.head if key not in keys and key not in _REMARKS]
        unknown += [f"{name}_SECTION" for name in self.sections if name not in sections]
        if unknown:
            raise InputError(
                f"{self.name} has {', '.join(unknown)}, which the workbench does not model. "
                "Delete that from the file to solve the case without it."
            )
