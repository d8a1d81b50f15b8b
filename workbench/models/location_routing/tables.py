"""The tables and settings of a location-routing case."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.distances import axes, distances, missing_coordinates
from workbench.schema.columns import (
    CAPACITY,
    DEMAND,
    DISTANCE_SETTINGS,
    FIXED_COST,
    ID,
    PLACE,
    STATUS,
    Column,
    Setting,
    Table,
)
from workbench.schema.findings import Finding

PLACES = ("customers", "depots")
MOST_PAIRS_NAMED = 10

HANDLING = Column("unit_cost", "Cost per unit handled at the depot.", required=False, default=0.0)
TABLES = (
    Table("depots", "Candidate depots.", (ID, *PLACE, CAPACITY, FIXED_COST, HANDLING, STATUS)),
    Table("customers", "Customers; one vehicle visits each, once.", (ID, *PLACE, DEMAND)),
    Table(
        "distances",
        "Distances to use in place of coordinates. A pair given one way holds both ways.",
        (
            Column("from", "The id of a depot or a customer.", kind="id", refers=PLACES),
            Column("to", "The id of a depot or a customer.", kind="id", refers=PLACES),
            Column("distance", "Distance from the one to the other."),
        ),
        required=False,
        key=("from", "to"),
    ),
)
SETTINGS = (
    Setting("vehicle_capacity", "Most units that one vehicle carries.", required=True, above=True),
    Setting("vehicle_cost", "Cost of each route.", default=0.0),
    Setting("distance_cost", "Cost per unit of distance.", default=1.0),
    Setting(
        "rounding",
        "ceil100 makes each leg 100 times its distance, rounded up, as some benchmarks do.",
        kind="choice",
        default="none",
        choices=("none", "ceil100"),
    ),
    *DISTANCE_SETTINGS,
)


def check(case: Case) -> Iterator[Finding]:
    yield from missing_coordinates(case, PLACES, "distances")
    if "distances" not in case.frames:
        return
    depots = case.frames["depots"]["id"]
    shared = depots[depots.isin(case.ids("customers"))]
    for row, name in shared.items():
        problem = "A customer has this id too, so the table distances cannot tell the two apart."
        yield Finding(problem, "Rename one of them.", "depots", row, "id", name)
    if shared.empty:
        yield from _missing_pairs(case)


def _missing_pairs(case: Case) -> Iterator[Finding]:
    ids = case.ids("customers") + case.ids("depots")
    missing = np.triu(np.isnan(_given_distances(case)))
    pairs = ((start, end) for start, row in enumerate(missing) for end in np.flatnonzero(row))
    for start, end in islice(pairs, MOST_PAIRS_NAMED):
        yield Finding(f"No distance is given between '{ids[start]}' and '{ids[end]}'.", "Add a row.", "distances")
    if (more := missing.sum() - MOST_PAIRS_NAMED) > 0:
        yield Finding(f"{more:,} more pairs are missing.", "Give every pair but depot to depot.", "distances")


def distance_matrix(case: Case) -> Floats:
    """From each place to each other: the customers first, and then the depots."""
    if "distances" in case.frames:
        return _given_distances(case)
    pair = axes(case, *PLACES)
    assert pair is not None  # `check` has seen to it
    places = pd.concat([case.frames[table][list(pair)] for table in PLACES])
    matrix = distances(case, places, places, pair)
    if case.settings["rounding"] == "ceil100":
        matrix *= 100
        matrix -= 1e-9  # a whole number must not be rounded up because of floating-point error
        np.abs(np.ceil(matrix, out=matrix), out=matrix)
    return matrix


def _given_distances(case: Case) -> Floats:
    given, count = case.frames["distances"], len(case.frames["customers"])
    ids = pd.Index(case.ids("customers") + case.ids("depots"))
    start, end = ids.get_indexer(given["from"]), ids.get_indexer(given["to"])
    matrix = np.full((len(ids), len(ids)), np.nan)
    matrix[end, start] = given["distance"]
    matrix[start, end] = given["distance"]
    matrix[count:, count:] = 0
    np.fill_diagonal(matrix, 0)
    return matrix
