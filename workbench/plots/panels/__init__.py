"""The parts of a result beyond its curve and map: those of every model, and each model's own `PANELS`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import NamedTuple

import pandas as pd

from workbench.core.errors import WorkbenchError
from workbench.core.protocols import own_problem
from workbench.core.result import Result, labelled, saving_sentence
from workbench.plots.charts import Block, Text
from workbench.plots.decision import breakdown, utilisation
from workbench.plots.style import label, named_tables, number


class Panel(NamedTuple):
    """A tab of the app and a section of the report.

    A panel that is not `live` takes further solves or a simulation, so it is drawn once, when the run has ended.
    """

    title: str
    draw: Callable[[Result], Sequence[Block]]
    live: bool = True


def panels(model: str) -> list[Panel]:
    """A model's own, from the module of its name, if there is one."""
    module = f"{__name__}.{model.replace('-', '_')}"
    own = import_module(module).PANELS if find_spec(module) else ()
    return [panel._replace(draw=partial(_draw, panel)) for panel in own]


def _draw(panel: Panel, result: Result) -> Sequence[Block]:
    """A variant's plan is drawn as one of its model. A panel that cannot be worked out says why."""
    if result.case.spec.remake:
        if not panel.live:
            return ["This is worked out by the model's own rules, so it is left out for a variant."]
        result = replace(result, request=replace(result.request, case=own_problem(result.case).case))
    try:
        return panel.draw(result)
    except WorkbenchError as error:
        return [Text(str(error), "warning")]


def titled(tables: Mapping[str, pd.DataFrame]) -> list[Block]:
    """Each table that has rows, under its name."""
    return [part for name, table in tables.items() if len(table) for part in (Text(label(name), "heading"), table)]


def _breakdown(result: Result) -> list[Block]:
    charts = [drawn for drawn in (breakdown(result), utilisation(result)) if len(drawn.data[0].y)]
    figures = {label(name): number(value) for name, value in labelled(result)[1].items()}
    return [*filter(None, [saving_sentence(result)]), *result.notes, *charts, figures]


def _plan(result: Result) -> list[Block]:
    return titled({f"{name} ({len(table):,})": table for name, table in named_tables(result).items()})


BREAKDOWN, PLAN = Panel("Breakdown", _breakdown), Panel("Plan", _plan)
