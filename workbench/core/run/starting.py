"""Take the plan to start from in the forms that users hold it."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.plan import Plan, Record
from workbench.core.result import Result
from workbench.schema.cells import cell_text
from workbench.schema.names import plain

Start = Result | Mapping[str, Any]
REMEDY = "Give an earlier result's plan, or a dict of DataFrames with the same tables and columns."


def starting_solution(case: Case, start: Start) -> Any:
    """As much of a plan as applies to the case."""
    plan = start.plan if isinstance(start, Result) else start
    if not isinstance(plan, Mapping):
        raise InputError(f"start must be a plan, not {type(start).__name__}. {REMEDY}")
    try:
        if not isinstance(plan, Plan):
            ids = {"id", "from", "to", "stop", *(plain(table.name) for table in case.spec.tables)}
            plan = Plan(
                {name: float(part) if isinstance(part, Real) else _records(part, ids) for name, part in plan.items()}
            )
        return case.problem.solution(plan)
    except KeyError as error:
        raise InputError(f"start lacks {error}, which a plan of {case.model} has. {REMEDY}") from None
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"start is no plan of {case.model} ({error}). {REMEDY}") from None


def _records(table: Any, ids: set[str]) -> list[Record]:
    """Ids become text, as a spreadsheet may have made numbers of them, and stops in one text become a list."""

    def cell(column: str, value: Any) -> Any:
        if column == "stops":
            return [
                cell_text(stop).strip() for stop in (value.split(",") if isinstance(value, str) else pd.Series(value))
            ]
        if pd.isna(value) is True:
            return None
        return cell_text(value) if plain(column) in ids else value

    return [
        {column: cell(column, value) for column, value in row.items()} for row in pd.DataFrame(table).to_dict("records")
    ]
