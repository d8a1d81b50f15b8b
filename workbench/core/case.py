"""A case: the checked tables and settings of one problem."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats

if TYPE_CHECKING:
    from workbench.core.model import Model, Problem


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """Made by `workbench.load`. Its tables hold the known columns that were given; blanks are missing values."""

    name: str
    spec: Model
    frames: Mapping[str, pd.DataFrame]
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = field(default=())

    @property
    def model(self) -> str:
        return self.spec.id

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables: changing one leaves the case as it is."""
        return {name: frame.copy() for name, frame in self.frames.items()}

    @cached_property
    def problem(self) -> Problem:
        return self.spec.problem(self)

    def edit(self, tables: Mapping[str, pd.DataFrame] | None = None, **settings: object) -> Case:
        """A checked copy in which the given tables and settings replace the present ones."""
        from workbench.core.validation import make_case

        tables = tables or {}
        unchanged = self.frames.keys() - tables.keys()
        return make_case(
            self.spec, {**self.frames, **tables}, {**self.settings, **settings}, self.name, checked=unchanged
        )

    def ids(self, table: str) -> list[str]:
        return self.frames[table]["id"].tolist()

    def names(self, table: str, ids: Iterable[str]) -> list[str]:
        """What to call these places: their names where they have them, or else their ids."""
        frame = self.frames[table]
        known = frame.groupby("id")["name"].first().dropna().to_dict() if "name" in frame else {}
        return [known.get(key, key) for key in ids]

    def numbers(self, table: str, column: str) -> Floats:
        """A column as a new array, with its default where it is blank or absent."""
        frame = self.frames[table]
        default = next(item.default for item in self.spec.table(table).columns if item.name == column)
        values = frame[column].to_numpy(float) if column in frame else np.full(len(frame), np.nan)
        return np.where(np.isnan(values), np.nan if default is None else default, values)

    def forced(self, table: str, status: str) -> Flags:
        """Which rows have this status."""
        frame = self.frames[table]
        return np.array(frame["status"] == status) if "status" in frame else np.zeros(len(frame), bool)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "problem"}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(frame):,} {name}" for name, frame in self.frames.items())
        return f"<Case '{self.name}': {self.model}; {sizes}>"

    def _repr_html_(self) -> str:
        from workbench.core.display import page

        settings = pd.DataFrame(self.settings.items(), columns=["name", "value"]).dropna()
        return page(f"{self.name} ({self.model})", {"settings": settings, **self.frames}, self.notes)
