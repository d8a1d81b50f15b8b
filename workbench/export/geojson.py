"""A plan as GeoJSON (RFC 7946): a point for each place, and a line for each route or lane."""

import json
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import GLOBE, Distances, coordinates, units
from workbench.core.errors import InputError
from workbench.core.plan import Link, Place
from workbench.core.result import Result
from workbench.export.tables import place_records
from workbench.reading.roads.shapes import CREDIT, along_roads, on_roads

Position = tuple[float, float]  # longitude, then latitude


def on_globe(case: Case) -> bool:
    return coordinates(case) == GLOBE if case.spec.has_places else "towns" in case.frames


def check_on_globe(case: Case) -> None:
    if not (case.spec.has_places or on_globe(case)):
        raise InputError(f"GeoJSON holds places, and '{case.name}' is a function with none. Save it as .xlsx or .json.")
    if not on_globe(case):
        remedy = "Choose another type of file: a workbook's sheet 'places' has any x and y."
        raise InputError(f"GeoJSON needs lat and lon for every place, and '{case.name}' lacks them. {remedy}")


def result_geojson(result: Result) -> bytes:
    check_on_globe(result.case)
    features = _network_features(result) if result.case.spec.has_places else _tour_features(result)
    collection = {
        "type": "FeatureCollection",
        "name": result.case.name,
        "units": units(result.case),
        "warnings": result.warnings,
        **({"attribution": CREDIT} if on_roads(result.case) else {}),
        "features": features,
    }
    return json.dumps(collection, ensure_ascii=False, allow_nan=False).encode()


def _network_features(result: Result) -> list[dict[str, Any]]:
    case, positions, features = result.case, {}, []
    for record in place_records(result):
        position = positions[Place(record["table"], record["id"])] = record.pop("lon"), record.pop("lat")
        features.append(_feature({"type": "Point", "coordinates": position}, {"kind": "place", **record}))
    links = case.problem.network(result.plan).links
    distances = _lane_distances(case, links)
    paths = {link.path for link in links if all(place in positions for place in link.path)}
    lines: dict[tuple[Place, ...], Any] = {path: [positions[place] for place in path] for path in paths}
    if on_roads(case):
        lines = dict(zip(lines, (line.tolist() for line in along_roads(case, [*lines.values()])), strict=True))
    return features + [_link_feature(link, lines.get(link.path), distances.get(link.path)) for link in links]


def _tour_features(result: Result) -> list[dict[str, Any]]:
    """The towns in the order of their visits, and the round trip as a route from the first."""
    towns = result.case.frames["towns"].iloc[result.plan["genes"]["value"]]
    names, positions = towns["name"].tolist(), towns[["lon", "lat"]].to_numpy().tolist()
    places = [
        _feature({"type": "Point", "coordinates": position}, {"kind": "place", "table": "towns", "id": name})
        for name, position in zip(names, positions, strict=True)
    ]
    route = {"kind": "route", "table": "towns", "from": names[0], "stops": names[1:]}
    return [*places, _feature(_line([*positions, positions[0]]), route)]


def _feature(geometry: dict[str, Any] | None, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _lane_distances(case: Case, links: Sequence[Link]) -> dict[tuple[Place, ...], float]:
    """The distance of each lane between two places of the case."""
    found: dict[tuple[Place, ...], float] = {}
    lanes = [link.path for link in links if len(link.path) == 2]
    for tables in {(start.table, end.table) for start, end in lanes if {start.table, end.table} <= set(case.frames)}:
        paths = [path for path in lanes if (path[0].table, path[1].table) == tables]
        ids = (pd.Index(case.frames[table]["id"].unique()) for table in tables)
        starts, ends = (known.get_indexer([path[side].id for path in paths]) for side, known in enumerate(ids))
        apart = np.where(starts >= 0, Distances(case, *tables).of(starts, ends), np.inf)
        found |= {path: distance for path, distance in zip(paths, apart.tolist(), strict=True) if distance < np.inf}
    return found


def _link_feature(link: Link, line: Sequence[Position] | None, distance: float | None) -> dict[str, Any]:
    """A link through a place that is no row of the case, such as a lone distributor, has no geometry."""
    source, *stops = link.path
    properties = {"table": source.table, "from": source.id, "quantity": float(link.quantity)}
    if stops[-1] == source:
        properties = {"kind": "route", **properties, "stops": [stop.id for stop in stops if stop != source]}
        if len(returns := [at for at, place in enumerate(link.path) if place == source]) > 2:
            properties["trips"] = [end - start - 1 for start, end in pairwise(returns)]
        properties |= {"vehicle": link.vehicle} if link.vehicle else {}
    else:
        properties = {"kind": "lane", **properties, "to": stops[-1].id}
        properties |= {} if distance is None else {"distance": distance}
    return _feature(_line(line) if line else None, properties)


def _line(path: Sequence[Position]) -> dict[str, Any]:
    """It is cut where it crosses the date line, or a map would draw it the long way round."""
    pieces = [[path[0]]]
    for (lon, lat), end in pairwise(path):
        if abs(end[0] - lon) > 180:
            edge = math.copysign(180, lon)
            span = end[0] + 2 * edge - lon
            crossing = lat + (end[1] - lat) * ((edge - lon) / span if span else 0)
            pieces[-1].append((edge, crossing))
            pieces.append([(-edge, crossing)])
        pieces[-1].append(end)
    if len(pieces) == 1:
        return {"type": "LineString", "coordinates": pieces[0]}
    return {"type": "MultiLineString", "coordinates": pieces}
