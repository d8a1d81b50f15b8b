"""The house style: its colours, and names, numbers and tables as people read them."""

import math
import re
from itertools import islice
from typing import Any

import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import place_tables
from workbench.core.errors import amount
from workbench.core.result import Result, labelled_tables

# Okabe and Ito's colours, then four of Paul Tol's: safe for colour-blind readers, and visible on white and on black.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#AA4499", "#44AA99", "#7766CC"]
BLUE, ORANGE, GREEN, PINK, SKY, RED = COLOURS[:6]
MUTED = "#7A828E"
FAINT = "rgba(128, 134, 144, 0.2)"
CLEAR = "rgba(0, 0, 0, 0)"
STAR = {"symbol": "star", "size": 15, "color": RED, "line": {"color": "white", "width": 1}}
SILENT: dict[str, Any] = {"hoverinfo": "skip"}  # for a trace without tooltips
LEGEND_BELOW = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom", "traceorder": "normal"}
_ENTITIES = {ord(mark): f"&#{ord(mark)};" for mark in "&<>${"}
RELOAD = "(reload)"
SHARES = ("utilisation", "share")  # a column whose name ends so is shown in percent
HEADINGS = {"anova": "ANOVA", "time_anova": "ANOVA of run time", "time_effects": "Effects on run time"}
HEADINGS |= {"sn": "S/N (dB)", "seconds_sn": "S/N of seconds (dB)", "p_holm": "p (Holm)", "r_squared": "R²"}
HEADINGS |= {"adjusted_r_squared": "Adjusted R²", "lack_of_fit_p": "p (lack of fit)", "friedman_p": "p (Friedman)"}


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def translucent(tint: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(tint[1:])
    return f"rgba({red}, {green}, {blue}, {opacity})"


def escaped(text: object) -> str:
    """Users' text for a plotly label, where it would otherwise be read as tags, formulas or a hover template."""
    return str(text).translate(_ENTITIES)


def label(name: str) -> str:
    """An identifier such as `fixed_cost` or `warehouses.fixed_cost` as a heading."""
    words = re.sub(r"^([a-z_]+)\.(?=[a-z_]+$)", r"\1: ", name).replace("_", " ")
    words = re.sub(r" percent$", " (%)", re.sub(r"\b(co2|hmcr|hms|par)\b", lambda found: found[0].upper(), words))
    return HEADINGS.get(name) or words[:1].upper() + words[1:]


def number(value: float | None) -> str:
    """A number for reading: grouped in thousands, with as many decimals as its size calls for."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "unlimited"
    if abs(value) >= 1e15 or abs(value) < 10:
        return f"{value:.4g}"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.2f}".removesuffix(".00")


def named_tables(result: Result) -> dict[str, pd.DataFrame]:
    """A plan's tables, with the names of places beside their ids, and units. A list of ids is a route."""
    case, tables = result.case, result.plan.tables
    names = {table: names_by_id(case, table) for table in place_tables(case)}
    for title, frame in tables.items():
        for column in list(frame) if len(frame) else ():
            plurals = (title,) if column == "id" else (f"{column}s", f"{column[:-1]}ies")
            known = next((names[table] for table in plurals if table in names), None)
            if isinstance(frame[column].iloc[0], list):
                frame[column] = [[names["customers"].get(stop, stop) for stop in stops] for stops in frame[column]]
            elif known and not {"name", f"{column}_name"} & set(frame):
                both = {key: f"{name} ({key})" for key, name in known.items() if name != key}
                frame[column] = [both.get(key, key) for key in frame[column]]
        if {"stops", "trips"} <= set(frame):
            frame["stops"] = list(map(_with_reloads, frame["stops"], frame["trips"]))
    return labelled_tables(result, tables)


def _with_reloads(stops: list[str], trips: list[int]) -> list[str]:
    """Without them, a route would seem to go straight on from one trip's last stop to the next one's first."""
    ahead = iter(stops)
    return [stop for count in trips for stop in (RELOAD, *islice(ahead, count))][1:]


def names_by_id(case: Case, table: str) -> dict[str, str]:
    return dict(zip(case.ids(table), case.names(table, case.ids(table)), strict=True))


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
    if sizes is not None and name.lower().endswith(SHARES) and sizes.max() <= 1.001:
        return ["–" if pd.isna(cell) else f"{cell:.1%}" for cell in cells]
    if sizes is not None and sizes.max() < 1e15 and (places := decimals(cells)) is not None:
        return ["–" if pd.isna(cell) else f"{cell:,.{places}f}" for cell in cells]
    return [cell_words(cell) for cell in cells]


def cell_words(cell: object) -> str:
    if isinstance(cell, list | tuple):
        return (" → " if all(isinstance(item, str) for item in cell) else " + ").join(map(str, cell))  # stops, or trips
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if pd.isna(cell):
        return "–"
    return number(cell) if isinstance(cell, float) else f"{cell:,}" if isinstance(cell, int) else str(cell)


def exactly(values: pd.DataFrame) -> pd.DataFrame:
    """The column `value` as text, without rounding: it holds what the user asked for."""
    return values.assign(value=[amount(x) if isinstance(x, float) else cell_words(x) for x in values["value"]])
