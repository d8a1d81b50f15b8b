"""The table of genes, the settings that name the function, and their checks."""

import math
from collections.abc import Iterator

import numpy as np

from workbench.core.case import Case
from workbench.core.errors import Finding
from workbench.core.tables import Column, Setting, Table
from workbench.models.function.functions import FUNCTIONS

OWN = "own"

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
    ),
)
SETTINGS = (
    Setting(
        "function",
        "A test function, or own for one that wb.problem was given.",
        kind="choice",
        default="sphere",
        choices=(*FUNCTIONS, OWN),
    ),
    Setting("goal", "Which way is better.", kind="choice", default="minimise", choices=("minimise", "maximise")),
)


def check(case: Case) -> Iterator[Finding]:
    genes, function = case.frames["genes"], case.settings["function"]
    lower, upper, whole = case.numbers("genes", "lower"), case.numbers("genes", "upper"), integers(case)
    for row in genes.index[lower > upper]:
        yield Finding("It is above upper.", "Swap the two.", "genes", int(row), "lower")
    for row in genes.index[whole & (lower <= upper) & (np.ceil(lower) > upper)]:
        yield Finding("No whole number lies between the bounds.", "Widen them.", "genes", int(row), "integer")
    if (function == "himmelblau" and len(genes) != 2) or (function == "rosenbrock" and len(genes) < 2):
        more = " or more" * (function == "rosenbrock")
        yield Finding(f"{function} takes 2{more} genes, not {len(genes)}.", "Add or remove rows.", "genes")


def integers(case: Case) -> np.ndarray:
    genes = case.frames["genes"]
    return np.array(genes["integer"] == "yes") if "integer" in genes else np.zeros(len(genes), bool)
