"""Where a case's places lie, and what they are called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import GLOBE, PLANE, coordinates, place_tables
from workbench.core.plan import Link, Network, Place, Record
from workbench.models.sites.one_off import existing_sites
from workbench.plots.style import number

Kind = Literal["globe", "plane", "tiers"]


class Entry(NamedTuple):
    name: str
    about: str  # for a tooltip
    position: tuple[float, float]  # east, then north
    demand: float
    existing: bool = False  # a site of today's network


@dataclass(frozen=True)
class Atlas:
    kind: Kind
    tables: tuple[str, ...]  # upstream first; the last holds the customers
    entries: Mapping[Place, Entry]
    across: bool = False  # it lies across the date line, so its longitudes run from 0 to 360
    added: int = 0  # so many of the last entries are the plan's own

    def position(self, first: float, second: float) -> tuple[float, float]:
        """East and north, from lat and lon or from x and y."""
        return (second % 360 if self.across else second, first) if self.kind == "globe" else (first, second)

    def entry(self, row: Record, existing: bool = False) -> Entry:
        pair = GLOBE if self.kind == "globe" else PLANE
        position = (0.0, 0.0) if self.kind == "tiers" else self.position(row[pair[0]], row[pair[1]])
        named = isinstance(row.get("name"), str) and row["name"] != row["id"]
        about = f"{row['name']} ({row['id']})" if named else row["id"]
        demand = row["demand"] if pd.notna(row.get("demand")) else None
        about += f"\nDemand {number(demand)}" * (demand is not None) + "\nOpen today" * existing
        return Entry(row["name"] if named else row["id"], about, position, demand or 0.0, existing)


_atlases: WeakKeyDictionary[Case, Atlas] = WeakKeyDictionary()


def atlas(case: Case, network: Network | None = None) -> Atlas:
    """The places of a case, and any that a plan adds."""
    if case not in _atlases:
        _atlases[case] = _locate(case)
    known = _atlases[case]
    if not (network and network.added):
        return known
    entries = {**known.entries, **{place: known.entry(row) for place, row in network.added.items()}}
    names = {*known.tables, *(place.table for place in network.added)}
    tables = tuple(table.name for table in case.spec.tables if table.name in names)
    return replace(known, tables=tables, entries=entries, added=len(network.added))


def has_map(case: Case) -> bool:
    """A network has one, and so has a function that is a tour of towns."""
    return case.spec.has_places or "towns" in case.frames


def map_title(case: Case) -> str:
    if not case.spec.has_places:
        return "Map" if has_map(case) else "Genes"
    return "Network" if atlas(case).kind == "tiers" else "Map"


def _locate(case: Case) -> Atlas:
    tables, pair, today = tuple(place_tables(case)), coordinates(case), existing_sites(case)
    east = np.concatenate([case.frames[table]["lon"] for table in tables]) if pair == GLOBE else np.zeros(1)
    across = bool(np.ptp(east) > 180 > np.ptp(east % 360))
    empty, entries = Atlas("globe" if pair == GLOBE else "plane" if pair else "tiers", tables, {}, across), {}
    for table in tables:
        frame = case.frames[table].drop_duplicates("id")
        if table == "customers" and "demand" in case.frames and "demand" not in frame:  # by product and period
            frame = frame.assign(demand=frame["id"].map(case.frames["demand"].groupby("customer")["quantity"].sum()))
        for row in frame.to_dict("records"):
            entries[Place(table, row["id"])] = empty.entry(row, row["id"] in today.get(table, ()))
    return replace(empty, entries=entries)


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
