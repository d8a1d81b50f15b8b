"""What a map shows, apart from how it is drawn. All text here is plain."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.plan import Link, Network, Place, Plan, Usage, unmet_totals
from workbench.core.protocols import memory_sites
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.plots.genes import Subject, case_of
from workbench.plots.maps.places import Atlas, Kind, atlas, in_tiers
from workbench.plots.style import BLUE, COLOURS, MUTED, RED, label, number, translucent
from workbench.reading.roads.shapes import CREDIT, along_roads, on_roads

SITE_SHAPES = ("square", "diamond", "triangle-up")  # from the customers upstream
LINES = ("line", "long-dashes", "dashes", "dash-dots")
MOST_NAMES = 16
MOST_NAMES_ON_GLOBE = 60  # a folium map hides names that would overlap
MOST_FAINT = 1000
MOST_BENDS = 40_000  # of all lines together
ADDED, DROPPED = BLUE, RED


class Mark(NamedTuple):
    x: float
    y: float
    text: str
    name: str  # written beside it, if not empty
    shape: str
    colour: str
    size: float
    filled: bool
    id: str
    table: str


class Stroke(NamedTuple):
    path: Sequence[int]  # positions among the marks
    text: str
    colour: str
    width: float
    line: str = "line"  # one of LINES
    way: Sequence[Sequence[float]] = ()  # the lat and lon of its bends, if it follows roads


class Key(NamedTuple):
    text: str
    shape: str  # a mark's, or one of LINES
    colour: str = MUTED
    filled: bool = True


class Box(NamedTuple):
    """In degrees. East passes 180 where a case lies across the date line."""

    west: float
    south: float
    east: float
    north: float

    def surroundings(self) -> "Box":
        reach = max(8.0, 2 * (self.east - self.west), 2 * (self.north - self.south))
        west, east = max(self.west - reach, -270), min(self.east + reach, 450)
        return Box(west, max(self.south - reach, -90), east, min(self.north + reach, 90))


@dataclass
class Scene:
    kind: Kind
    tables: tuple[str, ...]
    marks: list[Mark]
    keys: list[Key]
    strokes: list[Stroke] = field(default_factory=list)
    added: int = 0  # so many of the last marks move from plan to plan
    faint: Sequence[tuple[float, float]] = ()  # the sites of the other plans in the memory
    credit: str = ""  # for the roads

    @property
    def box(self) -> Box:
        """It is the same for all plans of a case, so that a live map keeps its view."""
        east, north = zip(*(mark[:2] for mark in self.marks[: len(self.marks) - self.added]), strict=True)
        return Box(min(east), min(north), max(east), max(north))

    def to_json(self) -> str:
        """As `assets/network.js` takes it."""
        parts = {name: getattr(self, name) for name in ("marks", "strokes", "keys", "faint", "credit")}
        return json.dumps(parts, separators=(",", ":"))


def scene_of(subject: Subject, before: Result | None = None, run: Progress | None = None) -> Scene:
    """A plan, a bare case, or what has changed since `before`.

    The memory of `run`, or of the subject if that is a run, shows behind the plan, in a model whose genes place sites.
    """
    case, plan = case_of(subject), None if isinstance(subject, Case) else subject.plan
    if not case.spec.has_places:
        return _tour_scene(case, plan)
    network, unmet = (None, {}) if plan is None else (case.problem.network(plan), unmet_totals(plan))
    if before is not None:
        if before.model != case.model:
            raise InputError(f"One map cannot compare a plan of {before.model} with one of {case.model}.")
        return _change_scene(case, network or Network({}, ()), before, unmet)
    scene, run = _plan_scene(case, network, unmet), subject if isinstance(subject, Progress) else run
    if run and run.memory is not None and (sites := memory_sites(case, run.memory)[:MOST_FAINT].tolist()):
        scene.faint = [atlas(case).position(*site) for site in sites]
        scene.keys.append(Key("In the memory", "circle", filled=False))
    return scene


def share_scene(case: Case, shares: Mapping[Place, float]) -> Scene:
    """The bare case, with each site shaded by how often it is chosen."""

    def shade(share: float) -> str:
        return translucent(ADDED, round(0.1 + 0.9 * share, 2))

    chosen = {site: share for site, share in shares.items() if share}
    notes = {site: f"Chosen in {share:.0%} of the draws" for site, share in chosen.items()}
    scene = _marked(_arranged(atlas(case), ()), {site: shade(share) for site, share in chosen.items()}, notes, {})
    keys = [Key(f"Chosen in {share:.0%}", "square", shade(share)) for share in (1, 0.5, 0.1)]
    return replace(scene, keys=[*keys, Key("Never", "square", filled=False)])


def with_ids(scene: Scene) -> Scene:
    """The scene with every place labelled by its id, as the genes name it."""
    return replace(scene, marks=[mark._replace(name=mark.id) for mark in scene.marks])


def with_forced(scene: Scene, case: Case, forced: Mapping[Place, str]) -> Scene:
    """The scene with the sites that the reader has forced "open" or "closed" named as such."""
    marks = list(scene.marks)
    for at, mark in enumerate(marks if forced else ()):
        if status := forced.get(Place(mark.table, mark.id)):
            name, tint = case.names(mark.table, [mark.id])[0], DROPPED if status == "closed" else mark.colour
            marks[at] = mark._replace(name=f"{name} (forced {status})", colour=tint, size=14)
    return replace(scene, marks=marks)


def _tour_scene(case: Case, plan: Plan | None) -> Scene:
    """The towns of a function that is a tour, and the round trip through them."""
    towns = case.frames["towns"][["name", "lat", "lon"]].itertuples(index=False)
    marks = [Mark(lon, lat, name, "", "circle", BLUE, 8, True, name, "towns") for name, lat, lon in towns]
    stops = [row["value"] for row in plan.records["genes"]] if plan else []
    strokes = [Stroke([*stops, stops[0]], "The tour", BLUE, 2.0)] if stops else []
    return Scene("globe", ("towns",), marks, [Key("Towns", "circle", BLUE)], strokes)


def _plan_scene(case: Case, network: Network | None, unmet: Mapping[str, float]) -> Scene:
    """A plan, with each site's customers in its colour; or the bare case."""
    held = network or Network({}, ())
    places = _arranged(atlas(case, held), held.links)
    colours, lines = site_colours(places, held), _vehicle_lines(case, held.links)
    for link in sorted(held.links, key=lambda link: link.quantity):
        colours.update({stop: colours[link.path[0]] for stop in link.path[1:] if stop.table == places.tables[-1]})
    scene = _marked(places, colours, {place: _usage(usage) for place, usage in held.sites.items()}, unmet)
    _mark_today(scene, places, planned=network is not None)
    scene.strokes, scene.added = list(_strokes(places, held.links, colours, lines)), places.added
    for style in dict.fromkeys(lines.values()):
        scene.keys.append(Key(", ".join(vehicle for vehicle in lines if lines[vehicle] == style), style))
    return _along_roads(scene, case)


def _change_scene(case: Case, network: Network, before: Result, unmet: Mapping[str, float]) -> Scene:
    """Two plans in one: what they share, what the new one adds and what it drops."""
    old = before.case.problem.network(before.plan)
    known, earlier = atlas(case, network), atlas(before.case, old)
    tables, entries = max(known.tables, earlier.tables, key=len), {**earlier.entries, **known.entries}
    places = _arranged(replace(known, tables=tables, entries=entries), [*old.links, *network.links])
    colours = {place: MUTED if place in old.sites else ADDED for place in network.sites}
    notes = {place: _usage(usage) for place, usage in network.sites.items()}
    for place in old.sites.keys() - network.sites.keys():
        colours[place], notes[place] = DROPPED, "Open in the earlier plan only"
    for place in (place for place, usage in network.sites.items() if not usage.capacity and place in old.sites):
        colours[place], notes[place] = DROPPED, "It can send nothing"  # as in an outage
    scene, index = _marked(places, colours, notes, unmet), {place: at for at, place in enumerate(places.entries)}
    now, then = _legs(places, network.links), _legs(places, old.links)
    for legs, key, width in (
        (now & then, Key("In both plans", "line"), 1.2),
        (then - now, Key("Dropped", "dashes", DROPPED), 2),
        (now - then, Key("Added", "line", ADDED), 2.5),
    ):
        scene.keys.append(key)
        for leg in sorted(legs):
            text = f"{_ends(places, leg)}\n{key.text}"
            scene.strokes.append(Stroke([index[end] for end in leg], text, key.colour, width, key.shape))
    return _along_roads(scene, case if on_roads(case) else before.case)


def _along_roads(scene: Scene, case: Case) -> Scene:
    """The scene with its lines on the case's roads, if it has any. Past `MOST_BENDS`, they are thinned evenly."""
    if scene.kind != "globe" or not on_roads(case):
        return scene
    points = [(mark.x - 360 * (mark.x > 180), mark.y) for mark in scene.marks]
    lines = along_roads(case, [[points[stop] for stop in stroke.path] for stroke in scene.strokes])
    across, every = any(mark.x > 180 for mark in scene.marks), 1 + sum(map(len, lines)) // MOST_BENDS
    strokes = []
    for stroke, line in zip(scene.strokes, lines, strict=True):
        stops = np.isin(line[:, 0] + 1j * line[:, 1], [complex(*points[stop]) for stop in stroke.path])
        east, north = line[stops | (np.arange(len(line)) % every == 0)].T
        strokes.append(stroke._replace(way=np.column_stack([north, east % 360 if across else east]).tolist()))
    return replace(scene, strokes=strokes, credit=CREDIT)


def site_colours(places: Atlas, network: Network) -> dict[Place, str]:
    """A colour for each site that serves customers.

    It follows the site's row in the case, so it lasts from plan to plan. If it is taken, the site gets the next one.
    """
    serving = {link.path[0] for link in network.links if link.path[1].table == places.tables[-1]}
    colours = dict.fromkeys([*network.sites, *(link.path[0] for link in network.links)], MUTED)
    palette = COLOURS[: max(4, len(serving))]  # the first are the easiest to tell apart
    taken: set[int] = set()
    for position, place in enumerate(places.entries):
        if place in serving:
            if len(taken) == len(palette):
                taken.clear()
            choices = ((position + step) % len(palette) for step in range(len(palette)))
            taken.add(choice := next(choice for choice in choices if choice not in taken))
            colours[place] = palette[choice]
    return colours


def _arranged(known: Atlas, links: Sequence[Link]) -> Atlas:
    placed = known.kind != "tiers" and all(place in known.entries for link in links for place in link.path)
    return known if placed else in_tiers(known, links)


def _marked(
    places: Atlas, colours: Mapping[Place, str], notes: Mapping[Place, str], unmet: Mapping[str, float]
) -> Scene:
    """A mark for each place. A site without a colour is hollow, and a customer whose demand is not met is a ring."""
    *upstream, last = places.tables
    shapes = {table: SITE_SHAPES[(len(upstream) - 1 - at) % 3] for at, table in enumerate(upstream)} | {last: "circle"}
    demands = [entry.demand for place, entry in places.entries.items() if place.table == last]
    most, scale = max(demands), min(1.0, max(0.45, math.sqrt(150 / len(demands))))
    active = sum(place.table != last for place in colours)
    name_sites = active <= (MOST_NAMES_ON_GLOBE if places.kind == "globe" else MOST_NAMES)
    name_customers, marks = places.kind == "tiers" and len(demands) <= MOST_NAMES, []
    for place, entry in places.entries.items():
        text = f"{entry.about}\n{notes[place]}" if place in notes else entry.about
        name, tint, size, filled = entry.name * name_sites, colours.get(place, MUTED), 14.0, True
        if place.table == last:
            name = entry.name * name_customers
            size = round(scale * (5 + 6 * math.sqrt(entry.demand / most if most else 1)), 1)
            if place.id in unmet:
                text, tint, size, filled = f"{text}\nUnmet {number(unmet[place.id])}", DROPPED, size + 2, False
        elif place not in colours:
            text, name, size, filled = text + "\nNot used" * bool(colours), "", 10, False
        marks.append(Mark(*entry.position, text, name, shapes[place.table], tint, size, filled, place.id, place.table))
    used = {"circle", *(mark.shape for mark in marks if mark.filled)}
    keys = [Key(label(table), shape, filled=shape in used) for table, shape in shapes.items()]
    idle = [mark.shape for mark in marks if not mark.filled and mark.shape in used - {"circle"}]
    keys += [Key("Not used", shape, filled=False) for shape in idle[-1:]]
    keys += [Key("Demand unmet", "circle", DROPPED, filled=False)] * bool(unmet)
    return Scene(places.kind, places.tables, marks, keys)


def _mark_today(scene: Scene, places: Atlas, planned: bool) -> None:
    """Today's sites stand out where the plan closes them, or where there is no plan. The plan's others are new."""
    today = [place for place, entry in places.entries.items() if entry.existing]
    tables, key = {place.table for place in today}, None
    for at, (mark, entry) in enumerate(zip(scene.marks, places.entries.values(), strict=True)):
        if entry.existing and not mark.filled:
            key = Key("Closes", mark.shape, DROPPED, False) if planned else Key("Open today", mark.shape)
            name = entry.name if len(today) <= MOST_NAMES else ""
            scene.marks[at] = mark._replace(name=name, colour=key.colour, size=14, filled=key.filled)
        elif mark.table in tables and mark.filled and not entry.existing:
            scene.marks[at] = mark._replace(name=mark.name and f"{mark.name} (new)", text=f"{mark.text}\nNew")
    scene.keys += [key] if key else []


def _vehicle_lines(case: Case, links: Sequence[Link]) -> dict[str, str]:
    """A style of line for each kind of vehicle in use. Kinds that only stand at different depots share one."""
    used = {link.vehicle for link in links if link.vehicle}
    if not used:
        return {}
    kinds = case.frames["vehicles"].set_index("id").drop(columns=["depot", "count"], errors="ignore")
    styles = kinds.groupby(list(kinds), sort=False, dropna=False).ngroup() if len(kinds.columns) else None
    if styles is None or not styles.any():
        return {}
    return {str(kind): LINES[style % len(LINES)] for kind, style in styles.items() if kind in used}


def _strokes(
    places: Atlas, links: Sequence[Link], colours: Mapping[Place, str], lines: Mapping[str, str]
) -> Iterator[Stroke]:
    index = {place: position for position, place in enumerate(places.entries)}
    most = max((link.quantity for link in links), default=0.0) or 1.0
    widest = 7 if len(links) <= 300 else 4
    for link in links:
        source, *stops = link.path
        if stops[-1] == source:
            trips, home = stops.count(source), places.entries[source].name
            text = f"Route from {home}\nStops {len(stops) - trips}, load {number(link.quantity)}"
            text += f", in {trips} trips" * (trips > 1)
            text += f"\nVehicle {link.vehicle}" * bool(link.vehicle)
            width = 2.0 if len(index) <= 500 else 1.2
        else:
            text = f"{_ends(places, link.path)}\nQuantity {number(link.quantity)}"
            width = round(2 + 2 * (widest - 1) * link.quantity / most) / 2
        style = lines.get(link.vehicle, "line")
        for path in _paths(places, link):
            yield Stroke([index[place] for place in path], text, colours[source], width, style)


def _paths(places: Atlas, link: Link) -> list[tuple[Place, ...]]:
    """In columns a route has no shape, so it is shown as its depot's customers."""
    if places.kind == "tiers":
        return [(link.path[0], stop) for stop in link.path[1:] if stop != link.path[0]]
    return [link.path]


def _legs(places: Atlas, links: Sequence[Link]) -> set[tuple[Place, ...]]:
    """Each leg once, whichever way it is driven."""
    legs = (leg for link in links for path in _paths(places, link) for leg in pairwise(path))
    return {tuple(sorted(leg, key=lambda place: (places.tables.index(place.table), place.id))) for leg in legs}


def _ends(places: Atlas, path: Sequence[Place]) -> str:
    return " → ".join(places.entries[place].name for place in path)


def _usage(usage: Usage) -> str:
    if not 0 < usage.capacity < math.inf:
        return f"Load {number(usage.load)}"
    return f"Load {number(usage.load)} of {number(usage.capacity)} ({usage.load / usage.capacity:.0%})"
