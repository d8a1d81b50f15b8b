"""Distances and lane costs from coordinates or tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.schema.findings import Finding

EARTH_RADIUS = {"km": 6371.0088, "mi": 3958.7613}
GLOBE, PLANE = ("lat", "lon"), ("x", "y")


def axes(case: Case, *tables: str) -> tuple[str, str] | None:
    """The pair of coordinate columns that every row of these tables fills, if there is one."""
    for pair in (GLOBE, PLANE):
        frames = [case.frames[table] for table in tables]
        if all(name in frame and frame[name].notna().all() for frame in frames for name in pair):
            return pair
    return None


def missing_coordinates(case: Case, tables: tuple[str, ...], instead: str) -> Iterator[Finding]:
    """The mistakes that keep distances between `tables` from being known, unless the table `instead` is given."""
    if instead in case.frames or axes(case, *tables):
        return
    pair = GLOBE if any(case.frames[table].filter(GLOBE).notna().any(axis=None) for table in tables) else PLANE
    remedy = f"Give every place lat and lon, or every place x and y, or add the table {instead}."
    for table in tables:
        frame = case.frames[table]
        for name in pair:
            if name not in frame:
                yield Finding("The column is missing.", remedy, table, column=name)
            else:
                yield from (
                    Finding("It is blank.", remedy, table, row, name) for row in frame.index[frame[name].isna()]
                )


def distances(case: Case, sources: pd.DataFrame, targets: pd.DataFrame, pair: tuple[str, str]) -> Floats:
    """Great-circle or straight distances from each source row to each target row, times the circuity."""
    start, end = sources[list(pair)].to_numpy(float), targets[list(pair)].to_numpy(float)
    result = np.empty((len(start), len(end)))
    for row, point in enumerate(start):  # a row at a time, so that the result is the only large array
        if pair == GLOBE:
            result[row] = EARTH_RADIUS[case.settings["distance_unit"]] * _arcs(np.radians(point), np.radians(end))
        else:
            result[row] = np.hypot(point[0] - end[:, 0], point[1] - end[:, 1])
    result *= case.settings["circuity"]
    return result


def _arcs(point: Floats, others: Floats) -> Floats:
    north, east = (np.sin((others - point) / 2) ** 2).T
    return 2 * np.arcsin(np.sqrt(np.minimum(1, north + np.cos(point[0]) * np.cos(others[:, 0]) * east)))


def lane_costs(case: Case, lanes: str) -> Floats:
    """Unit costs from each source to each target of a lane table, infinite where forbidden.

    A site with several rows counts once, in the order of first rows.
    """
    start, end, _ = case.spec.table(lanes).columns
    sources, targets = (case.frames[column.refers[0]].drop_duplicates("id") for column in (start, end))
    if lanes not in case.frames:
        pair = axes(case, start.refers[0], end.refers[0])
        assert pair is not None  # `missing_coordinates` has seen to it
        return distances(case, sources, targets, pair) * case.settings[f"{lanes}_rate"]
    given = case.frames[lanes]
    costs = np.full((len(sources), len(targets)), np.inf)
    rows, columns = pd.Index(sources["id"]), pd.Index(targets["id"])
    costs[rows.get_indexer(given[start.name]), columns.get_indexer(given[end.name])] = given["unit_cost"]
    return costs
