"""A study's runs in the files of IOHexperimenter (de Nobel et al. 2024), which IOHanalyzer reads as one zip.

Each entrant or setting is an algorithm with a folder of its own, and each case or scenario is a function.
"""

import json
from collections import defaultdict
from typing import Any

from workbench.export.code import file_stem
from workbench.export.files import zip_bytes
from workbench.studies.execution.jobs import Record
from workbench.studies.study import Study, settings_text

VERSION = "0.3.18"  # of IOHexperimenter, whose layout this is


def study_ioh(study: Study) -> bytes:
    groups: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in study.stage("design"):
        if record["objective"] is not None:
            algorithm = record.get("entrant") or f"{record['algorithm']} ({settings_text(record['parameters'])})"
            scenario = "" if record["scenario"] == "base" else f", {record['scenario']}"
            groups[algorithm, record.get("case", study.case.name) + scenario].append(record)
    algorithms, functions = (list(dict.fromkeys(key[part] for key in groups)) for part in (0, 1))
    left_out = len(study.stage("design")) - sum(map(len, groups.values()))
    remarks = [study.account, *study.warnings, *[f"{left_out} runs gave no plan, and are left out."] * bool(left_out)]
    files = {"README.md": "\n\n".join(remarks).encode()}
    for (algorithm, function), records in groups.items():
        folder = f"{algorithms.index(algorithm) + 1}-{file_stem(algorithm)}"
        made = _files(study, records, algorithm, functions.index(function) + 1, function)
        files |= {f"{folder}/{name}": text.encode() for name, text in made.items()}
    return zip_bytes(files)


def _files(study: Study, records: list[Record], algorithm: str, number: int, function: str) -> dict[str, str]:
    """The description of one algorithm's runs on one function, and their data."""
    runs: list[dict[str, Any]] = []
    lines = []
    for record in records:
        result = study.result(record["run"])
        gains: dict[int, float] = {}
        for point in result.points:
            if point.best is not None and point.best not in gains.values():
                gains[max(1, point.evaluations)] = point.best
        last, end = max(gains), max(1, result.evaluations)
        runs.append({"instance": 1, "evals": end, "best": {"evals": last, "y": gains[last], "x": []}})
        lines += ["evaluations raw_y", *(f"{at} {value!r}" for at, value in (gains | {end: gains[last]}).items())]
    problem, name = result.case.problem, f"f{number}_{file_stem(function)}"
    genes = len(problem.encoding().names)
    data = f"data_{name}/IOHprofiler_f{number}_DIM{genes}.dat"
    description = {
        "version": VERSION,
        "suite": "unknown_suite",
        "function_id": number,
        "function_name": function,
        "maximization": study.spec.maximise,
        "algorithm": {"name": algorithm, "info": settings_text(records[0]["parameters"])},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": genes, "path": data, "runs": runs}],
    }
    return {f"IOHprofiler_{name}.json": json.dumps(description, indent=1), data: "\n".join(lines) + "\n"}
