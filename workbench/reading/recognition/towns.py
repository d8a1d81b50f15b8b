"""Rows that are known by their town: the names and ids that they lack, and the towns that the user has chosen."""

import re
from collections.abc import Mapping

import pandas as pd

from workbench.core.tables import Table
from workbench.reading.places.gazetteer import Town
from workbench.reading.places.locating import COORDINATES
from workbench.reading.report import Report
from workbench.schema.cells import as_text
from workbench.schema.names import plain
from workbench.schema.text import TEXT

POSTCODES = re.compile(r"(?i)(\b|_)(zip|post(al)?[ _-]?code|zip[ _-]?code|plz|postleitzahl|c[oó]d(e|igo)[ _]postal)")
WHERE = ("town", "region", "country")


def with_towns(table: Table, frame: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Without coordinates, a column Location holds towns. With them, a lone column of towns holds mere names."""
    headings = {name: report.headings.get((table.name, name), name) for name in ("id", "name", *WHERE)}
    if plain(headings["name"]) in ("location", "place") and frame.filter(["town", *COORDINATES]).columns.empty:
        return frame.assign(town=frame["name"])
    if POSTCODES.search(headings["id"]):  # kept under their own heading too, for the message that they cannot be placed
        frame = frame.assign(**{f"_{headings['id']}": frame["id"]})
    where = frame.filter(["town"] if "id" in frame else WHERE)
    if "name" not in frame and len(where.columns):
        frame = _named(table, frame, as_text(where.iloc[:, 0]), report)
        if any(name in frame and as_text(frame[name]).ne("").all() for name in ("lat", "x")):
            frame = frame.drop(columns=where.columns[0])
    unused = [] if "town" in frame else [name for name in WHERE if headings[name] not in frame]
    return frame.rename(columns={name: headings[name] for name in unused})


def _named(table: Table, frame: pd.DataFrame, names: pd.Series, report: Report) -> pd.DataFrame:
    """The names serve as ids too if there are none, so several customers in one town are numbered."""
    repeated = names.duplicated() & names.ne("")
    if "id" in frame or not table.key or "town" not in frame or not repeated.any():
        return frame.assign(name=names)
    text = f"{table.name}: there is no id column, and '{names[repeated].iloc[0]}' is in several rows. Each is a place."
    (report.warnings if frame.filter([*WHERE, *COORDINATES]).duplicated().any() else report.notes).append(text)
    numbers = (names.groupby(names).cumcount() + 1).astype(TEXT)
    return frame.assign(name=names, id=names.mask(repeated, names + " " + numbers))


def put_towns(frames: dict[str, pd.DataFrame], towns: Mapping[tuple[str, int], Town]) -> None:
    """Give each of these rows the coordinates of its town."""
    for (table, row), town in towns.items():
        if table in frames and row in frames[table].index:
            own = frames[table].reindex(columns=["lat", "lon"]).astype(object)
            own.loc[row] = town.lat, town.lon
            frames[table] = frames[table].assign(lat=own["lat"], lon=own["lon"])
