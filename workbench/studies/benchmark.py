"""Solve the cases that a folder's best_known.csv lists, and measure the gaps."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.core.errors import InputError, NoPlanError
from workbench.core.parameter import resolve
from workbench.core.run.solving import solve
from workbench.reading.loading import load


@dataclass(frozen=True)
class Instance:
    path: Path
    file: str
    settings: Mapping[str, str]
    best_known: float
    proven: bool
    precision: float  # half a unit in the last place that the best known value is given to
    use: Mapping[str, str] | None = None  # answers to the questions of reading


def instances(folder: Path, patterns: Sequence[str] = ()) -> list[Instance]:
    """The rows of the folder's best_known.csv whose file matches one of the patterns, if there are any."""
    index = folder / "best_known.csv"
    if not folder.is_dir():
        raise InputError(f"There is no folder '{folder}'. Name the one that holds the cases and best_known.csv.")
    if not index.is_file():
        raise InputError(f"{folder} has no best_known.csv. Write one with the columns file and best_known.")
    rows = csv.DictReader(index.read_text(encoding="utf-8-sig", errors="replace").splitlines(), restval="")
    listed = [_instance(folder, number, row) for number, row in enumerate(rows, start=2)]
    chosen = [item for item in listed if not patterns or any(fnmatch(item.file, pattern) for pattern in patterns)]
    if not chosen:
        raise InputError(f"{index} lists no file{' that matches ' + ' or '.join(patterns) if patterns else ''}.")
    return chosen


def _instance(folder: Path, number: int, row: Mapping[str, str]) -> Instance:
    where, value = f"best_known.csv, row {number}", row.get("best_known", "").strip()
    try:
        best_known = float(value)
    except ValueError:
        best_known = math.nan
    if not math.isfinite(best_known):
        raise InputError(f"{where}, column best_known, value '{value}': It is not a number.")
    file = row.get("file", ".").strip()
    if not (folder / file).exists():
        raise InputError(f"{where}, column file, value '{file}': There is no such file or folder in {folder}.")
    settings = dict(item.partition("=")[::2] for item in row.get("settings", "").replace(";", " ").split())
    proven = row.get("proven_optimal", "").strip().lower() == "true"
    precision = 0.5 * 10.0 ** -len(value.partition(".")[2])
    return Instance(folder / file, file, settings, best_known, proven, precision)


def measure(
    instance: Instance, algorithm: str, parameters: Mapping[str, object], seeds: Sequence[int], **budget: Any
) -> Iterator[dict[str, Any]]:
    """A record of each run, one at a time so that timings are fair. A run that finds no plan has a `failure`."""
    case = load(instance.path, use=instance.use, **instance.settings)
    values: dict[str, Any] = resolve(case.spec.algorithm(algorithm).parameters, parameters, algorithm)
    for seed in seeds:
        record = {"file": instance.file, "scenario": dict(instance.settings), "algorithm": algorithm, "seed": seed}
        record |= {"parameters": values, "best_known": instance.best_known, "proven_optimal": instance.proven}
        try:
            result = solve(case, algorithm, seed=seed, **budget, **values)
        except NoPlanError as error:
            blanks = dict.fromkeys(("objective", "gap_percent", "seconds", "evaluations"))
            yield {**record, **blanks, "reached": False, "failure": str(error)}
            continue
        gap = case.spec.gap(result.objective, instance.best_known)
        shortfall = case.spec.sign * (result.objective - instance.best_known)
        outcome = result.to_dict()
        yield {
            **record,
            **{key: value for key, value in outcome.items() if key not in ("trace", "front", "operators")},
            "gap_percent": 100 * gap if math.isfinite(gap) else None,
            "reached": shortfall <= instance.precision + 1e-8 * abs(instance.best_known),
        }


def by_instance(runs: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Means over the seeds, and how many of them reached the best known value."""
    frame = pd.DataFrame(runs).astype({"objective": float, "gap_percent": float, "seconds": float})
    frame["case"] = [" ".join([run["file"], *map("=".join, run["scenario"].items())]) for run in runs]
    means = dict.fromkeys(("best_known", "objective", "gap_percent", "seconds"), "mean")
    return frame.groupby("case", sort=False).agg({**means, "reached": "sum"}).reset_index()


def summary(runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    gaps = [run["gap_percent"] for run in runs if run["gap_percent"] is not None]
    return {
        "mean_gap_percent": sum(gaps) / len(gaps) if gaps else None,
        "worst_gap_percent": max(gaps, default=None),
        "reached": sum(run["reached"] for run in runs),
        "failed": sum("failure" in run for run in runs),
    }
