"""Python code and a command that repeat a run. The only user's text in them is a file name, made safe."""

import re
import shlex
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from workbench.core.case import Case
from workbench.core.protocols import needs_code, own_row
from workbench.core.result import Result
from workbench.export.files import SHEET_ROWS
from workbench.reading.samples import as_sample
from workbench.studies.store.entries import case_digest

LINE = 88


class Recipe(NamedTuple):
    python: str
    command: str
    case_file: str | None  # where both expect the case, unless it is a sample
    cautions: list[str]


def recipe(result: Result) -> Recipe:
    sample = as_sample(result.case)
    file = None if sample else _case_file(result.case)
    source, settings = sample or (str(file), {})
    request = result.request
    settings = {**settings, **request.searched}
    options = {"seed": request.seed, **asdict(request.budget), "workers": request.workers}
    options = {name: value for name, value in options.items() if value is not None and (name, value) != ("workers", 1)}
    lines = ["import workbench as wb", ""]
    lines.append(_call("case = wb.load", [f'"{source}"'], settings))
    lines.append(_call("result = wb.solve", ["case", f'"{result.algorithm}"'], {**options, **result.parameters}))
    words = ["workbench", "solve", source, "--algorithm", result.algorithm]
    words += [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", str(value))]
    for option, values in (("--set", settings), ("--param", result.parameters)):
        words += [word for name, value in values.items() for word in (option, f"{name}={value}")]
    cautions = _cautions(result)
    if request.searched or chosen_row(result) is not None:
        name = result.case.spec.objectives[0]
        distance = f'abs(p.figures["{name}"] - {result.figures[name]!r})'
        lines.append(f"plan = min(result.front, key=lambda p: {distance}).plan")
        cautions.append("This plan was chosen from the front. The code picks it again; the command gives the front.")
    return Recipe("\n".join(lines), shlex.join(words), file, cautions)


def file_stem(name: str) -> str:
    """A name that every file system and shell takes as it is."""
    return "-".join(re.findall(r"\w+", name))[:60].strip("-") or "case"


def _case_file(case: Case) -> str:
    """The name ends in a digest, so that an earlier version of the case is not read by mistake."""
    fits = all(len(frame) <= SHEET_ROWS for frame in case.frames.values())
    return f"{file_stem(case.name)}-{case_digest(case)[:6]}.{'xlsx' if fits else 'zip'}"


def _call(start: str, first: list[str], keywords: dict[str, Any]) -> str:
    arguments = [*first, *(f"{name}={value!r}" for name, value in keywords.items())]
    line = f"{start}({', '.join(arguments)})"
    return line if len(line) <= LINE else "\n".join([f"{start}(", *(f"    {item}," for item in arguments), ")"])


def _cautions(result: Result) -> list[str]:
    cautions = []
    if needs_code(result.case):
        cautions.append("Your own function is not saved with the case. Make it with wb.problem or wb.variant instead.")
    if result.stopped:
        cautions.append("This run was stopped early, and the repeat goes on to its end.")
    if result.request.budget.time_limit is not None and result.status != "optimal":
        clock_only = any(item.id == result.algorithm and item.clock_only for item in result.case.spec.algorithms)
        remedy = "" if clock_only else " With a budget of evaluations alone, it is always the same."
        cautions.append(f"A run with a time limit can end at another plan when it is repeated.{remedy}")
    return cautions


def chosen_row(result: Result) -> int | None:
    """The row of the front that the user chose as the plan. None if the plan is the case's own compromise."""
    if not result.front:
        return None
    names = result.case.spec.objectives
    points = np.array([[point.figures[name] for name in names] for point in result.front])
    same: Any = np.isclose(points, [result.figures[name] for name in names], rtol=1e-12).all(axis=1)
    return None if same[own_row(result.case, points)] or not same.any() else int(same.argmax())
