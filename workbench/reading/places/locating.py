"""Give coordinates to the rows of a case that have a postcode or a town, and none of their own."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import GLOBE
from workbench.core.errors import Choice, Finding, listed
from workbench.core.tables import COORDINATES, PLACE, Schema, Table
from workbench.core.validation.cases import by_row_number
from workbench.core.validation.cells import LISTED, as_text, checked_column
from workbench.models.towns import towns
from workbench.reading.answers import TOWN
from workbench.reading.places.choosing import Found, Unplaced, Written, choose, is_postcode, is_spelling
from workbench.reading.places.gazetteer import CREDIT, Town, gazetteer
from workbench.reading.places.postcodes import by_postcode

NAMING = ["town", "postcode"]
SYMPTOMS = (*COORDINATES, "max_distance", "id")  # the columns of the mistakes that a missing place leads to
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

    frames: dict[str, pd.DataFrame]  # the tables, with the coordinates that were found
    matches: list[Match] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    unplaced: set[Row] = field(default_factory=set)
    unheeded: dict[Unplaced, list[str]] = field(default_factory=dict)  # postcodes whose towns stand in, by the reason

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
        named = [item for item in self.matches if not item.written.postcode]
        for way, count in (("name", len(named)), ("postcode", len(self.matches) - len(named))):
            if count:
                yield f"{count:,} place{'s were' if count > 1 else ' was'} found by {way}. {CREDIT}"
        for reason, codes in self.unheeded.items():
            yield f"Towns stand in for the postcodes {listed(codes, 3)}. {reason.problem} {reason.remedy}"
        unlike = (item for item in named if item.others or not is_spelling(item.written.town, item.town))
        closest_first = sorted(unlike, key=lambda item: item.margin)
        if lines := list(dict.fromkeys(f"'{item.written.town}' is {item.town}" for item in closest_first)):
            more = f"; and {len(lines) - MOST_NOTED:,} more" * (len(lines) > MOST_NOTED)
            yield f"{'; '.join(lines[:MOST_NOTED])}{more}."
        if self.unplaced:
            first = replace(self.findings[0], choices=())
            yield f"Not every place was found, so there is no map. The plan needs none. {first}"


def choice(written: Written, town: Town) -> Choice:
    """The answer that puts every row which is written so in this town."""
    return Choice(town.described, {_question(written): f"{town.name} ({town.lat:.2f}, {town.lon:.2f})"})


def _question(written: Written) -> str:
    return TOWN + ", ".join(filter(None, (written.town, written.region, written.country))).replace("=", " ")


def locate(
    schema: Schema,
    tables: Mapping[str, pd.DataFrame],
    country: object,
    answers: Mapping[str, str],
    earlier: Case | None = None,
) -> Located:
    """Fill in lat and lon. Wrong cells play no part, and stay to be reported.

    `country` is the setting. `answers` is the user's `use`, of which those that start with `TOWN` count here.
    `earlier` is the case that this one is an edit of. A row whose town was edited is placed again.
    """
    located = Located(dict(tables))
    naming = [name for name, frame in tables.items() if "id" in frame and frame.columns.isin(NAMING).any()]
    if not naming:
        return located
    valid = {name: _valid(schema.table(name), frame) for name, frame in tables.items() if "id" in frame}
    places, wanted = dict(valid), dict[Row, Written]()
    for table in naming:
        if earlier and set(GLOBE) <= set(earlier.frames.get(table, ())):
            places[table] = _after_edit(table, places[table], country, earlier, located)
        frame = places[table]
        blank = frame[frame.filter(COORDINATES).isna().all(axis=1) & frame.filter(NAMING).notna().any(axis=1)]
        wanted |= {(table, row): place for row, place in zip(blank.index, _written(blank, country), strict=True)}
    if wanted:
        _place(places, wanted, answers, located)
    for table in (table for table in naming if places[table] is not valid[table]):
        own, found = by_row_number(tables[table]), places[table].filter(["name", *GLOBE])
        for name in own.filter(GLOBE):
            wrong = as_text(own[name]).ne("") & valid[table][name].isna()
            found[name] = found[name].astype(object).mask(wrong, own[name])
        located.frames[table] = own.assign(**found)
    return located


def _valid(table: Table, given: pd.DataFrame) -> pd.DataFrame:
    """The ids and the columns of places, with blanks for their wrong cells."""
    columns = [item for item in table.columns if item.name in given and (item.name == "id" or item in PLACE)]
    return pd.DataFrame({item.name: checked_column("", item, by_row_number(given)[item.name])[0] for item in columns})


def _written(frame: pd.DataFrame, country: object) -> list[Written]:
    """A postcode in the column of towns counts as one."""
    texts = frame.reindex(columns=Written._fields).astype(object).fillna("").to_numpy().tolist()
    usual = country if isinstance(country, str) else ""
    return [
        Written("", own or usual, region, code or town)
        if is_postcode(town)
        else Written(town, own or usual, region, code)
        for town, own, region, code in texts
    ]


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
        other = (written.town, written.postcode) != (was.town, was.postcode)
        if point == old_point and (written.town or written.postcode) and written != was and (key in matches or other):
            renamed[row] = was
        elif key in matches and point == matches[key].town.point:
            located.matches.append(matches[key])
    if not renamed:
        return frame
    outcomes = _with_postcodes(list(renamed.values()), np.empty((0, 2)), {})[0]
    frame, points = frame.copy(), _points(frame.loc[list(renamed)])
    for (row, was), point, at_town in zip(renamed.items(), points.tolist(), towns().at(points), strict=True):
        found = outcomes[was]
        if at_town or (isinstance(found, Found) and point == found.town.point):  # the user's own coordinates stay
            frame.loc[row, list(GLOBE)] = np.nan
            if {"name", "town"} <= set(frame) and frame.at[row, "name"] == was.town:
                frame.at[row, "name"] = frame.at[row, "town"]
    return frame


def _with_postcodes(
    places: Sequence[Written], points: np.ndarray, answers: Mapping[str, str]
) -> tuple[dict[Written, Found | Unplaced], dict[Written, Unplaced]]:
    """The outcome of each place, and why the postcodes of some gave way to their towns.

    If any town is needed, all are weighed together, as without postcodes. A town lends its country to its postcode.
    """
    outcomes = by_postcode(place for place in places if place.postcode or not place.town)
    named = {place: place._replace(postcode="") for place in places if place.town}
    if all(isinstance(outcomes.get(place), Found) for place in named):
        return outcomes, {}
    sure = [at.town.point for place, at in outcomes.items() if not place.town and isinstance(at, Found)]
    by_town = _outcomes(list(dict.fromkeys(named.values())), np.vstack([points, *sure]), answers)
    lent = {
        place: place._replace(country=at.town.country)
        for place, bare in named.items()
        if place.postcode and not place.country and isinstance(at := by_town[bare], Found)
    }
    coded = by_postcode(lent.values())
    outcomes |= {place: coded[whole] for place, whole in lent.items()}
    unheeded = {place: why for place in named if isinstance(why := outcomes.get(place), Unplaced)}
    outcomes |= {place: by_town[bare] for place, bare in named.items() if place in unheeded or not place.postcode}
    return outcomes, unheeded


def _outcomes(
    places: Sequence[Written], points: np.ndarray, answers: Mapping[str, str]
) -> dict[Written, Found | Unplaced]:
    """An answer is one of the choices, or else whatever a cell may hold, such as `Newport, Wales`."""
    given = {name.casefold(): value.strip() for name, value in answers.items()}
    pinned: dict[Written, Found | Unplaced] = {}
    meant = {}
    for place in places:
        answer = given.get(_question(place).casefold()) or given.get((TOWN + place.town).casefold())
        if answer and (town := pinned_town(answer)):
            pinned[place] = Found(town, tuple(other for other in gazetteer().towns(town.name) if other != town)[:7])
        else:
            meant[place] = place._replace(town=answer) if answer else place
    outcomes = choose(dict.fromkeys(meant.values()), points)
    return pinned | {place: outcomes[written] for place, written in meant.items()}


def pinned_town(answer: str) -> Town | None:
    """The town that a `choice` stands for, if the answer is one."""
    if not (parts := _PINNED.fullmatch(answer)):
        return None
    lat, lon = float(parts[2]), float(parts[3])
    near = (town for town in gazetteer().towns(parts[1]) if abs(town.lat - lat) + abs(town.lon - lon) < 0.02)
    return next(near, None)


def _place(
    frames: dict[str, pd.DataFrame], wanted: Mapping[Row, Written], answers: Mapping[str, str], located: Located
) -> None:
    """Give the wanted rows of `frames` their coordinates, and tell `located` what became of each."""
    points = np.vstack([_points(frame) for frame in frames.values()])
    places = list(dict.fromkeys(wanted.values()))
    outcomes, unheeded = _with_postcodes(places, points[np.isfinite(points).all(axis=1)], answers)
    for place, reason in unheeded.items():
        located.unheeded.setdefault(reason, []).append(place.postcode)
    found: dict[str, dict[int, list[float]]] = {table: {} for table, _ in wanted}
    ids = {table: frames[table]["id"].to_dict() for table in found}
    findings: dict[object, Finding] = {}
    for (table, row), written in wanted.items():
        outcome = outcomes[written]
        written = written._replace(postcode="") if written in unheeded else written
        if isinstance(outcome, Found):
            found[table][row] = outcome.town.point
            located.matches.append(Match(table, ids[table][row], written, *outcome))
            continue
        located.unplaced.add((table, row))
        column, problem, remedy, meant, others = outcome
        is_setting = column == "country" and (column not in frames[table] or pd.isna(frames[table].at[row, column]))
        source, line = ("settings", None) if is_setting else (table, row)
        choices, value = (*(choice(written, town) for town in meant), *others), getattr(written, column) or None
        finding = Finding(problem, remedy, source, line, column, value, "question" if choices else "mistake", choices)
        findings.setdefault((source, value) if column == "country" else written, finding)
    located.findings += list(findings.values())[:LISTED]
    if len(findings) > LISTED:
        located.findings.append(Finding(f"{len(findings) - LISTED:,} more places could not be placed."))
    for table, spots in found.items():
        filled = pd.DataFrame(spots.values(), list(spots), list(GLOBE), float)
        frames[table] = frames[table].assign(**frames[table].reindex(columns=GLOBE).astype(float).fillna(filled))
