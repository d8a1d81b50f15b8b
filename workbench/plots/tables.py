"""A plan's tables for reading, in the app and in reports."""

import pandas as pd

from workbench.core.result import Result, labelled_tables
from workbench.plots.maps.places import atlas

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
