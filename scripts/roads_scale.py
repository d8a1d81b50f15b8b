"""Time road distances and postcodes, and see how closely maps follow the measured ways. It needs the extra `roads`.

    python scripts/roads_scale.py liechtenstein.osm.pbf LI US.txt US

The first country is the extract's: 1,000 places are drawn around its towns. The second is that of GeoNames' file of
postcodes. All that is prepared goes to a temporary folder.
"""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import workbench as wb
from workbench.core.distances import GLOBE, Geometry
from workbench.models.towns import towns
from workbench.reading.places.postcodes import install, postcodes
from workbench.reading.roads.osrm import prepared, started
from workbench.reading.roads.shapes import along_roads

RANDOM = np.random.default_rng(1)


@contextmanager
def timed(what: str) -> Iterator[None]:
    """Processor time includes that of the child processes which ended meanwhile."""
    start = os.times()
    yield
    *used, passed = np.subtract(os.times(), start)
    print(f"{what}: {passed:.2f} s, with {sum(used):.2f} s of processor time")


def time_postcodes(file: Path, country: str, folder: Path) -> None:
    install(country, file)
    codes = RANDOM.choice(list(postcodes(country)), 10_000, replace=False)
    pd.DataFrame({"postcode": codes, "demand": 1}).to_csv(path := folder / "customers.csv", index=False)
    wb.load({"customers": {"x": [0], "y": [0], "demand": [1]}})  # import the models
    install(country, file)  # so that the load reads them from disk
    with timed("10,000 postcodes"):
        wb.load(path, country=country)


def time_roads(extract: str, country: str) -> None:
    listed = towns()
    centres = listed.coordinates[np.array([name[:2] == country for name in listed.regions])[listed.region]]
    places = pd.DataFrame(RANDOM.choice(centres, 1000) + RANDOM.uniform(-0.005, 0.005, (1000, 2)), columns=GLOBE)
    places["id"] = places.index.astype(str)
    case = wb.load({"depots": places[:3], "customers": places[3:].assign(demand=1)}, vehicle_capacity=20)
    with timed("Preparing the extract"):
        network = prepared(extract, lambda *_: None)
    with timed("1,000 places from the extract"):
        measured = wb.roads(case, extract, use={"road.*": "nearest"})
    with timed("1,000 places from a server with default limits"), started(network) as server:
        other = wb.roads(case, server, use={"road.*": "nearest"})
    table = measured.frames["distances"]
    print(f"{(table != other.frames['distances']).any(axis=1).sum():,} of {len(table):,} pairs differ")
    pairs, points = table.sample(1000, random_state=1), list(zip(places["lon"], places["lat"], strict=True))
    legs = [[points[int(end)] for end in pair] for pair in zip(pairs["from"], pairs["to"], strict=True)]
    globe = Geometry(GLOBE)
    lines = (globe.cartesian(line[1:-1, ::-1]) for line in along_roads(measured, legs))
    errors = abs([globe.lengths(line[:, :-1], line[:, 1:]).sum() for line in lines] / pairs["distance"] - 1)
    print(f"Of 1,000 legs, {(errors < 0.01).mean():.0%} are drawn within 1% of their distance,", end=" ")
    print(f"and {(errors < 0.1).mean():.0%} within 10%")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for argument in ("extract", "country", "postcodes", "postcodes_country"):
        parser.add_argument(argument)
    given = parser.parse_args()
    with TemporaryDirectory() as home:
        os.environ["WORKBENCH_HOME"] = home
        time_postcodes(Path(given.postcodes), given.postcodes_country, Path(home))
        time_roads(given.extract, given.country)
