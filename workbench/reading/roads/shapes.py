"""The roads that a case keeps, so that its plans are drawn along them with no server.

A shape for every pair would be too large. The case keeps each straight piece of road once, and a leg is drawn along
the quickest way over those pieces. They are stored as text: steps between whole numbers, compressed, in base 64.
"""

import zlib
from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.reading.sheets import ROADS, Sheet

CREDIT = "Roads © OpenStreetMap contributors (ODbL), by OSRM"
CELL = 30_000  # letters in a cell of the saved sheet, which Excel limits
STEPS = 100_000  # in a degree, so about a metre each
CRAWL = 0.3  # seconds for a step; a first search goes no farther than this pace would take
Point = tuple[float, float]  # lon, then lat


def packed(segments: Sequence[Floats]) -> str:
    """The text for `Case.roads`, from rows as `Server.segments` gives them."""
    rows = distinct(np.vstack([np.empty((0, 5)), *segments]))
    steps = np.diff(_whole(rows[:, :4]).reshape(-1, 2), axis=0, prepend=0).reshape(-1, 4)
    numbers = np.vstack([steps.T, (10 * rows[:, 4]).round().clip(0, 1e6)])
    return b64encode(zlib.compress(numbers.astype("<i4").tobytes())).decode()


def distinct(rows: Floats) -> Floats:
    """Each piece once, in the order of driving, which packs best."""
    ends = _keys(_whole(rows[:, :4]).reshape(-1, 2)).reshape(-1, 2)
    order = np.lexsort(ends.T)
    first = np.diff(ends[order], axis=0, prepend=-1).any(axis=1)
    return rows[np.sort(order[first & (ends[order, 0] != ends[order, 1])])]


def unpacked(text: str) -> Ints:
    """Five rows: the steps to each piece's start and on to its end, and its weight in tenths."""
    try:
        stream = zlib.decompressobj()
        numbers = np.frombuffer(stream.decompress(b64decode(text), limits.UNPACKED_BYTES), "<i4").reshape(5, -1)
        if stream.eof:
            return numbers
    except (ValueError, zlib.error):
        pass
    raise InputError(f"The shapes of the roads are damaged. Delete the sheet or file {ROADS}, or measure them again.")


def roads_table(case: Case) -> dict[str, pd.DataFrame]:
    """The sheet that a saved case has for its roads, if it has any. The heading is their credit."""
    cells = [case.roads[at : at + CELL] for at in range(0, len(case.roads), CELL)]
    return {ROADS: pd.DataFrame({CREDIT: cells})} if on_roads(case) else {}


def kept_roads(sheets: Sequence[Sheet]) -> str:
    """The text in such a sheet, checked."""
    grids = (sheet.grid for sheet in sheets if sheet.name == ROADS and "OSRM" in str(sheet.grid.iloc[:1].values))
    if text := "".join(str(cell).lstrip("'") for grid in islice(grids, 1) for cell in grid.iloc[1:, 0]):
        unpacked(text)
    return text


def on_roads(case: Case) -> bool:
    return bool(case.roads) and "distances" in case.frames


def along_roads(case: Case, paths: Sequence[Sequence[Point]]) -> list[Floats]:
    """Each path through places, as a line along the roads. A leg with no known way is straight."""
    return _roads(case.roads).lines(paths)


@lru_cache(maxsize=4)
def _roads(text: str) -> "_Roads":
    return _Roads(unpacked(text))


def _whole(degrees: Floats) -> Ints:
    return (degrees * STEPS).round().astype(np.int64)


def _keys(points: Ints) -> Ints:
    """One number for each lat and lon."""
    return (points[:, 0] + 90 * STEPS) * (361 * STEPS) + points[:, 1] + 180 * STEPS


class _Roads:
    """A directed graph of the pieces. It remembers the legs that it has found, as a live map asks for them again."""

    def __init__(self, numbers: Ints) -> None:
        from scipy.sparse import csr_array

        ends = numbers[:4].T.reshape(-1, 2).cumsum(axis=0, dtype=np.int64)
        self._keys, first, nodes = np.unique(_keys(ends), return_index=True, return_inverse=True)
        self._points = ends[first, ::-1] / STEPS
        starts, stops = nodes.astype(np.int32).reshape(-1, 2).T
        self._graph = csr_array((numbers[4].clip(0) / 10 + 0.01, (starts, stops)), shape=(len(first),) * 2)
        self._legs: dict[tuple[Point, Point], Ints] = {}

    def lines(self, paths: Sequence[Sequence[Point]]) -> list[Floats]:
        wanted = defaultdict(list)
        for start, end in {leg for path in paths for leg in pairwise(path)} - set(self._legs):
            wanted[start].append(end)
        for start, ends in wanted.items():
            self._search(start, ends)
        lines = []
        for path in paths:
            parts = (part for leg in pairwise(path) for part in (self._points[self._legs[leg]], leg[1]))
            lines.append(np.vstack([path[0], *parts]))
        return lines

    def _search(self, start: Point, ends: list[Point]) -> None:
        """Find the points between one place and each of some others."""
        from scipy.sparse.csgraph import dijkstra

        places = _whole(np.array([start, *ends])[:, ::-1])
        nodes = self._keys.searchsorted(_keys(places))
        known = self._keys.searchsorted(_keys(places), "right") > nodes
        for limit in (300 + CRAWL * abs(places - places[0]).sum(axis=1).max(), np.inf) if known[0] else ():
            taken, before = dijkstra(self._graph, indices=nodes[0], return_predecessors=True, limit=limit)
            if np.isfinite(taken[nodes[known]]).all():
                break
        for end, node, found in zip(ends, nodes[1:], known[1:] & known[0], strict=True):
            way = []
            while found and (node := before[node]) not in (nodes[0], -9999):
                way.append(node)
            self._legs[start, end] = np.array(way[::-1], np.int32)
