"""Where a case's places lie, and what they are called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from workbench.core.case import Case
from workbench.core.distances import GLOBE, axes
from workbench.core.plan import Link, Place
from workbench.plots.style import number

Kind = Literal["globe", "plane", "tiers"]


class Entry(NamedTuple):
    name: str
    about: str  # for a tooltip
    position: tuple[float, float]  # east, then north
    demand: float


@dataclass(frozen=True)
class Atlas:
    kind: Kind
    tables: tuple[str, ...]  # upstream first; the last holds the customers
    entries: Mapping[Place, Entry]


_atlases: WeakKeyDictionary[Case, Atlas] = WeakKeyDictionary()


def atlas(case: Case) -> Atlas:
    if case not in _atlases:
        _atlases[case] = _locate(case)
    return _atlases[case]


def _locate(case: Case) -> Atlas:
    tables = tuple(table.name for table in case.spec.tables if "id" in case.frames.get(table.name, ()))
    pair = axes(case, *tables)
    across = pair == GLOBE and _crosses_date_line(np.concatenate([case.frames[name]["lon"] for name in tables]))
    entries = {}
    for table in tables:
        for row in case.frames[table].drop_duplicates("id").to_dict("records"):
            position = (0.0, 0.0)
            if pair == GLOBE:
                position = (row["lon"] % 360 if across else row["lon"], row["lat"])
            elif pair:
                position = (row["x"], row["y"])
            named = isinstance(row.get("name"), str) and row["name"] != row["id"]
            about = f"{row['name']} ({row['id']})" if named else row["id"]
            if "demand" in row:
                about += f"\nDemand {number(row['demand'])}"
            entry = Entry(row["name"] if named else row["id"], about, position, row.get("demand", 0.0))
            entries[Place(table, row["id"])] = entry
    return Atlas("globe" if pair == GLOBE else "plane" if pair else "tiers", tables, entries)


def _crosses_date_line(longitudes: np.ndarray) -> bool:
    return bool(np.ptp(longitudes) > 180 > np.ptp(longitudes % 360))


def in_tiers(known: Atlas, links: Sequence[Link]) -> Atlas:
    """A column for each table, with each customer near the site that serves it.

    A place that only the links name, such as a single distributor, gets a column after its source's.
    """
    tables, entries = list(known.tables), dict(known.entries)
    for link in links:
        for place in link.path:
            entries.setdefault(place, Entry(place.id, place.id, (0.0, 0.0), 0.0))
            if place.table not in tables:
                source = link.path[0].table
                tables.insert(tables.index(source) + 1 if source in tables else len(tables) - 1, place.table)
    rank = {place: position for position, place in enumerate(entries)}
    server = {place: rank[link.path[0]] for link in sorted(links, key=lambda x: x.quantity) for place in link.path[1:]}
    for column, table in enumerate(tables):
        places = [place for place in entries if place.table == table]
        if table == tables[-1]:
            places.sort(key=lambda place: server.get(place, len(rank)))
        for row, place in enumerate(places):
            entries[place] = entries[place]._replace(position=(column, 1 - (row + 0.5) / len(places)))
    return Atlas("tiers", tuple(tables), entries)
