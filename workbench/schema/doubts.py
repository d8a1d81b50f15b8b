"""Warnings on a valid case that hold for every model: unused numbers, assumed rates and misplaced points."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.core.errors import amount
from workbench.core.tables import Schema, Table
from workbench.schema.contents import holds_amounts

Frames = Mapping[str, pd.DataFrame]
Points = NDArray[np.float64]
NEAR = 5.0  # degrees within which places always count as together
MOST_NAMED = 10


def unused_columns(table: Table, given: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The headings that are not the table's: those that hold amounts, and the others."""
    spare = [name for name in given if name not in table.names and str(name)[:1] != "_"]
    amounts = [name for name in spare if holds_amounts(str(name), given[name])]
    return amounts, [name for name in spare if name not in amounts]


def unused_amounts(schema: Schema, given: Frames) -> Iterator[str]:
    for name, frame in given.items():
        if spare := unused_columns(schema.table(name), frame)[0]:
            which = "these columns hold numbers, but are" if len(spare) > 1 else "this column holds numbers, but is"
            yield (
                f"{name}: {which} not used: {listed(spare)}. "
                "Give a column the name that the template has for it, or start its name with _ if it does not matter."
            )


def assumed_rates(schema: Schema, frames: Frames, assumed: Collection[str]) -> Iterator[str]:
    """A warning for each rate that prices lanes by their distance, and that nobody gave."""
    pairs = {table.name: table.columns[:2] for table in schema.tables if table.holds_pairs}
    for setting in schema.settings:
        name = setting.name.removesuffix("_rate")
        if name not in pairs or not setting.default:
            continue
        ends = [next((home for home in end.refers if home in frames), None) for end in pairs[name]]
        same = {
            name,
            *(other for other, own in pairs.items() if [end.refers for end in own] == [(end,) for end in ends]),
        }
        if all(ends) and not same & frames.keys() and all(f"{other}_rate" in assumed for other in same):
            yield (
                f"No {setting.name} is given, so each unit is assumed to cost {setting.default:g} per unit of "
                f"distance. That decides how many sites pay off. Give the setting {setting.name}."
            )


def split_labels(schema: Schema, frames: Frames) -> Iterator[str]:
    """Labels such as products that are spelt in two ways, and so count as two."""
    for table in (table for table in schema.tables if table.name in frames):
        for name, cells in frames[table.name].filter(table.variants).items():
            labels = cells.dropna().drop_duplicates()
            keys = labels.map(lambda label: unicodedata.normalize("NFKC", label).casefold().rstrip(". "))
            if alike := labels[keys.duplicated(keep=False)].tolist():
                yield f"{table.name}: {listed(alike)} differ as a {name}. If they are the same, spell them alike."


def swapped_points(frames: Frames) -> Iterator[str]:
    """Places that are valid as given, but far more likely with lat and lon the other way round."""
    placed = {
        name: frame.dropna(subset=["lat", "lon"]) for name, frame in frames.items() if {"lat", "lon"} <= set(frame)
    }
    places = {name: frame[["lat", "lon"]].to_numpy() for name, frame in placed.items() if len(frame)}
    if not places:
        return
    if pairs := [pair for pair in combinations(places, 2) if _mirrored(*(places[name] for name in pair))]:
        yield from (
            f"{one} and {other} lie far apart, but together if lat and lon are swapped in one of the two tables. "
            "Check which, and swap its headings."
            for one, other in pairs
        )
        return
    points = np.vstack(list(places.values()))
    centre = np.median(points, axis=0)
    if (centre[0] < -60 or centre[0] > 75) and abs(centre[1]) < 75:
        yield f"The places lie near a pole, around latitude {amount(centre[0])}: lat and lon are likely swapped."
    reach = max(NEAR, 4 * _spread(points))
    for name, own in places.items() if len(points) > 2 else ():
        given, turned = _apart(own, centre), _apart(own[:, ::-1], centre)
        if ids := placed[name]["id"][(given > reach) & (turned < given / 4)].unique().tolist():
            yield (
                f"{name}: lat and lon are likely swapped for {listed(ids)}. "
                "As given the place is far from the others; swapped, it is among them."
            )


def _mirrored(one: Points, other: Points) -> bool:
    """Whether two tables lie apart, and one lands on the other when its lat and lon are swapped."""
    centres = np.median(one, axis=0), np.median(other, axis=0)
    given, turned = (float(np.hypot(*(centre - centres[1]))) for centre in (centres[0], centres[0][::-1]))
    return given > max(NEAR / 2, 2 * max(_spread(one), _spread(other))) and turned < given / 3


def _spread(points: Points) -> float:
    return float(np.median(_apart(points, np.median(points, axis=0))))


def _apart(points: Points, centre: Points) -> Points:
    return np.hypot(*(points - centre).T)


def listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(f"'{name}'" for name in names[:MOST_NAMED]) + more
