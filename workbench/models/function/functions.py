"""The usual test functions, and the tables and settings by which a case names one and gives it its genes or towns.

The least value of each of `FUNCTIONS` is 0: at the origin, but for Himmelblau's.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.distances import EARTH_RADIUS
from workbench.core.errors import Finding, InputError
from workbench.core.kernels.compiling import lean_kernel
from workbench.core.tables import Column, Setting, Table
from workbench.models.terms import objective_names

RADIUS = EARTH_RADIUS["km"]
OWN, TOUR = "own", "tour"


def sphere(x: Floats) -> float:
    return float(x @ x)


def rosenbrock(x: Floats) -> float:
    """Rosenbrock (1960), moved from 1, 1, ... to the origin."""
    z = x + 1
    return float((100 * (z[1:] - z[:-1] ** 2) ** 2 + x[:-1] ** 2).sum())


def rastrigin(x: Floats) -> float:
    """Rastrigin (1974). 10 − 10 cos 2πx is written as 20 sin² πx, which stays exact near the optimum."""
    return float((x**2 + 20 * np.sin(math.pi * x) ** 2).sum())


def ackley(x: Floats) -> float:
    """Ackley (1987)."""
    funnel, ripples = math.sqrt(x @ x / len(x)), np.cos(2 * math.pi * x).mean()
    return -20 * math.expm1(-0.2 * funnel) + (math.e - math.exp(ripples))


def himmelblau(x: Floats) -> float:
    """Himmelblau (1972). It has two genes, and four optima, of which one is at 3, 2."""
    return float((x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2)


def zdt1(x: Floats) -> tuple[float, float]:
    """Zitzler, Deb and Thiele (2000), as are the next two. On the front all genes but the first are 0. It is convex."""
    return x[0], (g := _height(x)) - math.sqrt(x[0] * g)


def zdt2(x: Floats) -> tuple[float, float]:
    """Its front is concave."""
    return x[0], (g := _height(x)) - x[0] ** 2 / g


def zdt3(x: Floats) -> tuple[float, float]:
    """Its front has five pieces."""
    return x[0], zdt1(x)[1] - x[0] * math.sin(10 * math.pi * x[0])


def _height(x: Floats) -> float:
    return 1 + 9 * float(x[1:].sum()) / (len(x) - 1)


@lean_kernel
def tour(towns: Floats, order: Ints) -> float:
    """The kilometres of a round trip along great circles. `towns` are points on a globe of radius 1."""
    angle = 0.0
    for stop in range(len(order)):
        (x, y, z), (u, v, w) = towns[order[stop - 1]], towns[order[stop]]
        angle += 2 * math.asin(min(1.0, math.sqrt((x - u) ** 2 + (y - v) ** 2 + (z - w) ** 2) / 2))
    return RADIUS * angle


FRONTS = {function.__name__: function for function in (zdt1, zdt2, zdt3)}
FUNCTIONS = {function.__name__: function for function in (sphere, rosenbrock, rastrigin, ackley, himmelblau)}


TABLES = (
    Table(
        "genes",
        "The variables of the function, in order.",
        (
            Column("name", "A short text that no other gene has.", kind="id"),
            Column("lower", "The least value.", low=-math.inf),
            Column("upper", "The greatest value.", low=-math.inf),
            Column(
                "integer", "yes: it takes whole numbers only.", kind="choice", required=False, choices=("yes", "no")
            ),
            Column("shift", "Moves the function this far along the gene.", required=False, default=0.0, low=-math.inf),
        ),
        key=("name",),
        unless="towns",
    ),
    Table(
        "towns",
        "The stops of the function tour, in place of genes.",
        (
            Column("name", "A short text that no other town has.", kind="id"),
            Column("lat", "Latitude in degrees, north positive.", low=-90, high=90),
            Column("lon", "Longitude in degrees, east positive.", low=-180, high=180),
        ),
        required=False,
        key=("name",),
    ),
)
SETTINGS = (
    Setting(
        "function",
        "A test function, or own for one that wb.problem was given.",
        kind="choice",
        default="sphere",
        choices=(*FUNCTIONS, *FRONTS, TOUR, OWN),
    ),
    Setting("goal", "Which way is better.", kind="choice", default="minimise", choices=("minimise", "maximise")),
    Setting("optimum", "The best value that there is, if it is known.", low=-math.inf),
    Setting("objectives", "The names of an own function's two values, with a comma between.", kind="text"),
    Setting(
        "permutation",
        "yes: an own function takes the genes' numbers in some order.",
        kind="choice",
        choices=("yes", "no"),
    ),
)


def is_permutation(settings: Mapping[str, Any]) -> bool:
    return settings["function"] == TOUR or (settings["function"] == OWN and settings["permutation"] == "yes")


def objectives_of(settings: Mapping[str, Any]) -> tuple[str, ...]:
    if settings["function"] == OWN and settings["objectives"]:
        return objective_names(settings["objectives"].split(","))
    return ("f1", "f2") if settings["function"] in FRONTS else ()


def check(case: Case) -> Iterator[Finding]:
    function = case.settings["function"]
    table = "towns" if function == TOUR else "genes"
    try:
        if objectives_of(case.settings) and case.settings["goal"] == "maximise":
            yield Finding(
                "Both of two objectives are minimised.", "Negate the one to maximise.", "settings", None, "goal"
            )
    except InputError as error:
        yield Finding(str(error), "", "settings", None, "objectives")
    if set(case.frames) != {table}:
        yield Finding(f"{function} takes the table {table}, and no other.", "Change the tables or the function.", table)
    elif is_permutation(case.settings):
        if len(case.frames[table]) < 2:
            yield Finding("A permutation takes 2 rows or more.", "Add some.", table)
    else:
        yield from _check_genes(case, function)


def _check_genes(case: Case, function: str) -> Iterator[Finding]:
    genes = case.frames["genes"]
    lower, upper, whole = case.numbers("genes", "lower"), case.numbers("genes", "upper"), integers(case)
    for row in genes.index[lower > upper]:
        yield Finding("It is above upper.", "Swap the two.", "genes", int(row), "lower")
    for row in genes.index[whole & (lower <= upper) & (np.ceil(lower) > upper)]:
        yield Finding("No whole number lies between the bounds.", "Widen them.", "genes", int(row), "integer")
    shift = case.numbers("genes", "shift")
    for row in genes.index[(lower < shift) & (function in FRONTS)]:
        yield Finding(
            f"{function} takes no value below 0.", "Use bounds of 0 and 1, and no shift.", "genes", int(row), "lower"
        )
    if (function == "himmelblau" and len(genes) != 2) or (function in ("rosenbrock", *FRONTS) and len(genes) < 2):
        more = " or more" * (function != "himmelblau")
        yield Finding(f"{function} takes 2{more} genes, not {len(genes)}.", "Add or remove rows.", "genes")


def integers(case: Case) -> np.ndarray:
    genes = case.frames["genes"]
    return np.array(genes["integer"] == "yes") if "integer" in genes else np.zeros(len(genes), bool)
