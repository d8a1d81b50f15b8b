"""The tables of genes and of a tour's towns, the settings that name the function, and their checks."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from workbench.core.case import Case
from workbench.core.errors import Finding, InputError
from workbench.core.tables import Column, Setting, Table
from workbench.models.function.functions import FRONTS, FUNCTIONS
from workbench.models.terms import objective_names

OWN, TOUR = "own", "tour"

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
