"""Measure a case's distances and times along the roads, and ask about the places that the roads do not reach."""

import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import Progress

from workbench.core import limits
from workbench.core.arrays import Flags, Ints
from workbench.core.case import Case
from workbench.core.distances import EARTH_RADIUS, GLOBE, Geometry, coordinates, place_tables
from workbench.core.errors import CaseError, Choice, Finding, InputError, listed
from workbench.reading.answers import IGNORE, checked_use, question
from workbench.reading.loading import load
from workbench.reading.roads.osrm import Server, Watch, is_address, serving
from workbench.reading.roads.shapes import CREDIT, distinct, packed

ANSWER = "road."  # how the name of an answer about a place starts
NEAREST, STRAIGHT = "nearest", "straight"
CHOICES = {
    NEAREST: "Measure from the nearest road",
    STRAIGHT: "Estimate its distances from straight lines",
    IGNORE: "Leave out its lanes that have no way",
}
FAR = 1000  # metres from a road
OFF_THE_MAP = 10_000  # metres, past which the nearest road is unlikely to be the place's own
STOPS = 200  # of a route; OSRM's default limit is 500, but a proxy may refuse so long an address
SHAPED = 2000  # pairs whose shapes are fetched, or in a large case one or two for each place
SPREAD = 100  # of those are picked evenly, to bring in the main roads
MOST_ASKED = 10


def roads(
    case: Any,
    source: str | os.PathLike[str],
    *,
    use: Mapping[str, str] | None = None,
    watch: Watch | None = None,
    **settings: Any,
) -> Case:
    """The case with road distances and driving times in its table `distances`, and the roads' shapes for its maps.

    Args:
        case: A case, or whatever `wb.load` takes. Its places need lat and lon, a postcode or a town.
        source: An OpenStreetMap extract (.osm.pbf), which needs the extra `roads`. Or the address of an OSRM server,
            to which the places' coordinates are sent.
        use: Answers to the reader's questions, and to those about places that the roads do not reach:
            `{"road.Hut": "nearest", "road.*": "straight"}`.
        watch: A function that is told what is under way, and the share of it that is done. By default a bar shows it.
        **settings: As for `wb.load`.

    Raises:
        CaseError: A place is far from any road, or no road leads to it. It lists the answers to choose from.
        InputError: The source cannot be used, or the case has no places to measure between.

    >>> case = wb.load("england-fleet")
    >>> case = wb.roads(case, "england-latest.osm.pbf")  # doctest: +SKIP
    """
    use = checked_use(use)
    about_roads = [name for name in use if name.startswith(ANSWER)]
    answers = {name.removeprefix(ANSWER): use.pop(name).strip().lower() for name in about_roads}
    case = _opened(case, use, settings)
    survey = _Survey(case, answers)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=bool(watch) or not console.is_interactive) as bar:
        task = bar.add_task("", total=1)
        watch = watch or (lambda text, done: bar.update(task, description=text.replace("[", "("), completed=done))
        with serving(str(source), watch) as server:
            if is_address(source):
                logging.getLogger("workbench").warning("The places' coordinates are sent to %s.", server.name)
            survey.measure(server, watch)
            survey.settle()
            shapes = survey.shapes(server, watch)
    given = {"distance_unit": case.settings["distance_unit"]} | ({"speed": None} if survey.routes else {})
    made = case.edit({"distances": survey.table()}, **given)
    return replace(made, roads=shapes, notes=(*made.notes, *survey.notes), edits=case.edits)


def _opened(source: Any, use: Mapping[str, str], settings: Mapping[str, Any]) -> Case:
    """Nobody is asked for a speed, since the roads give the times."""
    try:
        return load(source, use=use, **settings)
    except CaseError as error:
        if not any(item.column == "speed" and item.kind == "question" for item in error.findings):
            raise
    return replace(load(source, use=use, **{**settings, "speed": 1.0}), edits=())


def obstacle(case: Case) -> str:
    """Why the case cannot have road distances, if it cannot."""
    if all(table.name != "distances" for table in case.spec.tables):
        hint = " Its sites may lie anywhere, so set circuity instead." if "circuity" in case.settings else ""
        return f"{case.model} has no table of distances.{hint}"
    return "" if coordinates(case) == GLOBE else "Roads need lat and lon, a postcode or a town for every place."


class _Survey:
    """The pairs that a case needs. `start` and `end` are positions in `places`, and all else is by pair or by place."""

    def __init__(self, case: Case, answers: Mapping[str, str]) -> None:
        if reason := obstacle(case):
            raise InputError(reason)
        self.case, self.answers = case, answers
        self.routes = any(table.name == "vehicles" for table in case.spec.tables)
        frames = (case.frames[name].drop_duplicates("id").assign(table=name) for name in place_tables(case))
        self.places = pd.concat([frame[["table", "id", *GLOBE]] for frame in frames], ignore_index=True)
        self.points = self.places[list(GLOBE)].to_numpy(float)
        self.grids = list(self._grids())
        pairs = sum(wanted.sum() for *_, wanted in self.grids)
        limits.at_most(pairs, limits.LANES, "pairs to measure", "Merge neighbouring places, or leave some sites out.")
        found = [(rows[at[0]], columns[at[1]]) for rows, columns, wanted in self.grids for at in [wanted.nonzero()]]
        self.start, self.end = np.hstack(found)
        self.gaps = np.zeros(len(self.places))  # metres to the nearest road
        self.notes = [f"{pairs:,} distances and times were measured for a car. {CREDIT}."]
        self._check_names()

    def _grids(self) -> Iterator[tuple[Ints, Ints, Flags]]:
        """Sources, targets, and which pairs of them count. Routes go both ways, and lanes one."""
        case, rows = self.case, self.places.groupby("table").indices
        if self.routes:
            every, customer = np.arange(len(self.places)), (self.places["table"] == "customers").to_numpy()
            yield every, every, (customer[:, None] | customer) & (every[:, None] != every)
        for lanes in (table for table in case.spec.tables if table.holds_pairs and "unit_cost" in table.names):
            homes = [next((rows[name] for name in end.refers if name in rows), None) for end in lanes.columns[:2]]
            if (sources := homes[0]) is None or (targets := homes[1]) is None:
                continue
            wanted = np.full((len(sources), len(targets)), lanes.name not in case.frames)
            if lanes.name in case.frames:
                ids = (pd.Index(self.places["id"][side]) for side in (sources, targets))
                wanted[tuple(map(pd.Index.get_indexer, ids, map(case.frames[lanes.name].get, lanes.key)))] = True
            if lanes.name in case.frames or case.settings.get(f"{lanes.name}_rate") is not None:
                yield sources, targets, wanted

    def _check_names(self) -> None:
        """The table names a place by its id alone, so two that share one must not be mistaken for each other."""
        ids, spots = self.places["id"], self.places.groupby(list(GLOBE)).ngroup().to_numpy()
        shared = ids.duplicated(keep=False).to_numpy()
        named, at = ids.factorize()[0], np.flatnonzero(shared[self.start] | shared[self.end])
        pairs = np.column_stack([side[ends[at]] for side in (named, spots) for ends in (self.start, self.end)])
        if len(at) and (self.routes or pd.DataFrame(pairs).drop_duplicates().duplicated([0, 1]).any()):
            problem = f"Places in different tables share an id: {listed(ids[shared].unique().tolist())}."
            raise CaseError([Finding(problem, "Rename them, so that the table distances can tell them apart.")])
        for name, value in self.answers.items():
            if value not in CHOICES or not (name == "*" or ids.eq(name).any()):
                remedy = f"Write {ANSWER}ID or {ANSWER}*, and one of {', '.join(CHOICES)}."
                given = f"{ANSWER}{name}={value}"
                raise CaseError([Finding("No place takes this answer.", remedy, "use", value=given)])

    def measure(self, server: Server, watch: Watch) -> None:
        """Fill in `ways`, which has each pair's metres and seconds, and `gaps`."""
        found, done, side = [], 0, server.side
        for sources, targets, wanted in self.grids:
            ways = np.empty((2, *wanted.shape))
            for top, left in product(*(range(0, size, side) for size in wanted.shape)):
                watch("Measuring the distances", done / len(self.start))
                if (tile := wanted[top : top + side, left : left + side]).any():
                    rows, columns = top + np.flatnonzero(tile.any(axis=1)), left + np.flatnonzero(tile.any(axis=0))
                    table = server.table(self.points[sources[rows]], self.points[targets[columns]])
                    ways[:, rows[:, None], columns], done = table[:2], done + tile.sum()
                    np.maximum.at(self.gaps, sources[rows], table[2, :, 0])
                    np.maximum.at(self.gaps, targets[columns], table[3, 0])
            found.append(ways[:, wanted])
        self.ways = np.hstack(found)

    def settle(self) -> None:
        """Apply the answers about the places that the roads do not reach, or raise the questions."""
        answer = np.array([self.answers.get(key) or self.answers.get("*", "") for key in self.places["id"]])
        far = self.gaps > FAR
        adrift = far & (answer != NEAREST)
        off = adrift[self.start] | adrift[self.end]
        lost = np.isnan(self.ways).any(axis=0) & ~off
        blamed = self._blamed(lost)
        cut = np.isin(np.arange(len(far)), blamed)
        allowed = (answer == STRAIGHT) | (cut & (answer == IGNORE) & (not self.routes))
        if (asked := (adrift | cut) & ~allowed).any():
            raise CaseError(list(self._questions(np.flatnonzero(asked), adrift)))
        self.real = ~(off | lost)
        if not self.real.any():
            raise InputError("The roads join none of the places. Choose a source that covers them.")
        off[lost] = answer[blamed] == STRAIGHT
        if off.any():
            self._estimate(off)
        treated = far & ~adrift, (adrift | cut) & (answer == STRAIGHT), cut & (answer == IGNORE)
        for label, which in zip(CHOICES.values(), treated, strict=True):
            if which.any():
                self.notes.append(f"{label}: {listed(self.places['id'][which].tolist())}.")
        if not far.all():
            others = "Other places" if far.any() else "Places"
            self.notes.append(f"{others} lie within {self.gaps[~far].max():,.0f} m of a road.")

    def _blamed(self, lost: Flags) -> Ints:
        """For each pair with no way, the end that lacks the larger share of its pairs, or else more of them."""
        ends = np.array([self.start, self.end])
        lacking, total = (np.bincount(some.ravel(), minlength=len(self.places)) for some in (ends[:, lost], ends))
        fault = (lacking / total.clip(1) + 1e-12 * lacking)[ends[:, lost]]
        return np.where(fault[0] > fault[1], *ends[:, lost])

    def _questions(self, asked: Ints, adrift: Flags) -> Iterator[Finding]:
        """One for each place, the farthest first. Past `MOST_ASKED`, one for all the others of each kind."""
        asked = asked[np.argsort(-self.gaps[asked], kind="stable")]
        rest = asked[MOST_ASKED:]
        for group in filter(len, [*asked[:MOST_ASKED, None], rest[adrift[rest]], rest[~adrift[rest]]]):
            place, gap = self.places.iloc[group[0]], self.gaps[group[0]]
            if adrift[group[0]]:
                problem = f"It is {gap / 1000:,.1f} km from the nearest road."
                options = [NEAREST, STRAIGHT] if gap < OFF_THE_MAP else [STRAIGHT, NEAREST]
            else:
                problem = "The roads give no way between it and some of the other places."
                options = [STRAIGHT] if self.routes or self.gaps[group].max() > FAR else [IGNORE, STRAIGHT]
            keys = self.places["id"][group].tolist()
            if keys[1:]:
                problem += f" The roads do not reach {listed(keys[1:])} either."
                keys = ["*"] if adrift[group[0]] else keys
            choices = [Choice(CHOICES[name], {ANSWER + key: name for key in keys}) for name in options]
            choices.append(Choice("Correct its coordinates, or choose a source that covers it"))
            yield question(problem, place["table"], "id", choices, value=place["id"])

    def _estimate(self, pairs: Flags) -> None:
        """Straight lines, with the detour and the speed of the pairs that were measured."""
        points = (geometry := Geometry(GLOBE)).cartesian(self.points)
        straight = geometry.lengths(points[:, self.start], points[:, self.end])
        per_km = self.ways[:, self.real].sum(axis=1) / max(straight[self.real].sum(), 1e-9)
        self.ways[:, pairs] = per_km[:, None] * straight[pairs]

    def shapes(self, server: Server, watch: Watch) -> str:
        """The roads between all pairs of a small case. In a large one, those of each place's quickest pairs."""
        pairs = pd.DataFrame({"start": self.start, "end": self.end, "time": self.ways[1]})[self.real]
        if self.routes:  # the stops go there and back
            pairs = pairs[pairs["start"] < pairs["end"]]
        pairs = pairs.sort_values("time")
        tier = self.places["table"].factorize()[0] * (not self.routes)  # lanes are ranked by their kind
        ranks = (
            pairs.groupby(pairs[own] + len(tier) * tier[pairs[other]]).cumcount().to_numpy()
            for own, other in (("start", "end"), ("end", "start"))
        )
        rank = np.minimum(*ranks)
        rank[:: 1 + len(rank) // SPREAD] = 0
        chosen = pairs.iloc[rank.argsort(kind="stable")[: max(SHAPED, len(tier) * (1 + self.routes))]]
        start, end = chosen[["start", "end"]].to_numpy().T
        band = self.points[:, 0].argsort().argsort() // STOPS  # starts go band by band, to keep the links short
        walk = np.column_stack([start, end, start])[np.lexsort([start, self.points[start, 1], band[start]])].ravel()
        stops = self.points[walk[np.diff(walk, prepend=-1) != 0]]
        found = []
        try:
            for at in range(0, len(stops) - 1, STOPS - 1):
                watch("Tracing the roads", at / len(stops))
                found.append(distinct(server.segments(stops[at : at + STOPS])))
        except InputError:
            self.notes.append("The server did not give all the shapes of the roads, so some lines are drawn straight.")
        return packed(found)

    def table(self) -> pd.DataFrame:
        metres = 1000 * EARTH_RADIUS["km"] / EARTH_RADIUS[self.case.settings["distance_unit"]]
        ids = self.places["id"].array
        ends = {"from": ids[self.start], "to": ids[self.end]}
        figures = {"distance": (self.ways[0] / metres).round(4), "time": (self.ways[1] / 3600).round(6)}
        frame = pd.DataFrame(ends | figures)
        return (frame if self.places["id"].is_unique else frame.drop_duplicates(list(ends))).dropna()
