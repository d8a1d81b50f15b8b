"""Cases and results as JSON, for files and the store. A result holds its case too, so that it reopens whole."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.core.case import Case, Change
from workbench.core.distances import GLOBE
from workbench.core.errors import InputError, PlanError
from workbench.core.parameter import typed
from workbench.core.protocols import needs_code
from workbench.core.result import Result
from workbench.models import get_model
from workbench.models.terms import objective_names
from workbench.models.variant import Varied
from workbench.reading.finishing import editable_case

FORMAT = 2  # of a case
CASE_KEY = "case_data"


def case_to_dict(case: Case) -> dict[str, Any]:
    """The case as plain values for JSON. A table maps each column to its cells, and a blank is None."""
    tables = {
        name: {column: cells.astype(object).where(cells.notna(), None).tolist() for column, cells in frame.items()}
        for name, frame in case.frames.items()
    }
    return {
        "format": FORMAT,
        "name": case.name,
        "model": case.model,
        "settings": dict(case.settings),
        "tables": tables,
        "notes": list(case.notes),
        **({"edits": list(map(list, case.edits))} if case.edits else {}),
        **({"roads": case.roads} if case.roads else {}),
        **({"variant": list(case.spec.problem.names)} if isinstance(case.spec.problem, Varied) else {}),
        "warnings": list(case.warnings),
        "assumed": sorted(case.assumed),
    }


def case_from_dict(data: Mapping[str, Any]) -> Case:
    """The checked case that `case_to_dict` described."""
    if data.get("format") not in (1, FORMAT):
        raise InputError(f"The saved case has format {data.get('format')}; this version reads formats 1 and {FORMAT}.")
    try:
        data = _from_format_1(data) if data["format"] == 1 else data
        tables = {name: pd.DataFrame(columns) for name, columns in data["tables"].items()}
        model, settings, name, notes = data["model"], dict(data["settings"]), data["name"], list(data["notes"])
        warnings, assumed = tuple(data["warnings"]), frozenset(data["assumed"])
        edits = tuple(map(Change._make, data.get("edits", ())))
    except (KeyError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"The saved case is damaged ({error!r}).") from error
    case = editable_case(get_model(model), tables, settings, name, notes)
    if "variant" in data:
        case = replace(case, spec=Varied(case.spec, None, objective_names(data["variant"] or None)).model())
    sources = tuple(data.get("sources", ()))  # only the store keeps these, as files are passed on
    roads = str(data.get("roads", ""))
    return replace(case, warnings=warnings, assumed=assumed, sources=sources, edits=edits, roads=roads)


def _from_format_1(data: Mapping[str, Any]) -> dict[str, Any]:
    """In format 1 a rate that nobody gave was 1, and a speed on the globe 60. Those become the case's own values."""
    settings, tables = dict(data["settings"]), data["tables"].values()
    depots = data["tables"].get("depots")
    places = [table for table in tables if "id" in table and ("demand" in table or table is depots)]
    on_globe = all(None not in table.get(axis, [None]) for table in places for axis in GLOBE)
    given = {name for table in tables for name, cells in table.items() if any(cells)}
    given |= {name for name, value in settings.items() if value}
    timed = given & {"earliest", "latest", "service_time", "max_route_time", "time_cost"} and "time" not in given
    if settings.get("speed", 0) is None and timed and on_globe:
        settings["speed"] = 60.0
    said = [f"No {name} was given, so {settings.get(name) or 1:g} was assumed." for name in data.get("assumed", ())]
    return {**data, "settings": settings, "warnings": [*data.get("warnings", ()), *said], "assumed": []}


def result_json(result: Result) -> bytes:
    return json.dumps({**result.to_dict(), CASE_KEY: case_to_dict(result.case)}, allow_nan=False).encode()


@typed
def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a result that was saved as `.json`, with its case. The plan is checked against the case again.

    Args:
        path: A file from `wb.save`, from `workbench solve --output` or from the app's Export.

    Raises:
        InputError: The file is not a saved result, or its plan is infeasible or does not add up.

    >>> result = wb.solve(wb.load("classroom-routes"), "hs", evaluations=500)
    >>> wb.load_result(wb.save(result, "plan.json")).objective == result.objective
    True
    """
    data = _read(path)
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f"'{path}' is not a result that the workbench saved.")
    if "study" in data:
        raise InputError(f"'{path}' holds the tables of a study. Reopen the study with `workbench history show`.")
    if CASE_KEY not in data and "plan" in data:
        raise InputError(f"'{path}' lacks its case, as what --json prints does. Save it with --output instead.")
    try:
        result = Result.from_dict(data, case_from_dict(data[CASE_KEY]))
        if not needs_code(result.case):
            _recheck(result)
    except PlanError as error:
        raise InputError(f"'{path}' was changed after it was saved. {error}") from None
    except InputError:
        raise
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"'{path}' is damaged ({error!r}).") from error
    return result


def _read(path: str | os.PathLike[str]) -> Any:
    try:
        return json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise InputError(f"'{path}' is not JSON, or is cut short. Only a result saved as .json reopens.") from None


def _recheck(result: Result) -> None:
    worth = result.case.problem.evaluate(result.plan)
    found, saved = dict(worth.breakdown), dict(result.breakdown)
    if not result.case.spec.objectives:  # with several, the objective depends on an ideal point that a search found
        found["objective"], saved["objective"] = worth.objective, result.objective
    for name, value in found.items():
        if not math.isclose(value, saved[name], rel_tol=1e-6, abs_tol=1e-9):
            raise PlanError(f"It gives {name} as {saved[name]:,.10g}, but the plan comes to {value:,.10g}.")
