"""Give coordinates to the rows of a case that have a town and none of their own."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import Choice, Finding
from workbench.core.tables import Schema
from workbench.models.towns import towns
from workbench.reading.places.choosing import Found, Unplaced, Written, choose, is_spelling
from workbench.reading.places.gazetteer import CREDIT, Town, gazetteer

ANSWER = "town."  # how the name of an answer about a town starts
COORDINATES = ("lat", "lon", "x", "y")
SYMPTOMS = (*COORDINATES, "max_distance", "id")  # the columns of the mistakes that a missing place leads to
MOST_FINDINGS = 100
MOST_NOTED = 30
_PINNED = re.compile(r"(.+) \((-?\d+\.\d+), *(-?\d+\.\d+)\)")  # a town's name, and about where it is

Row = tuple[str, int]  # a table, and the user's row number


class Match(NamedTuple):
    """The town that was found for a row."""

    table: str
    id: str
    written: Written
    town: Town
    others: tuple[Town, ...]  # of the same name, the likeliest first

    @property
    def margin(self) -> float:
        """How many times larger the town is than its largest namesake."""
        return (1 + self.town.people) / (1 + max((town.people for town in self.others), default=0))


@dataclass
class Located:
    """`findings` say which rows could not be placed. They matter only in a case that needs coordinates."""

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
        unlike = (item for item in self.matches if item.others or not is_spelling(item.written.town, item.town))
        closest_first = sorted(unlike, key=lambda item: item.margin)
        if lines := list(dict.fromkeys(f"'{item.written.town}' is {item.town}" for item in closest_first)):
            more = f"; and {len(lines) - MOST_NOTED:,} more" * (len(lines) > MOST_NOTED)
            yield f"{'; '.join(lines[:MOST_NOTED])}{more}."
        if self.unplaced:
            first = self.findings[0]
            yield f"Not every town was found, so there is no map. The plan needs none. '{first.value}': {first.problem}"


def choice(written: Written, town: Town) -> Choice:
    """The answer that puts every row which is written so in this town."""
    return Choice(town.described, {_question(written): f"{town.name} ({town.lat:.2f}, {town.lon:.2f})"})


def _question(written: Written) -> str:
    return ANSWER + ", ".join(filter(None, (written.town, written.region, written.country))).replace("=", " ")


def locate(
    schema: Schema,
    frames: dict[str, pd.DataFrame],
    country: object,
    answers: Mapping[str, str] | None = None,
    earlier: Case | None = None,
) -> Located:
    """Fill in lat and lon, by replacing tables of `frames`.

    `country` is the setting. `answers` is the user's `use`, of which those that start with `ANSWER` count here.
    `earlier` is the case that this one is an edit of. A row whose town was edited is placed again.
    """
    located, wanted = Located(), dict[Row, Written]()
    for table, frame in frames.items():
        if "town" in frame:
            if earlier and "id" in frame and {"town", "lat", "lon"} <= set(earlier.frames.get(table, ())):
                frames[table] = frame = _after_edit(table, frame, country, earlier, located)
            blank = frame[frame.reindex(columns=COORDINATES).isna().all(axis=1) & frame["town"].notna()]
            wanted |= {(table, row): place for row, place in zip(blank.index, _written(blank, country), strict=True)}
    if wanted:
        _place(frames, wanted, answers or {}, located)
        frames.update({name: frame.filter(schema.table(name).names) for name, frame in frames.items()})
    return located


def _written(frame: pd.DataFrame, country: object) -> list[Written]:
    texts = frame.reindex(columns=["town", "country", "region"]).astype(object).fillna("").to_numpy().tolist()
    return [Written(town, own or (country if isinstance(country, str) else ""), region) for town, own, region in texts]


def _points(frame: pd.DataFrame) -> np.ndarray:
    return frame.reindex(columns=["lat", "lon"]).to_numpy(float)


def _after_edit(table: str, frame: pd.DataFrame, country: object, earlier: Case, located: Located) -> pd.DataFrame:
    """The table without the coordinates that were found for a town which its row no longer names.

    The matches that still hold are added to `located`.
    """
    old = earlier.frames[table]
    places = zip(_written(old, earlier.settings.get("country")), _points(old).tolist(), strict=True)
    before = dict(zip(old["id"], places, strict=True))
    matches = {item.id: item for item in earlier.towns if item.table == table}
    renamed = {}
    rows = zip(frame.index, frame["id"], _written(frame, country), _points(frame).tolist(), strict=True)
    for row, key, written, point in rows:
        was, old_point = before.get(key, (written, None))
        if point == old_point and written.town and written != was and (key in matches or written.town != was.town):
            renamed[row] = was.town
        elif key in matches and point == [matches[key].town.lat, matches[key].town.lon]:
            located.matches.append(matches[key])
    if not renamed:
        return frame
    frame, old_names = frame.copy(), pd.Series(renamed)
    old_names = old_names[towns().at(_points(frame.loc[old_names.index]))]  # the user's own coordinates stay
    frame.loc[old_names.index, ["lat", "lon"]] = np.nan
    if "name" in frame:
        named = old_names.index[frame.loc[old_names.index, "name"] == old_names]
        frame.loc[named, "name"] = frame.loc[named, "town"]
    return frame


def _outcomes(
    places: Sequence[Written], points: np.ndarray, answers: Mapping[str, str]
) -> dict[Written, Found | Unplaced]:
    """An answer is one of the choices, or else whatever a cell may hold, such as `Newport, Wales`."""
    given = {name.casefold(): value.strip() for name, value in answers.items()}
    pinned: dict[Written, Found | Unplaced] = {}
    meant = {}
    for place in places:
        answer = given.get(_question(place).casefold()) or given.get((ANSWER + place.town).casefold())
        if answer and (town := _pinned(answer)):
            pinned[place] = Found(town, tuple(other for other in gazetteer().towns(town.name) if other != town)[:7])
        else:
            meant[place] = place._replace(town=answer) if answer else place
    outcomes = choose(dict.fromkeys(meant.values()), points)
    return pinned | {place: outcomes[written] for place, written in meant.items()}


def _pinned(answer: str) -> Town | None:
    if not (parts := _PINNED.fullmatch(answer)):
        return None
    lat, lon = float(parts[2]), float(parts[3])
    return next(
        (town for town in gazetteer().towns(parts[1]) if abs(town.lat - lat) + abs(town.lon - lon) < 0.02), None
    )


def _place(
    frames: dict[str, pd.DataFrame], wanted: Mapping[Row, Written], answers: Mapping[str, str], located: Located
) -> None:
    points = np.vstack([_points(frame) for frame in frames.values() if "id" in frame or "town" in frame])
    outcomes = _outcomes(list(dict.fromkeys(wanted.values())), points[np.isfinite(points).all(axis=1)], answers)
    found: dict[str, dict[int, tuple[float, float]]] = defaultdict(dict)
    ids = {table: frame["id"].to_dict() for table, frame in frames.items() if {"id", "town"} <= set(frame)}
    findings: dict[object, Finding] = {}
    for (table, row), written in wanted.items():
        outcome = outcomes[written]
        if isinstance(outcome, Found):
            found[table][row] = outcome.town.lat, outcome.town.lon
            located.matches.append(Match(table, ids.get(table, {}).get(row, ""), written, *outcome))
            continue
        located.unplaced.add((table, row))
        column, problem, remedy, meant = outcome
        is_setting = column == "country" and (column not in frames[table] or pd.isna(frames[table].at[row, column]))
        source, line = ("settings", None) if is_setting else (table, row)
        finding = Finding(problem, remedy, source, line, column, getattr(written, column))
        if meant:
            finding = replace(finding, kind="question", choices=tuple(choice(written, town) for town in meant))
        findings.setdefault((source, written.country) if column == "country" else written, finding)
    located.findings += list(findings.values())[:MOST_FINDINGS]
    if len(findings) > MOST_FINDINGS:
        located.findings.append(Finding(f"{len(findings) - MOST_FINDINGS:,} more towns could not be placed."))
    for table in {table for table, _ in wanted}:
        filled = pd.DataFrame(found[table].values(), list(found[table]), ["lat", "lon"], float)
        own = frames[table].reindex(columns=["lat", "lon"]).astype(float).fillna(filled)
        frames[table] = frames[table].assign(lat=own["lat"], lon=own["lon"])
