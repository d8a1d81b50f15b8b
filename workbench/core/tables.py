"""How a model declares its tables and settings. Readers, checks, templates and editors are made from this."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from workbench.core.errors import InputError, suggest

Value = float | str | None
# Text in which a blank is NaN: pandas 3's `str`. Colab has pandas 2.2, where it has another name.
TEXT = pd.StringDtype("pyarrow_numpy") if pd.__version__.startswith("2.2.") else pd.StringDtype(na_value=np.nan)
WINDOW = ("earliest", "latest")  # columns that hold times of day, not durations
COORDINATES = ("lat", "lon", "x", "y")
PERIODS = ("day", "week", "month", "quarter", "year")
Role = Literal["site_count", "new_site_count", "fewest_sites", "most_sites", "delivery_rate", "service_level"]
SITE_COUNTS: tuple[Role, ...] = ("site_count", "new_site_count", "fewest_sites", "most_sites")


@dataclass(frozen=True)
class Column:
    """A column of a table.

    An optional number takes `default` where it is blank or absent; a default of None leaves it blank.
    An id with `refers` must be an id of one of those tables.
    A number's `unit` says what it measures, such as `money/quantity/length`. The parts are money, quantity, length,
    carbon, time, period (the demand's), horizon (all periods together), hour, day and year. Each may have a power,
    as in ^2.
    """

    name: str
    help: str
    _: KW_ONLY
    kind: Literal["number", "id", "text", "choice"] = "number"
    required: bool = True
    default: float | None = None
    low: float = 0.0
    high: float = math.inf
    above: bool = False  # `low` itself is refused
    below: bool = False  # `high` itself is refused
    hours: bool = False  # a time or a duration, which may be written as 08:30 or 45 min
    whole: bool = False
    choices: tuple[str, ...] = ()
    refers: tuple[str, ...] = ()
    filled: bool = False  # an optional column that, if it is there, may have no blanks
    unless: str = ""  # a table that takes this column's place, with the values in its last column
    unit: str = ""
    measured: bool = False  # it has a twin for each further measure of load, such as demand_volume


@dataclass(frozen=True)
class Table:
    """A table of a case. No two rows share their `key`; an empty key lets ids repeat.

    `variants` are optional columns that let a key have several rows, such as the modes of a lane.
    """

    name: str
    help: str
    columns: tuple[Column, ...]
    _: KW_ONLY
    required: bool = True
    key: tuple[str, ...] = ("id",)
    variants: tuple[str, ...] = ()
    unless: str = ""  # a table whose presence makes this one optional
    most_rows: int = 0  # its own limit, in place of that on places or on lanes

    @property
    def holds_sites(self) -> bool:
        """Whether its rows are candidates that a plan may open or leave closed."""
        return any(column.name == "status" for column in self.columns)

    @property
    def holds_places(self) -> bool:
        """Whether its rows are sites or customers. Products and vehicles have ids too, but are no places."""
        return "id" in self.names and (self.required or self.holds_sites)

    @property
    def holds_pairs(self) -> bool:
        """Whether it gives a number for pairs of places: its first columns are the two ends and that number."""
        return len(self.key) == 2

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def required_names(self) -> list[str]:
        return [column.name for column in self.columns if column.required]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


@dataclass(frozen=True)
class Setting(Column):
    """A row of the `settings` table: a single cell with the rules of a column."""

    required: bool = False
    default: Value = None  # type: ignore[assignment]
    if_absent: str = ""  # a note for a case that does not give it
    role: Role | None = None  # what it is to a planner, so that code outside its model need not know its name


@dataclass(frozen=True)
class Schema:
    """The tables and settings that the cases of one model may hold."""

    id: str
    tables: tuple[Table, ...]  # upstream places first
    settings: tuple[Setting, ...]

    def table(self, name: str) -> Table:
        for table in self.tables:
            if table.name == name:
                return table
        raise InputError(f"{self.id} has no table '{name}'. {suggest(name, (table.name for table in self.tables))}")

    def settings_for(self, *roles: Role) -> list[str]:
        """The names of the settings that have one of these roles."""
        return [setting.name for setting in self.settings if setting.role in roles]

    def holder(self, table: str, column: str, given: Collection[str]) -> tuple[str, str]:
        """The table and column that hold a column's values in a case with these tables."""
        instead = self.table(table).column(column).unless
        return (instead, self.table(instead).names[-1]) if instead in given else (table, column)

    def beside(self, given: Collection[str]) -> "Schema":
        """The schema for a case with these tables, which may make another table or a column optional."""
        tables = []
        for table in self.tables:
            columns = tuple(replace(item, required=False) if item.unless in given else item for item in table.columns)
            tables.append(replace(table, columns=columns, required=table.required and table.unless not in given))
        return Schema(self.id, tuple(tables), self.settings)

    def measures(self, given: Mapping[str, Iterable[object]]) -> list[str]:
        """The further measures of load: those that every `measured` column has a twin for, among these by table."""
        found = [
            [twin[1] for name in given.get(table.name, ()) if (twin := re.fullmatch(rf"{item.name}_(\w+)", str(name)))]
            for table in self.tables
            for item in table.columns
            if item.measured
        ]
        return [measure for measure in found[0] if all(measure in others for others in found)] if found else []

    def with_measures(self, measures: Collection[str]) -> Self:
        """The schema with the twins for these measures. A blank one is none of a demand, and no limit as a capacity."""
        tables = []
        for table in self.tables:
            twins = (
                Column(
                    f"{item.name}_{measure}",
                    f"The same as {item.name}, in {measure}. Blank: {'0' if item.required else 'no limit'}.",
                    required=False,
                    default=0.0 if item.required else math.inf,
                )
                for item in table.columns
                for measure in measures
                if item.measured and f"{item.name}_{measure}" not in table.names
            )
            tables.append(replace(table, columns=(*table.columns, *twins)))
        return self if tuple(tables) == self.tables else replace(self, tables=tuple(tables))


def folded(name: object) -> str:
    """A name reduced for comparing: in lower case, without spaces, punctuation, accents or a plural ending."""
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(name)).casefold()))
    return re.sub("ies$", "y", letters).removesuffix("s")


ID = Column("id", "A short text that no other row of the table has.", kind="id")
NAME = Column("name", "The name to show on maps and in tables.", kind="text", required=False)
PLACE = (
    NAME,
    Column("town", "The town's name, in place of coordinates.", kind="text", required=False),
    Column("postcode", "The postcode, in place of coordinates. It wins over the town.", kind="text", required=False),
    Column("country", "The place's country, by name or code. Blank: the setting.", kind="text", required=False),
    Column("region", "The town's state or province, where several towns share its name.", kind="text", required=False),
    Column(
        "lat",
        "Latitude in degrees, north positive. Give lat and lon, or x and y, or a town or postcode.",
        required=False,
        low=-90,
        high=90,
    ),
    Column("lon", "Longitude in degrees, east positive.", required=False, low=-180, high=180),
    Column("x", "Position on a flat map, left to right.", required=False, low=-math.inf, unit="length"),
    Column("y", "Position on a flat map, bottom to top.", required=False, low=-math.inf, unit="length"),
)
DEMAND = Column("demand", "Units that the customer needs.", unit="quantity/period")
FIXED_COST = Column(
    "fixed_cost", "Cost of having the site open.", required=False, default=0.0, filled=True, unit="money/horizon"
)
CAPACITY = Column(
    "capacity",
    "Most units that the site can handle; blank is unlimited.",
    required=False,
    default=math.inf,
    unit="quantity/period",
)
STATUS = Column(
    "status",
    "open: the site must open. closed: it must not. Blank: the solver decides.",
    kind="choice",
    required=False,
    choices=("open", "closed"),
)
SUPPLIER_STATUS = Column(
    "status",
    "closed: the supplier must not be used. Blank: it may.",
    kind="choice",
    required=False,
    choices=("closed",),
)

DISTANCE_SETTINGS = (
    Setting("distance_unit", "What distances are counted in.", kind="choice", default="km", choices=("km", "mi")),
    Setting("circuity", "Road distance per unit of straight-line distance.", default=1.0, above=True),
    Setting("country", "The country of the towns and postcodes in rows that name none.", kind="text"),
)


def lane_table(name: str, source: tuple[str, str], target: tuple[str, str]) -> Table:
    """An optional table of unit costs. Each end is a column's name and the table that it refers to."""
    ends = tuple(
        Column(column, f"An id from the table {table}.", kind="id", refers=(table,))
        for column, table in (source, target)
    )
    return Table(
        name,
        f"Lanes from {source[1]} to {target[1]}. A pair left out is forbidden. "
        f"Without this table, a lane costs its distance times {name}_rate.",
        (*ends, Column("unit_cost", "Cost per unit shipped on the lane.", unit="money/quantity")),
        required=False,
        key=(source[0], target[0]),
    )


def lane_rate(name: str) -> Setting:
    about = f"Cost per unit shipped and unit of distance, without an {name} table."
    role: Role | None = "delivery_rate" if name == "outbound" else None
    return Setting(f"{name}_rate", about, default=1.0, unit="money/quantity/length", role=role)


def numbered(prefix: str, **columns: Sequence[float] | np.ndarray) -> pd.DataFrame:
    """A table whose ids are the prefix and 1, 2, 3 and so on."""
    table = pd.DataFrame(columns)
    table.insert(0, "id", [f"{prefix}{row + 1}" for row in range(len(table))])
    return table


def lanes(unit_costs: np.ndarray, **ends: pd.DataFrame) -> pd.DataFrame:
    """A row for each pair of ids of two tables, which are given under the names of their columns."""
    pairs = pd.MultiIndex.from_product([table["id"] for table in ends.values()], names=list(ends))
    return pairs.to_frame(index=False).assign(unit_cost=unit_costs.ravel())
