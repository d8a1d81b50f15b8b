"""A study's runs in the files of IOHexperimenter (de Nobel et al. 2024), which IOHanalyzer reads as one zip.

Each entrant or setting is an algorithm with a folder of its own, and each case or scenario is a function.

Its readers start a run at the line for evaluation 1, and need a finite value there. A run that has no plan by then
gets a stand-in that is worse than any plan, so that it meets no target early and a failed run still counts.

The values are those of the study's measure, so in a study of fronts they are hypervolumes or IGDs.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from workbench.core.errors import InputError
from workbench.core.plan import Record
from workbench.export.code import file_stem
from workbench.export.files import zip_bytes
from workbench.studies.measures import Measure, judged
from workbench.studies.scenarios.costing import DesignStudy
from workbench.studies.study import Study
from workbench.studies.words import settings_text

VERSION = "0.3.18"  # of IOHexperimenter, whose layout this is


class Function(NamedTuple):
    number: int
    name: str
    genes: int
    measure: Measure
    no_plan: float  # the stand-in


def study_ioh(study: Study) -> bytes:
    if isinstance(study, DesignStudy):
        raise InputError("This study costs designs, and has no runs for IOHanalyzer. Save it as .xlsx or .html.")
    functions: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in _records(study):
        algorithm = record.get("entrant") or f"{record['algorithm']} ({settings_text(record['parameters'])})"
        scenario = "" if record["scenario"] == "base" else f", {record['scenario']}"
        functions[study.case_name(record) + scenario][algorithm].append(record)
    algorithms = list(dict.fromkeys(name for groups in functions.values() for name in groups))
    remarks = [study.account, *study.warnings]
    files: dict[str, str] = {}
    for number, (name, groups) in enumerate(functions.items(), 1):
        if (function := _function(study, number, name, [run for runs in groups.values() for run in runs])) is None:
            remarks.append(f"{name} is left out, as no run gave a plan for it.")
            continue
        remarks.append(f"On {name}, the values are: {function.measure.words}.")
        remarks[-1] += f" A run counts as {function.no_plan:.10g} for as long as it has reported no plan."
        for algorithm, records in groups.items():
            folder = f"{algorithms.index(algorithm) + 1}-{file_stem(algorithm)}"
            files |= {f"{folder}/{path}": text for path, text in _files(study, function, algorithm, records).items()}
    return zip_bytes({path: text.encode() for path, text in {"README.md": "\n\n".join(remarks), **files}.items()})


def _records(study: Study) -> Iterator[Record]:
    for case, measure in study.measures.items():
        yield from judged([run for run in study.stage("design") if study.case_name(run) == case], measure.name)


def _function(study: Study, number: int, name: str, records: list[Record]) -> Function | None:
    planned = [record for record in records if record["objective"] is not None]
    if not planned:
        return None
    measure = study.measures[study.case_name(planned[0])]
    worst = max(measure.sign * float(value) for run in planned for value in (run[measure.name], *run["curve"][:1, 2]))
    genes = len(study.result(planned[0]["run"]).case.problem.encoding().names)
    return Function(number, name, genes, measure, measure.sign * (worst + (abs(worst) or 1.0)))


def _gains(study: Study, measure: Measure, record: Record) -> dict[int, float]:
    """Each new best value of a run, by the evaluations made until then."""
    points = record.get("curve", ())
    if measure.name == "objective" and len(points):  # the result has more of them
        points = [(point.evaluations, 0, point.best) for point in study.result(record["run"]).points]
    gains, best = {}, math.inf
    for evaluations, _, value in points:
        if value is not None and measure.sign * value < best:
            gains[max(1, int(evaluations))], best = float(value), measure.sign * value
    return gains


def _files(study: Study, function: Function, algorithm: str, records: list[Record]) -> dict[str, str]:
    """The description of one algorithm's runs on one function, and their data."""
    runs: list[dict[str, Any]] = []
    lines = []
    for record in records:
        gains = {1: function.no_plan} | _gains(study, function.measure, record)
        last, end = max(gains), max(1, record["evaluations"])
        runs.append({"instance": 1, "evals": end, "best": {"evals": last, "y": gains[last], "x": []}})
        lines += ["evaluations raw_y", *(f"{at} {value!r}" for at, value in (gains | {end: gains[last]}).items())]
    name = f"f{function.number}_{file_stem(function.name)}"
    data = f"data_{name}/IOHprofiler_f{function.number}_DIM{function.genes}.dat"
    info = settings_text(records[0]["parameters"]) + " (from an unfinished study)" * (not study.finished)
    description = {
        "version": VERSION,
        "suite": "unknown_suite",
        "function_id": function.number,
        "function_name": function.name,
        "maximization": function.measure.maximise,
        "algorithm": {"name": algorithm, "info": info},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": function.genes, "path": data, "runs": runs}],
    }
    return {f"IOHprofiler_{name}.json": json.dumps(description, indent=1), data: "\n".join(lines) + "\n"}
