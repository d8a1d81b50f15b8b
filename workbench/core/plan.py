"""A plan in the user's terms, its worth, and its reading as a network."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.core.errors import suggest

Record = dict[str, Any]


class Plan(Mapping[str, Any]):
    """Named tables, and for some models single numbers. Each look-up of a table gives a fresh DataFrame.

    `records` holds the same as JSON does: lists of dicts of plain values, with None for a blank.
    `columns` names the columns of tables that may have no rows.
    """

    def __init__(self, records: Mapping[str, Any], columns: Mapping[str, Sequence[str]] | None = None) -> None:
        self.records = records
        self.columns = columns or {}

    def __getitem__(self, name: str) -> Any:
        if name not in self.records:
            raise KeyError(f"The plan has no '{name}'. {suggest(name, self.records)}")
        part = self.records[name]
        if not isinstance(part, list):
            return part
        return pd.DataFrame(deepcopy(part)) if part else pd.DataFrame(columns=list(self.columns.get(name, ())))

    def __contains__(self, name: object) -> bool:
        return name in self.records

    def __iter__(self) -> Iterator[str]:
        return iter(self.records)

    def __len__(self) -> int:
        return len(self.records)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self.records == other.records

    def __repr__(self) -> str:
        parts = (f"{k}: {len(v)} rows" if isinstance(v, list) else f"{k}: {v}" for k, v in self.records.items())
        return f"<Plan {', '.join(parts)}>"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self[name] for name, part in self.records.items() if isinstance(part, list)}


def rows_of(**columns: Sequence[Any] | np.ndarray) -> list[Record]:
    """A plan's table from its columns. In an array, a number that is not finite is a blank."""
    cells = (
        np.where(np.isfinite(column), column, np.array(None)).tolist() if isinstance(column, np.ndarray) else column
        for column in columns.values()
    )
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def unmet_totals(plan: Plan) -> dict[str, float]:
    """The quantity that each customer of the table `unmet` goes without, over all products and periods."""
    totals: dict[str, float] = {}
    for row in plan.records.get("unmet", ()):
        totals[row["customer"]] = totals.get(row["customer"], 0.0) + row["quantity"]
    return totals


@dataclass(frozen=True)
class Evaluation:
    """A plan's worth. `breakdown` splits its cost or profit into parts that add up; `figures` holds other numbers."""

    objective: float
    breakdown: Mapping[str, float]
    figures: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Place(NamedTuple):
    table: str
    id: str


class Usage(NamedTuple):
    load: float
    capacity: float  # infinite if unlimited


class Link(NamedTuple):
    """A lane or a route. Its first place serves the others; a route ends there, and passes it to reload."""

    path: tuple[Place, ...]
    quantity: float
    vehicle: str = ""  # its kind, where the case has kinds


def sites_of(rows: Sequence[Record], table: str, load: str) -> dict[Place, Usage]:
    """An open site for each row of a plan's table. `load` names its column, and a blank capacity is unlimited."""
    capacities = (np.inf if row.get("capacity") is None else row["capacity"] for row in rows)
    return {Place(table, row["id"]): Usage(row[load], most) for row, most in zip(rows, capacities, strict=True)}


def links_of(rows: Sequence[Record], quantity: str, **ends: str) -> list[Link]:
    """A lane for each row of a plan's table. `ends` names the table of each end, and gives the column of its ids."""
    return [Link(tuple(Place(table, row[column]) for table, column in ends.items()), row[quantity]) for row in rows]


@dataclass(frozen=True)
class Network:
    """What maps, GeoJSON and comparisons of plans need to know, whatever the model."""

    sites: Mapping[Place, Usage]  # the open ones
    links: Sequence[Link]
    added: Mapping[Place, Record] = field(default_factory=dict)  # rows for places that the plan makes, not the case
