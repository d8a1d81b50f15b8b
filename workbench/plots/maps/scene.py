"""What a map shows, apart from how it is drawn. All text here is plain."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.plan import Link, Network, Place, Plan, Usage
from workbench.core.protocols import memory_sites
from workbench.plots.maps.places import Atlas, Kind, atlas, in_tiers
from workbench.plots.style import COLOURS, MUTED, label, number, translucent
from workbench.reading.roads.shapes import CREDIT, along_roads, on_roads

SITE_SHAPES = ("square", "diamond", "triangle-up")  # from the customers upstream
LINES = ("line", "long-dashes", "dashes", "dash-dots")
MOST_NAMES = 16
MOST_NAMES_ON_GLOBE = 60  # a folium map hides names that would overlap
MOST_FAINT = 1000
MOST_BENDS = 40_000  # of all lines together
ADDED, DROPPED = COLOURS[0], COLOURS[5]


class Mark(NamedTuple):
    x: float
    y: float
    text: str
    name: str  # written beside it, if not empty
    shape: str
    colour: str
    size: float
    filled: bool
    id: str = ""
    table: str = ""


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


@dataclass(frozen=True)
class Scene:
    kind: Kind
    tables: tuple[str, ...]
    marks: Sequence[Mark]
    strokes: Sequence[Stroke]
    keys: Sequence[Key]
    added: int = 0  # so many of the last marks move from plan to plan
    faint: Sequence[tuple[float, float]] = ()  # the sites of the other plans in the memory
    credit: str = ""  # for the roads


def plan_scene(case: Case, network: Network | None, unmet: Mapping[str, float]) -> Scene:
    """A plan, with each site's customers in its colour; or the bare case."""
    links = network.links if network else ()
    places = _arranged(atlas(case, network), links)
    sites = network.sites if network else {}
    colours = site_colours(places, network) if network else {}
    for link in sorted(links, key=lambda link: link.quantity):
        colours.update({stop: colours[link.path[0]] for stop in link.path[1:] if stop.table == places.tables[-1]})
    marks = _marks(places, colours, {place: _usage(usage) for place, usage in sites.items()})
    marks, keys = _with_unmet(places, marks, _keys(places, marks), unmet)
    marks, keys = _with_today(places, marks, keys, network)
    lines = _vehicle_lines(case, links)
    strokes = list(_strokes(places, links, colours, lines))
    for line in dict.fromkeys(lines.values()):
        keys.append(Key(", ".join(vehicle for vehicle in lines if lines[vehicle] == line), line))
    return _along_roads(Scene(places.kind, places.tables, marks, strokes, keys, places.added), case)


def share_scene(case: Case, shares: Mapping[Place, float]) -> Scene:
    """The bare case, with each site shaded by how often it is chosen."""

    def shade(share: float) -> str:
        return translucent(ADDED, round(0.1 + 0.9 * share, 2))

    places = _arranged(atlas(case), ())
    chosen = {site: share for site, share in shares.items() if share}
    notes = {site: f"Chosen in {share:.0%} of the draws" for site, share in chosen.items()}
    marks = _marks(places, {site: shade(share) for site, share in chosen.items()}, notes)
    keys = [Key(f"Chosen in {share:.0%}", "square", shade(share)) for share in (1, 0.5, 0.1)]
    return Scene(places.kind, places.tables, marks, [], [*keys, Key("Never", "square", MUTED, filled=False)])


def tour_scene(case: Case, plan: Plan | None) -> Scene:
    """The towns of a function that is a tour, and the round trip through them."""
    towns = case.frames["towns"][["name", "lat", "lon"]].itertuples(index=False)
    marks = [Mark(lon, lat, name, "", "circle", COLOURS[0], 8, True, name, "towns") for name, lat, lon in towns]
    stops = [row["value"] for row in plan.records["genes"]] if plan else []
    strokes = [Stroke([*stops, stops[0]], "The tour", COLOURS[0], 2.0)] if stops else []
    return Scene("globe", ("towns",), marks, strokes, [Key("Towns", "circle", COLOURS[0])])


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


def with_memory(scene: Scene, case: Case, memory: Floats | None) -> Scene:
    """The scene with the sites that a run's memory holds, in a model whose genes place sites."""
    sites = memory_sites(case, memory)[:MOST_FAINT].tolist() if memory is not None else []
    if not sites:
        return scene
    faint = [atlas(case).position(*site) for site in sites]
    return replace(scene, faint=faint, keys=[*scene.keys, Key("In the memory", "circle", MUTED, filled=False)])


def change_scene(case: Case, network: Network, old_case: Case, old: Network, unmet: Mapping[str, float]) -> Scene:
    """Two plans in one: what they share, what the new one adds and what it drops."""
    known, earlier = atlas(case, network), atlas(old_case, old)
    known = replace(
        known, tables=max(known.tables, earlier.tables, key=len), entries={**earlier.entries, **known.entries}
    )
    places = _arranged(known, [*old.links, *network.links])
    colours = {place: MUTED if place in old.sites else ADDED for place in network.sites}
    notes = {place: _usage(usage) for place, usage in network.sites.items()}
    for place in old.sites.keys() - network.sites.keys():
        colours[place], notes[place] = DROPPED, "Open in the earlier plan only"
    index = {place: position for position, place in enumerate(places.entries)}
    now, then = _legs(places, network.links), _legs(places, old.links)
    styles = (
        (now & then, Key("In both plans", "line"), 1.2),
        (then - now, Key("Dropped", "dashes", DROPPED), 2),
        (now - then, Key("Added", "line", ADDED), 2.5),
    )
    strokes = [
        Stroke([index[end] for end in leg], f"{_ends(places, leg)}\n{key.text}", key.colour, width, key.shape)
        for legs, key, width in styles
        for leg in sorted(legs)
    ]
    marks = _marks(places, colours, notes)
    marks, keys = _with_unmet(places, marks, _keys(places, marks), unmet)
    scene = Scene(places.kind, places.tables, marks, strokes, [*keys, *(key for _, key, _ in styles)])
    return _along_roads(scene, case if on_roads(case) else old_case)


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


def _shapes(places: Atlas) -> dict[str, str]:
    shapes = {table: SITE_SHAPES[step % len(SITE_SHAPES)] for step, table in enumerate(places.tables[-2::-1])}
    return {**dict(reversed(shapes.items())), places.tables[-1]: "circle"}


def _marks(places: Atlas, colours: Mapping[Place, str], notes: Mapping[Place, str]) -> list[Mark]:
    shapes = _shapes(places)
    demands = [entry.demand for place, entry in places.entries.items() if place.table == places.tables[-1]]
    most, scale = max(demands), min(1.0, max(0.45, math.sqrt(150 / len(demands))))
    active = sum(place.table != places.tables[-1] for place in colours)
    marks = []
    for place, entry in places.entries.items():
        shape, colour = shapes[place.table], colours.get(place, MUTED)
        text = f"{entry.about}\n{notes[place]}" if place in notes else entry.about
        if shape == "circle":
            size = round(scale * (5 + 6 * math.sqrt(entry.demand / most if most else 1)), 1)
            name = entry.name if places.kind == "tiers" and len(demands) <= MOST_NAMES else ""
            marks.append(Mark(*entry.position, text, name, shape, colour, size, True))
        elif place in colours:
            name = entry.name if active <= (MOST_NAMES_ON_GLOBE if places.kind == "globe" else MOST_NAMES) else ""
            marks.append(Mark(*entry.position, text, name, shape, colour, 14, True))
        else:
            marks.append(Mark(*entry.position, text + "\nNot used" * bool(colours), "", shape, colour, 10, False))
    return [mark._replace(id=place.id, table=place.table) for mark, place in zip(marks, places.entries, strict=True)]


def _with_unmet(
    places: Atlas, marks: list[Mark], keys: list[Key], unmet: Mapping[str, float]
) -> tuple[list[Mark], list[Key]]:
    """A customer that goes without some or all of its demand is a ring."""
    for at, place in enumerate(places.entries if unmet else ()):
        if place.table == places.tables[-1] and place.id in unmet:
            text, size = f"{marks[at].text}\nUnmet {number(unmet[place.id])}", marks[at].size + 2
            marks[at] = marks[at]._replace(text=text, colour=DROPPED, size=size, filled=False)
    return marks, [*keys, *[Key("Demand unmet", "circle", DROPPED, filled=False)] * bool(unmet)]


def _with_today(
    places: Atlas, marks: list[Mark], keys: list[Key], network: Network | None
) -> tuple[list[Mark], list[Key]]:
    """Today's sites stand out where the plan closes them, or where there is no plan. The plan's others are new."""
    today = [place for place, entry in places.entries.items() if entry.existing]
    tables, key = {place.table for place in today}, None
    for at, (place, entry) in enumerate(places.entries.items() if today else ()):
        mark = marks[at]
        if entry.existing and not mark.filled:
            key = Key("Open today", mark.shape) if network is None else Key("Closes", mark.shape, DROPPED, False)
            name = entry.name if len(today) <= MOST_NAMES else ""
            marks[at] = mark._replace(name=name, colour=key.colour, size=14, filled=key.filled)
        elif place.table in tables and mark.filled and not entry.existing:
            marks[at] = mark._replace(name=mark.name and f"{mark.name} (new)", text=f"{mark.text}\nNew")
    return marks, [*keys, key] if key else keys


def _keys(places: Atlas, marks: Sequence[Mark]) -> list[Key]:
    filled = {mark.shape for mark in marks if mark.filled}
    keys = [Key(label(table), shape, filled=shape in filled) for table, shape in _shapes(places).items()]
    unused = [mark.shape for mark in marks if not mark.filled and mark.shape in filled]
    return [*keys, Key("Not used", unused[-1], filled=False)] if unused else keys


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
        for path in _paths(places, link):
            yield Stroke(
                [index[place] for place in path], text, colours[source], width, lines.get(link.vehicle, "line")
            )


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
