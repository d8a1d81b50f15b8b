"""Tables for reading, in the app and in reports."""

import pandas as pd

from workbench.core.errors import amount
from workbench.core.result import Result, labelled_tables
from workbench.plots.maps.places import atlas
from workbench.plots.style import number

SHARES = ("utilisation", "share")


def named_tables(result: Result) -> dict[str, pd.DataFrame]:
    """A plan's tables, with the names of places beside their ids, and units. A list of ids is a route."""
    places = atlas(result.case)
    names: dict[str, dict[str, str]] = {table: {} for table in places.tables}
    for place, entry in places.entries.items():
        names[place.table][place.id] = entry.name
    tables = result.plan.tables
    for title, frame in tables.items():
        for column in list(frame) if len(frame) else ():
            plurals = (title,) if column == "id" else (f"{column}s", f"{column[:-1]}ies")
            known = next((names[table] for table in plurals if table in names), None)
            if isinstance(frame[column].iloc[0], list):
                customers = names[places.tables[-1]]
                frame[column] = [[customers.get(stop, stop) for stop in stops] for stops in frame[column]]
            elif known and not {"name", f"{column}_name"} & set(frame):
                frame[column] = [
                    key if known.get(key, key) == key else f"{known[key]} ({key})" for key in frame[column]
                ]
    return labelled_tables(result, tables)


def decimals(cells: pd.Series) -> int | None:
    """How many decimals line a column of numbers up. None if it has small ones, which need 4 significant digits."""
    sizes = cells.dropna().abs()
    sizes = sizes[sizes > 0]
    if (sizes % 1 == 0).all() or sizes.min() >= 1000:
        return 0
    return 2 if sizes.min() >= 1 and sizes.max() >= 10 else None


def column_words(name: str, cells: pd.Series) -> list[str]:
    """A column as text, with its numbers lined up where that hides none of them."""
    sizes = cells.abs() if cells.dtype.kind == "f" else None
    if sizes is not None and name.lower() in SHARES and sizes.max() <= 1.001:
        return ["–" if pd.isna(cell) else f"{cell:.1%}" for cell in cells]
    if sizes is not None and sizes.max() < 1e15 and (places := decimals(cells)) is not None:
        return ["–" if pd.isna(cell) else f"{cell:,.{places}f}" for cell in cells]
    return [cell_words(cell) for cell in cells]


def cell_words(cell: object) -> str:
    if isinstance(cell, list | tuple):
        return " → ".join(map(str, cell))
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if pd.isna(cell):
        return "–"
    return number(cell) if isinstance(cell, float) else f"{cell:,}" if isinstance(cell, int) else str(cell)


def exactly(values: pd.DataFrame) -> pd.DataFrame:
    """The column `value` as text, without rounding: it holds what the user asked for."""
    return values.assign(value=[amount(x) if isinstance(x, float) else cell_words(x) for x in values["value"]])
