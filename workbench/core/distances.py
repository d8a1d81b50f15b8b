"""The one source of distances and lane costs: the case's tables, or else its coordinates.

A distance or a cost may differ from that of the way back. Where there is no lane, it is infinite.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.case import Case
from workbench.core.errors import Finding

EARTH_RADIUS = {"km": 6371.0088, "mi": 3958.7613}
GLOBE, PLANE = ("lat", "lon"), ("x", "y")
BLOCK = 8000  # distances that are worked out at a time, which then stay in the processor's cache


def axes(case: Case, *tables: str) -> tuple[str, str] | None:
    """The pair of coordinate columns that every row of these tables fills, if there is one."""
    for pair in (GLOBE, PLANE):
        frames = [case.frames[table] for table in tables]
        if all(name in frame and frame[name].notna().all() for frame in frames for name in pair):
            return pair
    return None


def missing_coordinates(case: Case, tables: tuple[str, ...], instead: str = "") -> Iterator[Finding]:
    """The mistakes that keep distances between `tables` from being known, unless the table `instead` is given."""
    if instead in case.frames or has_distances(case, *tables):
        return
    pair = GLOBE if any(case.frames[table].filter(GLOBE).notna().any(axis=None) for table in tables) else PLANE
    otherwise = f", or add the table {instead}" if instead else ""
    remedy = f"Give every place its town or postcode, or lat and lon, or every place x and y{otherwise}."
    for table in tables:
        frame = case.frames[table]
        for name in pair:
            if name not in frame:
                yield Finding("The column is missing.", remedy, table, column=name, kind="question")
            else:
                yield from (
                    Finding("It is blank.", remedy, table, row, name) for row in frame.index[frame[name].isna()]
                )


def has_distances(case: Case, *tables: str) -> bool:
    return "distances" in case.frames or axes(case, *tables) is not None


def units(case: Case) -> dict[str, str]:
    """The units that are known, by the name of their setting, and the `period` that a plan's cost covers.

    Distances on a flat map have no unit.
    """
    known = {name: case.settings[name] for name in ("currency", "demand_unit") if case.settings.get(name)}
    stated = "distances" in case.frames and "distance_unit" not in case.assumed
    if "distance_unit" in case.settings and (stated or axes(case, "customers") == GLOBE):
        known["distance_unit"] = case.settings["distance_unit"]
    if period := case.settings.get("demand_period"):
        count = case.settings.get("horizon") or 1
        if "period" in (demand := case.frames.get("demand", ())):
            weighed = "periods" in case.frames
            count = (case.numbers("periods", "weight").sum() if weighed else demand["period"].nunique()) or 1
        known["period"] = period if count == 1 else f"{count:g} {period}s"
    return known


def unit_vectors(degrees: Floats) -> Floats:
    """Each lat and lon as a point on a globe of radius 1, which knows no date line and no pole."""
    lat, lon = np.radians(degrees).T
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]).T.copy()


@dataclass(frozen=True)
class Geometry:
    """Distances between coordinates: great circles on the globe and straight lines on the plane, times the circuity."""

    axes: tuple[str, str]
    unit: str = "km"
    circuity: float = 1.0

    @classmethod
    def of(cls, case: Case, pair: tuple[str, str]) -> "Geometry":
        return cls(pair, case.settings["distance_unit"], case.settings["circuity"])

    def cartesian(self, points: Floats) -> Floats:
        """A row for each axis. The globe has a diameter of 1, so that a chord is the sine of half its arc."""
        return np.ascontiguousarray((unit_vectors(points) / 2 if self.axes == GLOBE else points).T)

    def lengths(self, start: Floats, end: Floats) -> Floats:
        """Between `cartesian` points, which broadcast."""
        result, scale = (start[0] - end[0]) ** 2, self.circuity
        for axis in range(1, len(start)):
            result += (start[axis] - end[axis]) ** 2
        np.sqrt(result, out=result)
        if self.axes == GLOBE:
            np.arcsin(np.minimum(result, 1, out=result), out=result)
            scale *= 2 * EARTH_RADIUS[self.unit]
        return result if scale == 1 else np.multiply(result, scale, out=result)

    def all_lengths(self, start: Floats, end: Floats) -> Floats:
        """From each of some `cartesian` points to each of others. The result is the only large array."""
        result, row = np.empty((start.shape[1], end.shape[1])), 0
        for block in self.blocks(start, end):
            result[row : row + len(block)], row = block, row + len(block)
        return result

    def blocks(self, start: Floats, end: Floats) -> Iterator[Floats]:
        """The rows of `all_lengths`, a few at a time."""
        rows = 1 + BLOCK // max(1, end.shape[1])
        for row in range(0, start.shape[1], rows):
            yield self.lengths(start[:, row : row + rows, None], end)


class Distances:
    """From the places of one table to those of another: the table `distances` if there is one, or else coordinates.

    A site with several rows counts once, in the order of first rows. A distance that is not known is infinite.
    """

    def __init__(self, case: Case, sources: str, targets: str) -> None:
        self._case, self._given = case, "distances" in case.frames
        self._places = [case.frames[table].drop_duplicates("id") for table in (sources, targets)]
        self._geometry = None
        if not self._given and (pair := axes(case, sources, targets)):
            self._geometry = geometry = Geometry.of(case, pair)
            self._start, self._end = (geometry.cartesian(ends[list(pair)].to_numpy(float)) for ends in self._places)
        self.sources = pd.Index(self._places[0]["id"])
        self.shape = len(self._places[0]), len(self._places[1])
        self.unit: str = units(case).get("distance_unit", "")

    @cached_property
    def matrix(self) -> Floats:
        if self._given:
            return given_pairs(self._case, *(places["id"] for places in self._places), column="distance")
        return self._geometry.all_lengths(self._start, self._end) if self._geometry else np.full(self.shape, np.inf)

    def within(self, limits: Floats | float) -> Flags:
        """Which pairs are no farther apart than the limits, which are by target. It keeps no matrix of its own."""
        if self._geometry is None or "matrix" in vars(self):
            return self.matrix <= limits
        return np.vstack([block <= limits for block in self._geometry.blocks(self._start, self._end)])

    def of(self, sources: Ints, targets: Ints) -> Floats:
        """The distance of each pair of positions. It makes no matrix that is not needed."""
        if self._given:
            return self.matrix[sources, targets]
        if self._geometry is None:
            return np.full(len(sources), np.inf)
        return self._geometry.lengths(self._start[:, sources], self._end[:, targets])


def given_pairs(case: Case, *ids: Iterable[str], column: str) -> Floats:
    """A column of the table `distances`, as a matrix from the first ids to the second. A pair left out is infinite.

    A pair given one way holds both ways, and places that share an id are 0 apart unless a row says otherwise.
    """
    given = case.frames["distances"].dropna(subset=column)
    sources, targets = (pd.Index(list(keys)) for keys in ids)
    matrix = np.full((len(sources), len(targets)), np.inf)
    same = targets.get_indexer(sources)
    matrix[same >= 0, same[same >= 0]] = 0
    ends = [given[name].factorize(use_na_sentinel=False) for name in ("from", "to")]  # each id is looked up once
    for (start, start_ids), (end, end_ids) in (ends[::-1], ends):
        rows, columns = sources.get_indexer(start_ids)[start], targets.get_indexer(end_ids)[end]
        wanted = (rows >= 0) & (columns >= 0)
        matrix[rows[wanted], columns[wanted]] = given[column].to_numpy()[wanted]
    return matrix


def apart(case: Case, start: Floats, end: Floats, pair: tuple[str, str]) -> Floats:
    """From one point, or from each of a list, to each of a list."""
    geometry = Geometry.of(case, pair)
    return geometry.lengths(geometry.cartesian(start), geometry.cartesian(end))


def lane_costs(case: Case, lanes: str) -> Floats:
    """Unit costs from each source to each target of a lane table, infinite where forbidden.

    A site with several rows counts once, in the order of first rows.
    """
    start, end = case.spec.table(lanes).columns[:2]
    if lanes not in case.frames:
        costs = Distances(case, start.refers[0], end.refers[0]).matrix
        return np.multiply(costs, case.settings[f"{lanes}_rate"], out=costs, where=costs < np.inf)
    given = case.frames[lanes]
    rows, columns = (pd.Index(case.frames[column.refers[0]]["id"].unique()) for column in (start, end))
    costs = np.full((len(rows), len(columns)), np.inf)
    costs[rows.get_indexer(given[start.name]), columns.get_indexer(given[end.name])] = given["unit_cost"]
    return costs


def place_tables(case: Case) -> list[str]:
    return [table.name for table in case.spec.tables if table.holds_places and table.name in case.frames]


def coordinates(case: Case) -> tuple[str, str] | None:
    """The coordinates that every place of the case has: lat and lon, x and y, or None."""
    return axes(case, *place_tables(case)) if case.spec.has_places else None
