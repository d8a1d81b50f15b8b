"""A result as JSON that holds its case too, so that it reopens whole."""

import json
import math
import os
from pathlib import Path
from typing import Any

from workbench.core.errors import PlanError
from workbench.core.result import Result
from workbench.io.exports.cases import case_from_dict, case_to_dict
from workbench.schema.arguments import typed
from workbench.schema.findings import InputError

CASE_KEY = "case_data"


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
        if result.case.problem.can_evaluate:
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
