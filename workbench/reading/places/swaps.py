"""Ask about coordinates that are valid as given, but far likelier with lat and lon the other way round.

Three things show it: places that lie at sea or in the wild, and would not if swapped; two tables that lie apart, and
together if one is swapped; and a row that lies far from the others, and among them if swapped.

`ground.npz` tells sea, wild land and settled land apart, in cells of a fifth of a degree. Coasts are generous, so that
a port or a small island is never at sea. scripts/make_gazetteer.py makes it from Natural Earth and GeoNames.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, Ints
from workbench.core.errors import Choice, Finding, listed
from workbench.reading.answers import question

GROUND = Path(__file__).with_name("ground.npz")
CELLS_PER_DEGREE = 5
NOWHERE, SEA, WILD, SETTLED = -1, 0, 1, 2  # nowhere: the latitude is past a pole
NEARLY_ALL = 0.9
NEAR = 5.0  # degrees within which places always count as together


def swapped(frames: Mapping[str, pd.DataFrame], confirmed: Collection[str] = ()) -> Iterator[Finding]:
    """The questions. `confirmed` names the tables for which the user has said which column is which."""
    placed = {
        name: frame.dropna(subset=["lat", "lon"]) for name, frame in frames.items() if {"lat", "lon"} <= set(frame)
    }
    places = {name: frame[["lat", "lon"]].to_numpy(float) for name, frame in placed.items() if len(frame)}
    unsure = [name for name in places if name not in confirmed]
    if not unsure:
        return
    if asked := _off_land(places, unsure) or _mirrored(places, unsure):
        yield asked
        return
    points = np.vstack(list(places.values()))
    centre, reach = np.median(points, axis=0), max(NEAR, 4 * _spread(points))
    for name in unsure if len(points) > 2 else ():
        given, turned = places[name], places[name][:, ::-1]
        apart = _apart(given, centre)
        stray = (apart > reach) & (_apart(turned, centre) < apart / 4) & (ground(turned) >= ground(given))
        if stray.any():
            rows = placed[name][stray]
            ids = listed(rows["id"].unique().tolist()) if "id" in rows else "some rows"
            problem = f"With lat and lon as given, {ids} would lie far from the others, and among them if swapped."
            choices = Choice("Swap them in the file"), _keep([name])
            yield question(problem, name, "lat", choices, row=int(rows.index[0]))


def ground(points: Floats) -> Ints:
    """What lies at each lat and lon."""
    return np.where(abs(points[:, 0]) > 90, NOWHERE, _grid()[cells(points)])


def cells(points: Floats) -> tuple[Ints, Ints]:
    """The row and the column of each lat and lon in the grid."""
    rows, columns = np.floor((points + np.array([90, 180])) * CELLS_PER_DEGREE).astype(int).T
    return rows.clip(0, 180 * CELLS_PER_DEGREE - 1), columns % (360 * CELLS_PER_DEGREE)


@cache
def _grid() -> Ints:
    with np.load(GROUND) as stored:
        return stored["ground"]


def _off_land(places: Mapping[str, Floats], unsure: Sequence[str]) -> Finding | None:
    """The tables are judged together, and then one by one. Wild land shows less than sea, so it takes more places."""
    for tables in (unsure, *([name] for name in unsure)):
        points = np.vstack([places[name] for name in tables])
        given, turned = ground(points), ground(points[:, ::-1])
        at_sea = (given == SEA).mean() >= 0.5 and (turned >= WILD).mean() >= NEARLY_ALL
        wild = len(points) > 3 and (given < SETTLED).mean() >= 0.75 and (turned == SETTLED).mean() >= NEARLY_ALL
        rest = [places[name] for name in places if name not in tables]
        if (at_sea or wild) and not (rest and _together(points, np.vstack(rest))):
            where = "at sea, and on land" if at_sea else "far from any town, and near towns"
            problem = f"Places of {' and '.join(tables)} lie {where} if lat and lon are swapped."
            return question(problem, tables[0], "lat", [_swap(tables), _keep(tables)])
    return None


def _mirrored(places: Mapping[str, Floats], unsure: Sequence[str]) -> Finding | None:
    for pair in combinations(places, 2):
        one, other = (places[name] for name in pair)
        gains = {name: (ground(places[name][:, ::-1]) - ground(places[name])).mean() for name in pair if name in unsure}
        suspects = sorted((name for name in gains if gains[name] > -0.5), key=gains.__getitem__, reverse=True)
        if suspects and not _together(one, other) and _gap(one[:, ::-1], other) < _gap(one, other) / 3:
            problem = f"{' and '.join(pair)} lie far apart, but together if lat and lon are swapped in one of them."
            choices = (*(_swap([name]) for name in suspects), _keep(list(gains)))
            return question(problem, suspects[0], "lat", choices)
    return None


def _swap(tables: Sequence[str]) -> Choice:
    use = {f"{name}.{given}": meant for name in tables for given, meant in (("lat", "lon"), ("lon", "lat"))}
    return Choice(f"Swap them in {' and '.join(tables)}", use)


def _keep(tables: Sequence[str]) -> Choice:
    return Choice("They are right as given", {f"{name}.lat": "lat" for name in tables})


def _together(one: Floats, other: Floats) -> bool:
    return _gap(one, other) <= max(NEAR / 2, 2 * max(_spread(one), _spread(other)))


def _gap(one: Floats, other: Floats) -> float:
    return float(np.hypot(*(np.median(one, axis=0) - np.median(other, axis=0))))


def _spread(points: Floats) -> float:
    return float(np.median(_apart(points, np.median(points, axis=0))))


def _apart(points: Floats, centre: Floats) -> Floats:
    return np.hypot(*(points - centre).T)
