"""Give coordinates to the rows of a case that have a town and none of their own."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from workbench.core.errors import Finding
from workbench.core.tables import Schema
from workbench.schema.cells import LISTED
from workbench.schema.places.matches import CREDIT, Match, Written

COORDINATES = ("lat", "lon", "x", "y")
SYMPTOMS = (*COORDINATES, "max_distance", "id")  # the columns of the mistakes that a missing place leads to
VOTERS = 30  # rows with coordinates that show which countries a case is in
POSTCODES = re.compile(r"(?i)(\b|_)(zip|post(al)?[ _-]?code|zip[ _-]?code|plz|postleitzahl|c[oó]d(e|igo)[ _]postal)")

Row = tuple[str, int]  # a table, and the user's row number


@dataclass
class Located:
    """`findings` say which rows could not be placed. They are mistakes only in a case that needs coordinates."""

    matches: list[Match] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    unplaced: set[Row] = field(default_factory=set)

    def explained(self, mistakes: Sequence[Finding]) -> list[Finding]:
        """A refused case's mistakes, with the cause in place of each missing coordinate that it accounts for."""
        if not any(item.column in SYMPTOMS for item in mistakes):
            return list(mistakes)
        whole = {item.table for item in self.findings} | {table for table, _ in self.unplaced}
        rest = [
            item
            for item in mistakes
            if item.column not in COORDINATES
            or item.value is not None
            or not (item.table in whole if item.row is None else (item.table, item.row) in self.unplaced)
        ]
        return [*self.findings, *rest]

    def notes(self) -> Iterator[str]:
        if self.matches:
            yield f"{len(self.matches):,} place{'s were' if len(self.matches) > 1 else ' was'} found by name. {CREDIT}"
        if self.unplaced:
            yield f"Not every town was found, so there is no map. The plan needs none. {self.findings[0]}"


def locate(
    schema: Schema,
    frames: dict[str, pd.DataFrame],
    given: Mapping[str, pd.DataFrame],
    country: object,
    known: Iterable[Match],
) -> Located:
    """Fill in lat and lon, by replacing tables of `frames`. `given` has the tables with their unused columns.

    `known` are the matches of the case that this one is an edit of. A row whose town was edited is placed again.
    """
    located, wanted, earlier = Located(), dict[Row, Written](), {(item.table, item.id): item for item in known}
    for table, frame in frames.items():
        if "town" in frame:
            frames[table] = _sort_rows(table, frame, country, earlier, located, wanted)
        elif "lat" in schema.table(table).names and not frame.filter(COORDINATES).notna().any(axis=None):
            located.findings += _postcodes(table, given[table])
    if wanted:
        _place(frames, wanted, located)
        frames.update({name: frame.filter(schema.table(name).names) for name, frame in frames.items()})
    return located


def _sort_rows(
    table: str,
    frame: pd.DataFrame,
    country: object,
    earlier: Mapping[tuple[str, str], Match],
    located: Located,
    wanted: dict[Row, Written],
) -> pd.DataFrame:
    """Add each row to those that are wanted or matched already. Return the table without outdated coordinates."""
    blank = frame.reindex(columns=COORDINATES).isna().all(axis=1)
    if not earlier and not blank.any():
        return frame
    texts = frame.reindex(columns=["id", "town", "country", "region"]).astype(object).fillna("").to_numpy().tolist()
    points = frame.reindex(columns=["lat", "lon"]).to_numpy(float).tolist()
    for row, (key, town, own, region), point, empty in zip(frame.index, texts, points, blank, strict=True):
        written = Written(town, own or (country if isinstance(country, str) else ""), region)
        match = earlier.get((table, key))
        if match and town and point == [match.town.lat, match.town.lon]:
            if match.written == written:
                located.matches.append(match)
                continue
            frame, empty = frame.copy(), True
            frame.loc[row, ["lat", "lon"]] = np.nan
            if "name" in frame and frame.at[row, "name"] == match.written.town:
                frame.loc[row, "name"] = town
        if empty and town:
            wanted[table, row] = written
    return frame


def _place(frames: dict[str, pd.DataFrame], wanted: Mapping[Row, Written], located: Located) -> None:
    from workbench.schema.places.choosing import Refusal, choose  # a case with coordinates never loads the gazetteer

    points = np.vstack([frame.reindex(columns=["lat", "lon"]).dropna().to_numpy(float) for frame in frames.values()])
    outcomes = choose(dict.fromkeys(wanted.values()), points[:: 1 + len(points) // VOTERS].tolist())
    found: dict[str, dict[int, tuple[float, float]]] = defaultdict(dict)
    ids = {table: frame["id"].to_dict() for table, frame in frames.items() if {"id", "town"} <= set(frame)}
    refusals: dict[object, Finding] = {}
    for (table, row), written in wanted.items():
        outcome = outcomes[written]
        if isinstance(outcome, Refusal):
            located.unplaced.add((table, row))
            column, problem, remedy, choices = outcome
            value = getattr(written, column)
            finding = Finding(problem, remedy, table, row, column, value, choices)
            if column == "country" and pd.isna(frames[table].reindex(columns=[column]).at[row, column]):
                finding = Finding(problem, remedy, "settings", None, column, value)
            refusals.setdefault((finding.table, value) if column == "country" else (table, row), finding)
        else:
            found[table][row] = outcome.town.lat, outcome.town.lon
            located.matches.append(Match(table, ids.get(table, {}).get(row, ""), written, *outcome))
    located.findings += list(refusals.values())[:LISTED]
    if len(refusals) > LISTED:
        located.findings.append(Finding(f"{len(refusals) - LISTED:,} more towns could not be placed."))
    for table in {table for table, _ in wanted}:
        filled = pd.DataFrame(found[table].values(), list(found[table]), ["lat", "lon"], float)
        own = frames[table].reindex(columns=["lat", "lon"]).astype(float).fillna(filled)
        frames[table] = frames[table].assign(lat=own["lat"], lon=own["lon"])


def _postcodes(table: str, given: pd.DataFrame) -> list[Finding]:
    headings = [str(heading).lstrip("_") for heading in given if POSTCODES.search(str(heading))]
    remedy = "Add a column town, with the country beside it or as a setting, or add lat and lon."
    return [Finding("Postcodes alone cannot be placed on the map.", remedy, table, None, name) for name in headings[:1]]
